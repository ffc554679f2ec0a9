/**
 * - `completed`: the whole response was sent.
 * - `recovered`: the same, after `catch` went on from an error.
 * - `refused`: the gate, `before` or a limit on load turned the request away.
 * - `failed`: an error ended it, as a status or in the middle of a stream.
 * - `aborted`: the client left, or stopped reading.
 */
export type Outcome = 'completed' | 'recovered' | 'refused' | 'failed' | 'aborted'

/** `setup` lasts until `stream` has given its iterable, and is all that a `handler` has. */
export type Phase = 'setup' | 'stream' | 'cleanup' | 'background'

/** How a request ended, as `finally` and `onEnd` see it. */
export interface End {
  readonly outcome: Outcome
  /** The method and the declared path, such as `GET /orders/:id`. */
  readonly route: string
  /** Where its mount, router or plugin stands, such as `/api`, unless that is the root. */
  readonly prefix?: string
  /** The status that was sent; 499 if the client left before there was one. */
  readonly status: number
  readonly items: number
  /** The size of the body that was written. */
  readonly bytes: number
  readonly durationMs: number
  /** What refused or failed the request, or what it recovered from. */
  readonly error?: unknown
}

/** Where the error that `onError` is given came from. */
export interface ErrorInfo {
  readonly phase: Phase
  readonly route: string
  readonly prefix?: string
  readonly requestId: string
}
