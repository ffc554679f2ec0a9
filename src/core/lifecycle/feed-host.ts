import type { Log } from '../log.js'
import type { Batch } from '../source/items.js'
import { isObject } from '../values.js'

/** All that a feed, which is a source that never ends, needs of the request that it is sent in. */
export interface FeedHost {
  readonly signal: AbortSignal
  readonly log: Log
  /** From the header, or else from the query. */
  readonly lastEventId: string | undefined
  /** Whether the client is behind, so that the feed is not being asked for more. */
  readonly isBlocked: boolean
  /** While this is on, a failure with a 5xx asks the client to come back. */
  inviteBack(isOn: boolean): void
  /** Says that a feed is running, until `leave`. Its response then gets no grace period at shutdown. */
  enter(): void
  leave(): void
  /** Sends the headers. */
  open(): void
  /**
   * Writes a page whose bytes are ready for a feed that the pump is waiting on, and says whether it has. It does so only if
   * that feed is the route's source itself: any code in between must see each page.
   */
  sendAtOnce(feed: unknown, page: Batch<unknown>): boolean
}

/** A feed is given only `ctx`, or a copy of that, and may come from another copy of headgate. */
export const FEED_HOST = Symbol.for('headgate.feedHost')

/** Gives `undefined` for anything but the `ctx` of a route's `stream`. */
export function feedHostOf(ctx: unknown): FeedHost | undefined {
  return isObject(ctx) ? (ctx[FEED_HOST] as FeedHost | undefined) : undefined
}
