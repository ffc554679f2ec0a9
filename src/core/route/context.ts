import type { HeaderValue, HttpError, HttpErrorOptions } from '../errors/http-error.js'
import type { Log } from '../log.js'
import type { Produced } from './infer.js'

export type Task = PromiseLike<unknown> | (() => unknown)

/** What `check`, `before`, `handler`, `stream`, `catch` and `finally` are given. All of it may be destructured. */
export interface Context<Params = unknown, Query = unknown, Headers = unknown, Body = unknown, Locals = unknown> {
  readonly params: Params
  readonly query: Query
  readonly headers: Headers
  readonly body: Body
  /** What the mount's `locals` picked from the request. */
  readonly locals: Locals
  /** Aborts when the response ends early: the client left, a limit was reached, or the stream failed. */
  readonly signal: AbortSignal
  readonly log: Log
  readonly requestId: string
  /** The name of the format that the client chose; `'json'` for a `handler`. */
  readonly format: string
  /** The `Last-Event-ID` of a client that reconnects. */
  readonly lastEventId: string | undefined
  /** The id of a stream that outlives its connection, by which it can be cancelled. */
  readonly streamId: string | undefined
  /** How many items have been sent so far. Destructuring takes the count of that moment. */
  readonly sent: number
  /** Sets the status of a successful response. Throws once the response is open. */
  readonly status: (code: number) => void
  /** Sets a header of a successful response; `set-cookie` adds one. Throws once the response is open. */
  readonly header: (name: string, value: HeaderValue) => void
  /** Has a browser save a successful response under this file name, which may be any text. */
  readonly attachment: (name: string) => void
  /** Sends the headers of a stream now. From here on an error can no longer change the status. */
  readonly open: () => void
  /**
   * Ends an SSE response at this time, or a little before, so that its client comes straight back and is authenticated
   * again. A number is in epoch milliseconds. Throws in another format, and for a stream with a `streamId`.
   */
  readonly reconnectAt: (time: Date | number) => void
  /** Runs a task that may outlive the response. Its failure is logged and given to `onError`; shutdown waits for it. */
  readonly background: (task: Task) => void
  /**
   * Runs a function once the route's work has ended and its source is closed: the last one first, and all before `finally`.
   * If that time has passed, it runs at once. What it throws is logged.
   *
   * @example
   * const client = await pool.connect()
   * defer(() => client.release())
   */
  readonly defer: (cleanUp: () => unknown) => void
}

/** The `ctx` of one route, which also knows its `errors`. */
export interface RouteContext<Params, Query, Headers, Body, Locals, Errors, Request = unknown> extends Context<
  Params,
  Query,
  Headers,
  Body,
  Locals
> {
  /** The framework's own request, with what the app's hooks have put on it. Only `handle` knows its type. */
  readonly request: Request
  /**
   * Makes one of the route's `errors`, to throw.
   *
   * @example
   * throw error('SOLD_OUT', { data: { sku } })
   */
  readonly error: <Code extends keyof Errors & string>(
    code: Code,
    ...options: Errors[Code] extends { data: infer Data extends object }
      ? [options: Pick<HttpErrorOptions, 'headers' | 'cause'> & { detail?: string; data: Produced<Data> }]
      : [options?: Pick<HttpErrorOptions, 'headers' | 'cause'> & { detail?: string }]
  ) => HttpError
}
