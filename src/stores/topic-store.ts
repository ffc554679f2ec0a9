import { randomBytes } from 'node:crypto'

/**
 * Orders and keeps the events of topics, and tells every instance of them. A `key` here is a hash of a topic's name and
 * the app's key. Its members reject with an `HttpError` when the store is full or cannot be reached.
 */
export interface TopicStore {
  /** Gives the events the next offsets, all or none. Calls for one key take effect in their order. */
  append(key: string, events: readonly string[], retention: Retention): Promise<void>
  /** Begins an epoch if the key has none. */
  read(key: string, query: Query, retention: Retention): Promise<History>
  /**
   * Calls `listener` with each append, until the returned function is called. Some may be lost, and with a key prefix or
   * several databases some may be another app's. `undefined` says that it is time for a read.
   */
  listen(key: string, listener: (events: Events | undefined) => void): () => void
}

export interface Retention {
  readonly retainMs: number
  readonly maxBytes: number
}

/**
 * Offsets count a key's events from 1. They start again when the store loses the key, which then has another epoch. A key
 * that may have lost only its last events gets another epoch too, and counts on.
 */
export interface Position {
  readonly epoch: string
  readonly offset: number
}

/** Events that follow one another. Each is one line of text. */
export interface Events {
  readonly epoch: string
  /** The offset of the one before the first. */
  readonly after: number
  readonly texts: readonly string[]
  /** The server that vouches for the epoch. A copy of the key on another server may give these offsets to other events. */
  readonly server?: string | undefined
}

export interface Query {
  /** Asks for a page of the events after this offset. */
  readonly after: number | undefined
  /** How far the key is known to have got. A store that is behind that has lost events, and begins another epoch. */
  readonly reached: Position | undefined
  /** The server that said so. */
  readonly server: string | undefined
  /** How long the key must last with no further read. */
  readonly leaseMs: number
}

/** It has no `texts` if the next event is no longer kept. */
export interface History extends Events {
  readonly head: number
  /** The first offset that is still kept. */
  readonly oldest: number
  /** The epochs that this one continues, each with the last offset that the two are known to share. */
  readonly earlier?: readonly Position[]
}

/** A page of history stops growing at this size. */
export const HISTORY_PAGE_BYTES = 64 * 1024

/** An event counts as at least this much, since keeping even the smallest costs something. */
export const MIN_EVENT_BYTES = 32

export function sizeOf(text: string): number {
  return Math.max(Buffer.byteLength(text), MIN_EVENT_BYTES)
}

export function newEpoch(): string {
  return randomBytes(6).toString('hex')
}
