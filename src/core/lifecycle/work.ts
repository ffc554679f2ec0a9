import { CLEANUP_WAIT_MS, waitAtMost } from '../deadline.js'
import type { Ending, Phase } from './ending.js'
import type { Reply } from '../wire/reply.js'
import type { Reporter } from './reporter.js'
import { abortReason, reportsAbort } from '../errors/abort.js'
import { ownError } from '../errors/catalog.js'
import type { HeaderValue } from '../errors/http-error.js'
import type { Log } from '../log.js'
import type { Endpoint } from '../mount/endpoint.js'
import { isGeneratorFunction } from '../synchronous.js'
import { isThenable } from '../values.js'
import type { Task } from './background.js'
import type { Context, ContextHost } from './context.js'
import { pump, type ItemWriter } from '../source/pump.js'
import type { Run } from './run.js'
import { toSource, type Source } from '../source/source.js'

/** What a piece of work reports to: its request, or the producer of a resumable stream. */
export interface WorkOwner {
  readonly endpoint: Endpoint
  readonly reply: Reply
  readonly reporter: Reporter
  end(ending: Ending): void
  interrupt(error: Error): void
}

const COMPLETED: Ending = { outcome: 'completed' }

/** Runs the user's code for one request: `handler` or `stream`, then `catch` if that fails. It owns the source. */
export class Work implements Run, ContextHost {
  phase: Phase = 'setup'
  readonly streamId: string | undefined
  readonly #owner: WorkOwner
  readonly #writer: ItemWriter | undefined
  #state: 'new' | 'running' | 'finished' | 'stopped' = 'new'
  #running: Promise<void> | undefined
  /** Set while a source has neither ended nor been closed. */
  #source: Source | undefined
  #idle: NodeJS.Timeout | undefined
  #controller: AbortController | undefined
  #abortedBecause: string | undefined

  constructor(owner: WorkOwner, writer: ItemWriter | undefined, streamId?: string) {
    this.streamId = streamId
    this.#owner = owner
    this.#writer = writer
  }

  get host(): ContextHost {
    return this
  }

  get signal(): AbortSignal {
    if (!this.#controller) {
      this.#controller = new AbortController()
      if (this.#abortedBecause !== undefined) this.#controller.abort(abortReason(this.#abortedBecause))
    }
    return this.#controller.signal
  }

  get log(): Log {
    return this.#owner.reporter.log
  }

  get requestId(): string {
    return this.#owner.reporter.requestId
  }

  get format(): string {
    return this.#writer?.format.name ?? 'json'
  }

  get sent(): number {
    return this.#writer?.items ?? 0
  }

  setStatus(code: number): void {
    this.#owner.reply.setStatus(code)
  }

  setHeader(name: string, value: HeaderValue): void {
    this.#owner.reply.setHeader(name, value)
  }

  open(): void {
    if (!this.#writer || this.#state === 'new') throw new TypeError('ctx.open() is for stream() and its catch()')
    this.#writer.open()
  }

  background(task: Task): void {
    this.#owner.endpoint.mount.background.run(task, this.#owner.reporter)
  }

  start(ctx: Context): void {
    const { idleTimeoutMs } = this.#owner.endpoint.limits
    if (this.#writer && idleTimeoutMs) this.#idle = setTimeout(() => this.#onIdle(idleTimeoutMs), idleTimeoutMs)
    this.#state = 'running'
    let delivering: PromiseLike<void> | undefined
    try {
      delivering = this.#deliver(this.#owner.endpoint.route.produce(ctx), 'stream()')
    } catch (error) {
      delivering = Promise.reject(error)
    }
    // A synchronous handler is answered without a promise.
    if (delivering) this.#running = this.#run(delivering, ctx)
    else this.#finish(COMPLETED)
  }

  stop(because: string | undefined): Promise<void> | undefined {
    const running = this.#state === 'running' ? this.#running : undefined
    this.#state = 'stopped'
    clearTimeout(this.#idle)
    this.#abortedBecause = because
    if (because !== undefined) this.#controller?.abort(abortReason(because))
    // An iterator that has been closed need never answer a pull that was waiting.
    const pending = this.#closeSource() ?? running
    return pending && this.#waitFor(pending)
  }

  async #run(delivering: PromiseLike<void>, ctx: Context): Promise<void> {
    let ending = COMPLETED
    try {
      await delivering
      this.#forgetExhausted()
      this.#writer?.finish()
    } catch (error) {
      ending = await this.#recover(error, ctx)
    }
    this.#finish(ending)
  }

  #finish(ending: Ending): void {
    if (this.#state === 'stopped') return
    this.#state = 'finished'
    this.#owner.end(ending)
  }

  #deliver(result: unknown, origin: string): PromiseLike<void> | undefined {
    if (isThenable(result)) return result.then((value) => this.#deliver(value, origin))
    const writer = this.#writer
    if (!writer) {
      if (this.#state !== 'stopped') this.#owner.reply.setValue(result)
      return undefined
    }

    if (this.#state === 'stopped' && result === undefined) return undefined
    const source = (this.#source = toSource(result, origin))
    if (this.#state === 'stopped') return this.#closeSource()
    this.phase = 'stream'
    return pump(source, writer, this.#idle)
  }

  async #recover(error: unknown, ctx: Context): Promise<Ending> {
    const failed: Ending = { outcome: 'failed', error }
    const hook = this.#owner.endpoint.route.catch
    if (!this.#observe(error) || !hook) return failed

    // The fallback may need what the source holds, such as a connection from the same pool.
    this.#idle?.refresh()
    const closing = this.#closeSource()
    if (closing) await this.#waitFor(closing)
    if (this.#state === 'stopped') return failed

    try {
      const given = hook(error, ctx)
      const fallback: unknown = isThenable(given) ? await given : given
      if (fallback === undefined) return failed
      // A generator returns an iterable even when it has nothing to say about the error. Ending the stream there would
      // make it look complete.
      const before = this.sent
      await this.#deliver(fallback, 'catch()')
      this.#forgetExhausted()
      if (this.#writer && isGeneratorFunction(hook) && this.sent === before) return failed
      this.#writer?.finish()
      return { outcome: 'recovered', error }
    } catch (replacement) {
      if (replacement === error || !this.#observe(replacement)) return failed
      return { outcome: 'failed', error: replacement }
    }
  }

  /** Reports an error of the user's code, and says whether the response is still there to be failed by it. */
  #observe(error: unknown): boolean {
    if (this.#state !== 'stopped') this.#owner.reporter.raised(error, this.phase)
    else this.#cleanupFailed(error)
    return this.#state !== 'stopped'
  }

  #cleanupFailed(error: unknown): void {
    const ours = this.#controller?.signal.aborted && reportsAbort(error)
    if (!ours) this.#owner.reporter.stray(error, 'cleanup', 'error while closing the source')
  }

  /** The pump also returns when the writer has ended. That source has more, and is still to be closed. */
  #forgetExhausted(): void {
    if (!this.#writer?.ended) this.#source = undefined
  }

  #closeSource(): Promise<void> | undefined {
    const source = this.#source
    this.#source = undefined
    return source?.close().then(
      () => undefined,
      (error: unknown) => this.#cleanupFailed(error),
    )
  }

  async #waitFor(pending: Promise<void>): Promise<void> {
    if (await waitAtMost(pending, CLEANUP_WAIT_MS)) return
    this.#owner.reporter.warn(
      `the route was still running ${CLEANUP_WAIT_MS} ms after its end; pass ctx.signal to what it awaits`,
    )
  }

  #onIdle(limit: number): void {
    // While the client is behind, the source is not silent: it is not being asked.
    if (this.#writer!.blocked) this.#idle!.refresh()
    else this.#owner.interrupt(ownError('IDLE_TIMEOUT', `The source was silent for ${limit} ms`))
  }
}
