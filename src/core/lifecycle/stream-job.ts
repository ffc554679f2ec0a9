import { ownError } from '../errors/catalog.js'
import { itemOf } from '../formats/frames.js'
import type { Context } from '../route/context.js'
import type { Batch } from '../source/items.js'
import { Pace } from '../source/pace.js'
import { pump, type ItemWriter } from '../source/pump.js'
import { toSource, type Source } from '../source/source.js'
import { WindingSource } from '../source/winding-source.js'
import { isGeneratorFunction } from '../synchronous.js'
import { ignore, isThenable } from '../values.js'
import { COMPLETED } from './ending.js'
import type { FeedHost } from './feed-host.js'
import { Feeds } from './feeds.js'
import type { Job } from './job.js'
import { ReconnectTimer } from './reconnect-timer.js'
import type { Work } from './work.js'

/** A route's `stream`, whose items go to a writer. It owns the source, and ends the work when that has been silent too long. */
export class StreamJob implements Job {
  readonly #work: Work
  readonly #writer: ItemWriter
  /** Set while a source has neither ended nor been closed. */
  #source: Source | undefined
  /** What the route gave for that source. */
  #given: unknown
  #pace: Pace | undefined
  #idle: NodeJS.Timeout | undefined
  #reconnect: ReconnectTimer | undefined
  #isReconnecting = false
  #feeds: Feeds | undefined

  constructor(work: Work, writer: ItemWriter) {
    this.#work = work
    this.#writer = writer
  }

  async perform(ctx: Context): Promise<void> {
    const { route, limits } = this.#work.endpoint
    const { idleTimeoutMs } = limits
    if (idleTimeoutMs) this.#idle = setTimeout(() => this.#onIdle(idleTimeoutMs), idleTimeoutMs)
    this.#reconnect?.start(() => this.#onReconnect())
    // Only a promise is awaited: a Node stream needs its listener for errors within this tick.
    const given = route.stream!(ctx)
    await this.#drain(isThenable(given) ? await given : given, 'stream()')
    this.#writer.finish()
  }

  async goOnWith(fallback: unknown): Promise<boolean> {
    const before = this.#writer.items
    await this.#drain(fallback, 'catch()')
    // A generator returns an iterable even when it has nothing to say about the error. Ending the stream there would
    // make it look complete.
    if (isGeneratorFunction(this.#work.endpoint.route.catch) && this.#writer.items === before) return false
    this.#writer.finish()
    return true
  }

  get feedHost(): FeedHost {
    return (this.#feeds ??= new Feeds(this.#work, (feed, page) => this.#sendAtOnce(feed, page)))
  }

  reconnectAt(time: Date | number): boolean {
    const timer = new ReconnectTimer(time)
    if (!this.#writer.format.reconnect || !this.#writer.expectReconnect) return false
    this.#writer.expectReconnect()
    this.#reconnect?.stop()
    this.#reconnect = timer
    if (this.#work.isRunning) timer.start(() => this.#onReconnect())
    return true
  }

  retire(): void {
    this.#feeds?.endIfClosing()
  }

  stop(): string | undefined {
    this.#reconnect?.stop()
    clearTimeout(this.#idle)
    this.#idle = undefined
    if (this.#isReconnecting) return 'The client was asked to reconnect'
    // Only the signal ends a feed that the route has left waiting.
    return this.#feeds?.count ? 'The response has ended' : undefined
  }

  release(): Promise<void> | undefined {
    const source = this.#source
    this.#source = undefined
    // `catch` has the whole of `idleTimeoutMs` for its first item.
    this.#idle?.refresh()
    return source?.close().then(ignore, (error: unknown) => this.#work.cleanupFailed(error))
  }

  /** @param origin What gave the source, for a message. */
  async #drain(given: unknown, origin: string): Promise<void> {
    const work = this.#work
    if (work.isStopped && given === undefined) return
    const source = (this.#source = this.#sourceOf(given, origin))
    this.#given = given
    if (work.isStopped) return this.release()
    work.phase = 'stream'
    this.#pace = new Pace()
    try {
      await pump(source, this.#writer, this.#pace, this.#idle)
    } catch (error) {
      source.onFailure?.(error)
      throw error
    }
    // The pump also returns when the writer has ended. That source has more, and is still to be closed.
    if (!this.#writer.ended) this.#source = undefined
  }

  #sourceOf(given: unknown, origin: string): Source {
    const { windDown } = this.#writer.format
    if (!windDown) return toSource(given, origin)
    return new WindingSource(given, origin, (yielded) => windDown.isLast(itemOf(yielded)), this.#work)
  }

  #sendAtOnce(feed: unknown, page: Batch<unknown>): boolean {
    if (feed !== this.#given || this.#writer.blocked || !this.#writer.addEncoded?.(page)) return false
    this.#idle?.refresh()
    return true
  }

  #onReconnect(): void {
    try {
      this.#writer.finishForReconnect!()
    } catch (error) {
      return this.#fail(error)
    }
    this.#isReconnecting = true
    this.#work.endEarly(COMPLETED)
  }

  #onIdle(limit: number): void {
    // While the client is behind, or others have their turn, the source is not silent: it is not being asked.
    if (this.#writer.blocked || this.#pace?.isAside) {
      this.#idle!.refresh()
      return
    }
    this.#fail(ownError('IDLE_TIMEOUT', `The source was silent for ${limit} ms`))
  }

  #fail(error: unknown): void {
    this.#work.reporter.raised(error, this.#work.phase)
    this.#work.endEarly({ outcome: 'failed', error })
  }
}
