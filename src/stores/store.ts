import { CLEANUP_WAIT_MS, MAX_DELAY_MS } from '../core/deadline.js'
import { assertKnownKeys } from '../core/keys.js'
import type { SeatStore } from './seat-store.js'
import type { TopicStore } from './topic-store.js'

/**
 * Where resumable streams, topics and a limiter's seats are kept. Apart from `cancel`, its members are for headgate. They reject with an `HttpError`
 * when the store is full or cannot be reached.
 */
export interface Store extends Partial<Naming>, Partial<Claiming> {
  /** Stops a stream, on whichever instance it runs. Its readers get a `failure`. Resolves to whether it was running. */
  cancel(streamId: string): Promise<boolean>

  /** Only `topic()` needs this. */
  readonly topics?: TopicStore
  /** Only `limiter()` needs this. */
  readonly seats?: SeatStore
  readonly maxStreamBytes: number
  /** @param scope Who may read the stream. Under any other scope it does not exist. */
  create(streamId: string, scope: string, retainMs: number): Promise<void>
  /** Removes a stream whose id nobody was given, such as one whose request was refused. */
  discard?(streamId: string): Promise<void>
  /** Also tells the store that the producer is alive. */
  append(streamId: string, addition: Addition): Promise<Receipt>
  /** What follows the event at `position`, or `undefined` if the store cannot give that with no gap. */
  read(streamId: string, scope: string, position: number): Promise<Page | undefined>
  /** Tells the store that the stream has a reader, as `read` does too. */
  touch(streamId: string): Promise<void>
  /**
   * Calls `listener` when the stream may have grown or ended, until the returned function is called. `ended` is
   * `undefined` if the store may have missed the end.
   */
  watch(streamId: string, listener: (ended: boolean | undefined) => void): () => void
}

/** What a route with a `key` or `attach` needs of its store. */
export interface Naming {
  /** Makes `name` lead to a stream for `ms`, in place of any older one. With `isRenewal`, only if it leads there already. */
  name(name: string, stream: Named, ms: number, isRenewal: boolean): Promise<void>
  /** The stream that `name` leads to, if the store still has it. */
  find(name: string): Promise<Found | undefined>
  /** Takes back what `name` did for a stream, so that the name leads to the one before it. With none, it stays. */
  unname?(name: string, streamId: string): Promise<void>
}

/** What `whenRunning` needs of its store. */
export interface Claiming {
  /**
   * As `name` for a new stream, but only if the name leads to `expected` or nowhere. Otherwise it changes nothing, and gives
   * the id of the stream that holds the name.
   */
  claim(name: string, stream: Named, ms: number, expected: string | undefined): Promise<string | undefined>
  /** Tells the store that the producer of a named stream has run its `finally`. */
  settle(streamId: string): Promise<void>
  progressOf(streamId: string): Promise<Progress>
}

/** `DONE`, `CANCELLED`, `LOST`, or the problem of a failure as JSON. The first ending of a stream stands. */
export type StoredEnding = string

export const DONE = 'done'
export const CANCELLED = 'cancelled'
/** The producer stopped reporting, or the store no longer has what the producer wrote. */
export const LOST = 'lost'

/** A stream is `ending` from its ending until it is settled. One that the store does not have is `over`. */
export type Progress = 'running' | 'ending' | 'over'

/** How long a producer may take to hear that it was cancelled, to close its source, and to run `finally`. */
export const SETTLE_MS = 1000 + 2 * CLEANUP_WAIT_MS

/** The stream that a name leads to. */
export interface Named {
  readonly streamId: string
  readonly scope: string
}

export interface Found extends Named {
  readonly hasEnded: boolean
}

export interface Addition {
  /** How many events the stream has before these. */
  readonly position: number
  readonly count: number
  /** SSE events with no `id`, each ending in a blank line. */
  readonly events: string
  readonly ending?: StoredEnding | undefined
}

export interface Receipt {
  /** Set if nothing was added, because the stream had already ended this way. */
  readonly ending?: StoredEnding | undefined
  /** How long the stream has had no reader. */
  readonly unreadMs: number
}

export interface Page {
  /** As in `Addition`. They may begin before the position that was asked for. */
  readonly events: string
  /** The position of the last of them. */
  readonly position: number
  /** Whether the store holds more already. */
  readonly more: boolean
  /** Set if no event will follow. */
  readonly ending?: StoredEnding | undefined
}

/** How many older streams a name remembers, to go back to. */
export const MAX_DISPLACED = 16

/** A page stops growing at this size. */
export const PAGE_BYTES = 256 * 1024

export interface StoreOptions {
  /** The most that one stream may hold. Past it the stream fails. Default 16 MiB. */
  maxStreamBytes?: number | undefined
}

export const DEFAULT_STREAM_BYTES = 16 * 1024 * 1024

export function assertSizes(options: object, keys: readonly string[]): void {
  assertKnownKeys(options, keys)
  for (const [key, size] of Object.entries(options)) {
    if (size !== undefined && !(Number.isSafeInteger(size) && size > 0))
      throw new TypeError(`${key} must be a number of bytes`)
  }
}

export function assertRetainMs(retainMs: number): void {
  if (!(Number.isInteger(retainMs) && retainMs > 0 && retainMs <= MAX_DELAY_MS)) {
    throw new TypeError(`retainMs must be a number of milliseconds from 1 to ${MAX_DELAY_MS}`)
  }
}
