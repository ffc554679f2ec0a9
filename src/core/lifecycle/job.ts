import type { Context } from '../route/context.js'
import type { FeedHost } from './feed-host.js'

/** What a `Work` runs between `before` and `finally`: the route's `handler`, or its `stream`. */
export interface Job {
  /** Calls that, and passes on all that it gives. */
  perform(ctx: Context): Promise<void>
  /** Goes on with what `catch` has returned. Resolves to false if that has turned out to be nothing. */
  goOnWith(fallback: unknown): boolean | Promise<boolean>

  // Only a stream has the rest.

  readonly feedHost?: FeedHost
  /** Says whether this stream can end that way. */
  reconnectAt?(time: Date | number): boolean
  /** Shutdown has begun, and the grace period with it. */
  retire?(): void
  /** Stops its timers. If the response is whole and the route's code is not done, it gives a reason for the signal. */
  stop?(): string | undefined
  /** Closes what the route's code has left open. Gives a promise, which never rejects, if there is anything. */
  release?(): Promise<void> | undefined
}
