import { MAX_DELAY_MS } from '../deadline.js'
import { ownError, shuttingDown } from '../errors/catalog.js'
import { RoutineError } from '../errors/routine-error.js'
import type { Context } from '../route/context.js'
import type { Batch } from '../source/items.js'
import { Pace } from '../source/pace.js'
import { pump, type ItemWriter } from '../source/pump.js'
import { toSource, type Source } from '../source/source.js'
import { isGeneratorFunction } from '../synchronous.js'
import { ignore, isThenable } from '../values.js'
import type { Reply } from '../wire/reply.js'
import { COMPLETED } from './ending.js'
import type { Endpoint } from './endpoint.js'
import type { Reporter } from './reporter.js'
import { Work } from './work.js'

/** A reconnect comes early by up to this share of the wait, and this long, so that readers do not all return together. */
const EARLY_SHARE = 0.05
const MAX_EARLY_MS = 1000

/** A route's `stream`, whose items go to a writer. It owns the source, and ends it when its time is up. */
export class StreamWork extends Work {
  protected readonly writer: ItemWriter
  /** Set while a source has neither ended nor been closed. */
  #source: Source | undefined
  /** What the route gave for that source. */
  #given: unknown
  #pace: Pace | undefined
  #idle: NodeJS.Timeout | undefined
  /** When the client is to come back, in epoch milliseconds. */
  #reconnectTime: number | undefined
  #reconnect: NodeJS.Timeout | undefined
  #isReconnecting = false
  /** How many feeds it is following. They never end, and so are not worth a grace period. */
  #feeds = 0
  #isRetired = false

  constructor(endpoint: Endpoint, reporter: Reporter, reply: Reply, writer: ItemWriter) {
    super(endpoint, reporter, reply)
    this.writer = writer
  }

  get format(): string {
    return this.writer.format.name
  }

  get sent(): number {
    return this.writer.items
  }

  override open(): void {
    const isTooEarly = this.state === 'new' || this.state === 'checking'
    if (isTooEarly) super.open()
    else this.writer.open()
  }

  override reconnectAt(given: Date | number): void {
    const time = given instanceof Date ? given.getTime() : given
    if (typeof time !== 'number' || Number.isNaN(time)) {
      throw new TypeError('ctx.reconnectAt() needs a Date, or epoch milliseconds')
    }
    if (!this.writer.format.reconnect || !this.writer.expectReconnect) return super.reconnectAt(given)
    this.writer.expectReconnect()
    this.#reconnectTime = time
    if (this.state === 'running') this.#timeReconnect()
  }

  countFeed(change: 1 | -1): void {
    this.#feeds += change
    this.#leaveIfEndless()
  }

  /**
   * Writes a page whose bytes are ready for an iterable that the pump is waiting on, and says whether it has. It does so
   * only if that is the route's source itself: any code in between must see each page.
   */
  sendAtOnce(from: unknown, page: Batch<unknown>): boolean {
    if (from !== this.#given || this.writer.blocked || !this.writer.addReady?.(page)) return false
    this.#idle?.refresh()
    return true
  }

  override retire(): void {
    this.#isRetired = true
    this.#leaveIfEndless()
  }

  override stop(because: string | undefined): Promise<void> | undefined {
    clearTimeout(this.#reconnect)
    clearTimeout(this.#idle)
    this.#idle = undefined
    // Such a response is complete, though its source is not.
    if (this.#isReconnecting) return super.stop('The client was asked to reconnect')
    // Only the signal ends a feed that the route has left waiting.
    return super.stop(because ?? (this.#feeds > 0 ? 'The response has ended' : undefined))
  }

  protected async perform(ctx: Context): Promise<void> {
    const { route, limits } = this.endpoint
    const { idleTimeoutMs } = limits
    if (idleTimeoutMs) this.#idle = setTimeout(() => this.#onIdle(idleTimeoutMs), idleTimeoutMs)
    this.#timeReconnect()
    // Only a promise is awaited: a Node stream needs its listener for errors within this tick.
    const given = route.stream!(ctx)
    await this.drain(isThenable(given) ? await given : given, 'stream()')
    this.writer.finish()
  }

  protected async goOnWith(fallback: unknown): Promise<boolean> {
    const before = this.sent
    await this.drain(fallback, 'catch()')
    // A generator returns an iterable even when it has nothing to say about the error. Ending the stream there would
    // make it look complete.
    if (isGeneratorFunction(this.endpoint.route.catch) && this.sent === before) return false
    this.writer.finish()
    return true
  }

  protected override release(): Promise<void> | undefined {
    const source = this.#source
    this.#source = undefined
    // `catch` has the whole of `idleTimeoutMs` for its first item.
    this.#idle?.refresh()
    if (!source) return undefined
    return this.close(source).then(ignore, (error: unknown) => this.cleanupFailed(error))
  }

  /** @param origin What gave the source, for a message. */
  protected sourceOf(given: unknown, origin: string): Source {
    return toSource(given, origin)
  }

  protected close(source: Source): Promise<unknown> {
    return source.close()
  }

  protected async drain(given: unknown, origin: string): Promise<void> {
    if (this.isStopped && given === undefined) return
    const source = (this.#source = this.sourceOf(given, origin))
    this.#given = given
    if (this.isStopped) return this.release()
    this.phase = 'stream'
    this.#pace = new Pace()
    await pump(source, this.writer, this.#pace, this.#idle)
    // The pump also returns when the writer has ended. That source has more, and is still to be closed.
    if (!this.writer.ended) this.#source = undefined
  }

  #leaveIfEndless(): void {
    if (this.#feeds === 0 || !this.#isRetired || this.state !== 'running') return
    this.onEnd!({ outcome: 'failed', error: new RoutineError(shuttingDown()) })
  }

  #timeReconnect(): void {
    if (this.#reconnectTime === undefined) return
    const leftMs = Math.max(this.#reconnectTime - Date.now(), 0)
    const earlyMs = Math.random() * Math.min(EARLY_SHARE * leftMs, MAX_EARLY_MS)
    clearTimeout(this.#reconnect)
    this.#reconnect = setTimeout(() => this.#onReconnect(), Math.min(Math.floor(leftMs - earlyMs), MAX_DELAY_MS))
  }

  #onReconnect(): void {
    try {
      this.writer.finishForReconnect!()
    } catch (error) {
      return this.#fail(error)
    }
    this.#isReconnecting = true
    this.onEnd!(COMPLETED)
  }

  #onIdle(limit: number): void {
    // While the client is behind, or others have their turn, the source is not silent: it is not being asked.
    if (this.writer.blocked || this.#pace?.isAside) {
      this.#idle!.refresh()
      return
    }
    this.#fail(ownError('IDLE_TIMEOUT', `The source was silent for ${limit} ms`))
  }

  #fail(error: unknown): void {
    this.reporter.raised(error, this.phase)
    this.onEnd!({ outcome: 'failed', error })
  }
}
