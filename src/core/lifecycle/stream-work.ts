import { ownError } from '../errors/catalog.js'
import type { Context } from '../route/context.js'
import { Pace } from '../source/pace.js'
import { pump, type ItemWriter } from '../source/pump.js'
import { toSource, type Source } from '../source/source.js'
import { isGeneratorFunction } from '../synchronous.js'
import { isThenable } from '../values.js'
import type { Reply } from '../wire/reply.js'
import type { Endpoint } from './endpoint.js'
import type { Reporter } from './reporter.js'
import { Work } from './work.js'

/** A route's `stream`, whose items go to a writer. It owns the source, and times its silence. */
export class StreamWork extends Work {
  readonly #writer: ItemWriter
  /** Set while a source has neither ended nor been closed. */
  #source: Source | undefined
  #pace: Pace | undefined
  #idle: NodeJS.Timeout | undefined

  constructor(endpoint: Endpoint, reporter: Reporter, reply: Reply, writer: ItemWriter) {
    super(endpoint, reporter, reply)
    this.#writer = writer
  }

  get format(): string {
    return this.#writer.format.name
  }

  get sent(): number {
    return this.#writer.items
  }

  override open(): void {
    const isTooEarly = this.state === 'new' || this.state === 'checking'
    if (isTooEarly) super.open()
    else this.#writer.open()
  }

  override stop(because: string | undefined): Promise<void> | undefined {
    clearTimeout(this.#idle)
    this.#idle = undefined
    return super.stop(because)
  }

  protected async perform(ctx: Context): Promise<void> {
    const { route, limits } = this.endpoint
    const { idleTimeoutMs } = limits
    if (idleTimeoutMs) this.#idle = setTimeout(() => this.#onIdle(idleTimeoutMs), idleTimeoutMs)
    // Only a promise is awaited: a Node stream needs its listener for errors within this tick.
    const given = route.stream!(ctx)
    await this.#drain(isThenable(given) ? await given : given, 'stream()')
    this.#writer.finish()
  }

  protected async goOnWith(fallback: unknown): Promise<boolean> {
    const before = this.sent
    await this.#drain(fallback, 'catch()')
    // A generator returns an iterable even when it has nothing to say about the error. Ending the stream there would
    // make it look complete.
    if (isGeneratorFunction(this.endpoint.route.catch) && this.sent === before) return false
    this.#writer.finish()
    return true
  }

  protected override release(): Promise<void> | undefined {
    const source = this.#source
    this.#source = undefined
    // `catch` has the whole of `idleTimeoutMs` for its first item.
    this.#idle?.refresh()
    return source?.close().then(
      () => undefined,
      (error: unknown) => this.cleanupFailed(error),
    )
  }

  /** @param origin What gave the source, for a message. */
  async #drain(given: unknown, origin: string): Promise<void> {
    if (this.isStopped && given === undefined) return
    const source = (this.#source = toSource(given, origin))
    if (this.isStopped) return this.release()
    this.phase = 'stream'
    this.#pace = new Pace()
    await pump(source, this.#writer, this.#pace, this.#idle)
    // The pump also returns when the writer has ended. That source has more, and is still to be closed.
    if (!this.#writer.ended) this.#source = undefined
  }

  #onIdle(limit: number): void {
    // While the client is behind, or others have their turn, the source is not silent: it is not being asked.
    if (this.#writer.blocked || this.#pace?.isAside) {
      this.#idle!.refresh()
      return
    }
    const error = ownError('IDLE_TIMEOUT', `The source was silent for ${limit} ms`)
    this.reporter.raised(error, this.phase)
    this.onEnd!({ outcome: 'failed', error })
  }
}
