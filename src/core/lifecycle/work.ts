import { CLEANUP_WAIT_MS, waitAtMost } from '../deadline.js'
import { abortReason, reportsAbort } from '../errors/abort.js'
import { ownError } from '../errors/catalog.js'
import { isMeantForClient } from '../errors/expose.js'
import type { CompiledRoute } from '../route/compile.js'
import type { Context, Task } from '../route/context.js'
import type { End, Phase } from '../route/end.js'
import { Pace } from '../source/pace.js'
import { pump, type ItemWriter } from '../source/pump.js'
import { toSource, type Source } from '../source/source.js'
import { isGeneratorFunction } from '../synchronous.js'
import { isThenable } from '../values.js'
import type { Reply } from '../wire/reply.js'
import type { Background } from './background.js'
import type { Ending } from './ending.js'
import type { Reporter } from './reporter.js'

const COMPLETED: Ending = { outcome: 'completed' }
const STILL_RUNNING = `the route was still running ${CLEANUP_WAIT_MS} ms after its end; pass ctx.signal to what it awaits`

/** The route's own code for one request: `before`, `handler` or `stream`, `catch` and `finally`. It owns the source and the signal. */
export class Work {
  phase: Phase = 'setup'
  /** Set once the request has passed the gate and `check`. */
  ctx: Context | undefined
  streamId: string | undefined
  readonly reporter: Reporter
  readonly reply: Reply
  readonly #route: CompiledRoute
  readonly #background: Background
  readonly #writer: ItemWriter | undefined
  #state: 'new' | 'checking' | 'running' | 'finished' | 'stopped' = 'new'
  #onEnd: ((ending: Ending) => void) | undefined
  #running: Promise<void> | undefined
  /** Set while a source has neither ended nor been closed. */
  #source: Source | undefined
  #pace: Pace | undefined
  #idle: NodeJS.Timeout | undefined
  #controller: AbortController | undefined
  #abortedBecause: string | undefined

  constructor(route: CompiledRoute, background: Background, reporter: Reporter, reply: Reply, writer?: ItemWriter) {
    this.#route = route
    this.#background = background
    this.reporter = reporter
    this.reply = reply
    this.#writer = writer
  }

  get signal(): AbortSignal {
    if (!this.#controller) {
      this.#controller = new AbortController()
      if (this.#abortedBecause !== undefined) this.#controller.abort(abortReason(this.#abortedBecause))
    }
    return this.#controller.signal
  }

  get format(): string {
    return this.#writer?.format.name ?? 'json'
  }

  get sent(): number {
    return this.#writer?.items ?? 0
  }

  open(): void {
    if (!this.#writer || this.#state === 'new' || this.#state === 'checking')
      throw new TypeError('ctx.open() is for stream() and its catch()')
    this.#writer.open()
  }

  background(task: Task): void {
    this.#background.run(task, this.reporter)
  }

  createError(code: string, options: object | undefined): Error {
    return this.#route.errors.create(code, options)
  }

  /** Calls one of the two, unless the work is stopped first. */
  runBefore(onPassed: () => void, onThrown: (error: unknown) => void): void {
    this.#state = 'checking'
    const checking = new Promise((resolve) => resolve(this.#route.before!(this.ctx!))).then(assertNotFalse)
    this.#running = checking.then(
      () => {
        if (this.#state === 'stopped') return
        this.#state = 'new'
        onPassed()
      },
      (error: unknown) => {
        if (this.#state !== 'stopped') {
          this.#state = 'finished'
          onThrown(error)
        } else if (!reportsAbort(error) && !(isMeantForClient(error) && error.status < 500)) {
          this.reporter.stray(error, 'setup', 'before() failed after the request had ended')
        }
      },
    )
  }

  start(idleTimeoutMs: number | undefined, onEnd: (ending: Ending) => void): void {
    const ctx = this.ctx!
    this.#onEnd = onEnd
    if (this.#writer && idleTimeoutMs) this.#idle = setTimeout(() => this.#onIdle(idleTimeoutMs), idleTimeoutMs)
    this.#state = 'running'
    let delivering: PromiseLike<void> | undefined
    try {
      const result = this.#writer ? this.#route.stream!(ctx) : this.#route.handler!(ctx)
      if (!this.#writer && result instanceof Promise) {
        this.#running = this.#runHandler(result, ctx)
        return
      }
      delivering = this.#deliver(result, 'stream()')
    } catch (error) {
      delivering = Promise.reject(error)
    }
    // A synchronous handler is answered without a promise.
    if (delivering) this.#running = this.#run(delivering, ctx)
    else this.#finish(COMPLETED)
  }

  /**
   * Closes the source, and aborts the signal if `because` is given. Returns a promise if there is something to wait for;
   * that settles when the user's code has let go, or has had its time to do so.
   */
  stop(because: string | undefined): Promise<void> | undefined {
    const running = this.#state === 'running' || this.#state === 'checking' ? this.#running : undefined
    this.#state = 'stopped'
    clearTimeout(this.#idle)
    this.#abortedBecause = because
    if (because !== undefined) this.#controller?.abort(abortReason(because))
    // An iterator that has been closed need never answer a pull that was waiting.
    const pending = this.#closeSource() ?? running
    return pending && this.#waitFor(pending)
  }

  /** Gives a promise, which never rejects, only if there is something to wait for. */
  runFinally(end: End): Promise<void> | undefined {
    const hook = this.#route.finally
    if (!hook || !this.ctx) return undefined
    const failed = (error: unknown) => this.reporter.stray(error, 'cleanup', 'finally() failed')
    try {
      const result = hook(end, this.ctx)
      if (!isThenable(result)) return undefined
      return this.#waitFor(result.then(undefined, failed), `finally() was still running after ${CLEANUP_WAIT_MS} ms`)
    } catch (error) {
      failed(error)
      return undefined
    }
  }

  /** The same as `#run`, with one promise in place of three, since most requests are to an async handler. */
  #runHandler(result: Promise<unknown>, ctx: Context): Promise<void> {
    const fail = async (error: unknown) => this.#finish(await this.#recover(error, ctx))
    return result.then((value) => {
      try {
        if (this.#state !== 'stopped') this.reply.setValue(value)
      } catch (error) {
        return fail(error)
      }
      return this.#finish(COMPLETED)
    }, fail)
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
    this.#onEnd!(ending)
  }

  #deliver(result: unknown, origin: string): PromiseLike<void> | undefined {
    if (isThenable(result)) return result.then((value) => this.#deliver(value, origin))
    const writer = this.#writer
    if (!writer) {
      if (this.#state !== 'stopped') this.reply.setValue(result)
      return undefined
    }

    if (this.#state === 'stopped' && result === undefined) return undefined
    const source = (this.#source = toSource(result, origin))
    if (this.#state === 'stopped') return this.#closeSource()
    this.phase = 'stream'
    this.#pace = new Pace()
    return pump(source, writer, this.#pace, this.#idle)
  }

  async #recover(error: unknown, ctx: Context): Promise<Ending> {
    const failed: Ending = { outcome: 'failed', error }
    const hook = this.#route.catch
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
    if (this.#state !== 'stopped') this.reporter.raised(error, this.phase)
    else this.#cleanupFailed(error)
    return this.#state !== 'stopped'
  }

  #cleanupFailed(error: unknown): void {
    const ours = this.#abortedBecause !== undefined && reportsAbort(error)
    if (!ours) this.reporter.stray(error, 'cleanup', 'error while closing the source')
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

  async #waitFor(pending: PromiseLike<unknown>, complaint = STILL_RUNNING): Promise<void> {
    if (!(await waitAtMost(pending, CLEANUP_WAIT_MS))) this.reporter.warn(complaint)
  }

  #onIdle(limit: number): void {
    // While the client is behind, or others have their turn, the source is not silent: it is not being asked.
    if (this.#writer!.blocked || this.#pace?.isAside) {
      this.#idle!.refresh()
      return
    }
    const error = ownError('IDLE_TIMEOUT', `The source was silent for ${limit} ms`)
    this.reporter.raised(error, this.phase)
    this.#onEnd!({ outcome: 'failed', error })
  }
}

/** `before: () => mayRead(user)` would otherwise let everyone in. */
function assertNotFalse(result: unknown): void {
  if (result === false) throw new TypeError('before() returned false; throw an HttpError to refuse a request')
}
