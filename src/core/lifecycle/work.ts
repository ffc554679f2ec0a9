import { CLEANUP_WAIT_MS, waitAtMost } from '../deadline.js'
import { abortReason, reportsAbort } from '../errors/abort.js'
import { isMeantForClient } from '../errors/expose.js'
import type { Context, Task } from '../route/context.js'
import type { End, Phase } from '../route/end.js'
import { isThenable } from '../values.js'
import type { Reply } from '../wire/reply.js'
import { COMPLETED, type Ending } from './ending.js'
import type { Endpoint } from './endpoint.js'
import type { Reporter } from './reporter.js'

const STILL_RUNNING = `the route was still running ${CLEANUP_WAIT_MS} ms after its end; pass ctx.signal to what it awaits`

/**
 * The route's own code for one request, and its signal. What every route has is here: `before`, `catch` and `finally`.
 * `HandlerWork` and `StreamWork` add what runs between them.
 */
export abstract class Work {
  phase: Phase = 'setup'
  /** Set once the request has passed the gate and `check`. */
  ctx: Context | undefined
  streamId: string | undefined
  readonly reporter: Reporter
  readonly reply: Reply
  protected readonly endpoint: Endpoint
  protected state: 'new' | 'checking' | 'running' | 'finished' | 'stopped' = 'new'
  /** Set by `start`. */
  protected onEnd: ((ending: Ending) => void) | undefined
  #running: Promise<void> | undefined
  #controller: AbortController | undefined
  #abortedBecause: string | undefined

  constructor(endpoint: Endpoint, reporter: Reporter, reply: Reply) {
    this.endpoint = endpoint
    this.reporter = reporter
    this.reply = reply
  }

  abstract get format(): string
  abstract get sent(): number

  /** Runs the route's `handler` or `stream`, and passes on all that it gives. */
  protected abstract perform(ctx: Context): Promise<void>
  /** Goes on with what `catch` has returned. Resolves to false if that has turned out to be nothing. */
  protected abstract goOnWith(fallback: unknown): boolean | Promise<boolean>
  /** Closes what the route's code has left open. Gives a promise, which never rejects, if there is anything. */
  protected release?(): Promise<void> | undefined

  get signal(): AbortSignal {
    if (!this.#controller) {
      this.#controller = new AbortController()
      if (this.#abortedBecause !== undefined) this.#controller.abort(abortReason(this.#abortedBecause))
    }
    return this.#controller.signal
  }

  /** Whether the route's code has its signal, and has been told through it to stop. */
  protected get hasSignalled(): boolean {
    return this.#controller?.signal.aborted === true
  }

  protected get isStopped(): boolean {
    return this.state === 'stopped'
  }

  open(): void {
    throw new TypeError('ctx.open() is for stream() and its catch()')
  }

  reconnectAt(_time: Date | number): void {
    throw new TypeError('ctx.reconnectAt() is for an SSE stream that is not resumable; ask ctx.format first')
  }

  /** Shutdown has begun, and the grace period with it. */
  retire?(): void

  background(task: Task): void {
    this.endpoint.background.run(task, this.reporter)
  }

  createError(code: string, options: object | undefined): Error {
    return this.endpoint.route.errors.create(code, options)
  }

  /** Calls one of the two, unless the work is stopped first. */
  runBefore(onPassed: () => void, onThrown: (error: unknown) => void): void {
    this.state = 'checking'
    const checking = new Promise((resolve) => resolve(this.endpoint.route.before!(this.ctx!))).then(assertNotFalse)
    this.#running = checking.then(
      () => {
        if (this.isStopped) return
        this.state = 'new'
        onPassed()
      },
      (error: unknown) => {
        if (!this.isStopped) {
          this.state = 'finished'
          onThrown(error)
        } else if (!reportsAbort(error) && !(isMeantForClient(error) && error.status < 500)) {
          this.reporter.stray(error, 'setup', 'before() failed after the request had ended')
        }
      },
    )
  }

  /** @param onEnd Called with how the route's code has ended, unless the work is stopped first. */
  start(onEnd: (ending: Ending) => void): void {
    this.onEnd = onEnd
    this.state = 'running'
    this.#running = this.#run(this.ctx!)
  }

  /**
   * Closes the source, and aborts the signal if `because` is given. Returns a promise if there is something to wait for;
   * that settles when the user's code has let go, or has had its time to do so.
   */
  stop(because: string | undefined): Promise<void> | undefined {
    const running = this.state === 'running' || this.state === 'checking' ? this.#running : undefined
    this.state = 'stopped'
    if (because !== undefined) this.abort(because)
    // An iterator that has been closed need never answer a pull that was waiting.
    const pending = this.release?.() ?? running
    return pending && this.#waitFor(pending)
  }

  /** Gives a promise, which never rejects, only if there is something to wait for. */
  runFinally(end: End): Promise<void> | undefined {
    const hook = this.endpoint.route.finally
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

  protected abort(because: string): void {
    this.#abortedBecause = because
    this.#controller?.abort(abortReason(because))
  }

  /** Aborts the signal that the route's code has, and says whether it had one. Whoever asks later gets another. */
  protected replaceSignal(): boolean {
    const controller = this.#controller
    this.#controller = undefined
    controller?.abort(abortReason('The source has failed'))
    return controller !== undefined
  }

  protected cleanupFailed(error: unknown): void {
    const ours = this.#abortedBecause !== undefined && reportsAbort(error)
    if (!ours) this.reporter.stray(error, 'cleanup', 'error while closing the source')
  }

  async #run(ctx: Context): Promise<void> {
    let ending = COMPLETED
    try {
      await this.perform(ctx)
    } catch (error) {
      ending = await this.#recover(error, ctx)
    }
    if (this.isStopped) return
    this.state = 'finished'
    this.onEnd!(ending)
  }

  async #recover(error: unknown, ctx: Context): Promise<Ending> {
    const failed: Ending = { outcome: 'failed', error }
    const hook = this.endpoint.route.catch
    if (!this.#observe(error) || !hook) return failed

    // The fallback may need what the source holds, such as a connection from the same pool.
    const releasing = this.release?.()
    if (releasing) await this.#waitFor(releasing)
    if (this.isStopped) return failed

    try {
      const given = hook(error, ctx)
      const fallback: unknown = isThenable(given) ? await given : given
      return fallback !== undefined && (await this.goOnWith(fallback)) ? { outcome: 'recovered', error } : failed
    } catch (replacement) {
      if (replacement === error || !this.#observe(replacement)) return failed
      return { outcome: 'failed', error: replacement }
    }
  }

  /** Reports an error of the user's code, and says whether the response is still there to be failed by it. */
  #observe(error: unknown): boolean {
    if (this.isStopped) this.cleanupFailed(error)
    else this.reporter.raised(error, this.phase)
    return !this.isStopped
  }

  async #waitFor(pending: PromiseLike<unknown>, complaint = STILL_RUNNING): Promise<void> {
    if (!(await waitAtMost(pending, CLEANUP_WAIT_MS))) this.reporter.warn(complaint)
  }
}

/** `before: () => mayRead(user)` would otherwise let everyone in. */
function assertNotFalse(result: unknown): void {
  if (result === false) throw new TypeError('before() returned false; throw an HttpError to refuse a request')
}
