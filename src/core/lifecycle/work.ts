import { CLEANUP_WAIT_MS, waitAtMost } from '../deadline.js'
import { reportsAbort } from '../errors/abort.js'
import { isMeantForClient } from '../errors/expose.js'
import { Refusal } from '../errors/refusal.js'
import type { Input } from '../gate/gate.js'
import type { Context, Task } from '../route/context.js'
import type { End, Phase } from '../route/end.js'
import type { ItemWriter } from '../source/pump.js'
import { RouteSignal } from '../source/route-signal.js'
import { synchronous } from '../synchronous.js'
import { isThenable, kindOf } from '../values.js'
import type { Reply } from '../wire/reply.js'
import { createContext } from './context.js'
import { Deferred, DEFERRED, runCleanUp } from './deferred.js'
import { COMPLETED, type Ending } from './ending.js'
import type { Endpoint } from './endpoint.js'
import type { Job } from './job.js'
import type { Reporter } from './reporter.js'

const ASYNC_LOCALS = 'locals() must be synchronous; await in a hook of the app'
const STILL_RUNNING = `the route was still running ${CLEANUP_WAIT_MS} ms after its end; pass ctx.signal to what it awaits`

/** The route's own code for one request, in its order: `check`, `before`, a job, `catch`, what it has deferred, and `finally`. */
export class Work {
  phase: Phase = 'setup'
  /** The answer sets those of these three that it has. */
  job: Job | undefined
  writer: ItemWriter | undefined
  streamId: string | undefined
  /** Set while the route's code runs on, after the request has given up waiting for it. It never rejects. */
  lingering: Promise<void> | undefined
  /** Set if `finally` has had to wait for that. It never rejects. */
  lateFinally: Promise<void> | undefined
  readonly signal = new RouteSignal()
  readonly endpoint: Endpoint
  readonly reporter: Reporter
  readonly reply: Reply
  readonly #input: Input
  readonly #lastEventId: string | undefined
  #ctx: Context | undefined
  #hasPassedCheck = false
  #state: 'new' | 'running' | 'finished' | 'stopped' = 'new'
  /** Set while `before` runs. It never rejects. */
  #before: Promise<void> | undefined
  /** Set once the job has begun. It never rejects. */
  #running: Promise<void> | undefined
  #onEnd: ((ending: Ending) => void) | undefined
  #deferred: Deferred | undefined
  /** Whether the time has come to run what is deferred. */
  #hasLetGo = false

  constructor(endpoint: Endpoint, reporter: Reporter, reply: Reply, input: Input, lastEventId: string | undefined) {
    this.endpoint = endpoint
    this.reporter = reporter
    this.reply = reply
    this.#input = input
    this.#lastEventId = lastEventId
  }

  /** Asking for it the first time calls the mount's `locals`, which may throw. */
  get ctx(): Context {
    if (this.#ctx) return this.#ctx
    const locals = synchronous(this.endpoint.locals?.(this.reply.exchange.native as never), ASYNC_LOCALS)
    return (this.#ctx = createContext(this, this.#input, locals, this.#lastEventId))
  }

  get isRunning(): boolean {
    return this.#state === 'running'
  }

  get isStopped(): boolean {
    return this.#state === 'stopped'
  }

  open(): void {
    if (!this.writer || this.#state === 'new') throw new TypeError('ctx.open() is for stream() and its catch()')
    this.writer.open()
  }

  reconnectAt(time: Date | number): void {
    if (this.job?.reconnectAt?.(time)) return
    throw new TypeError('ctx.reconnectAt() is for an SSE stream that is not resumable; ask ctx.format first')
  }

  background(task: Task): void {
    this.endpoint.background.run(task, this.reporter)
  }

  defer(cleanUp: () => unknown): void {
    if (typeof cleanUp !== 'function') throw new TypeError(`ctx.defer() needs a function, not ${kindOf(cleanUp)}`)
    if (this.#hasLetGo) {
      const running = runCleanUp(cleanUp, DEFERRED, this.reporter)
      if (running) this.background(running)
      return
    }
    if (!this.#deferred && this.lingering) this.background(this.lingering)
    this.#deferred ??= new Deferred(this.reporter)
    this.#deferred.add(cleanUp)
  }

  createError(code: string, options: object | undefined): Error {
    return this.endpoint.route.errors.create(code, options)
  }

  /** Throws what `locals` or `check` does. */
  runCheck(): void {
    const { ctx } = this
    this.endpoint.route.check?.(ctx)
    this.#hasPassedCheck = true
  }

  /** Calls one of the two, unless the work is stopped first. */
  runBefore(onPassed: () => void, onThrown: (error: unknown) => void): void {
    const passing = new Promise((resolve) => resolve(this.endpoint.route.before!(this.ctx))).then(assertNotFalse)
    this.#before = passing.then(
      () => {
        this.#before = undefined
        if (!this.isStopped) onPassed()
      },
      (error: unknown) => {
        this.#before = undefined
        if (!this.isStopped) onThrown(error)
        else if (!reportsAbort(error) && !isRefusalOr4xx(error)) {
          this.reporter.lateError(error, 'setup', 'before() failed after the request had ended')
        }
      },
    )
  }

  /** @param onEnd Called with how the job has ended, unless the work is stopped first. */
  runJob(onEnd: (ending: Ending) => void): void {
    this.#onEnd = onEnd
    this.#state = 'running'
    this.#running = this.#run(this.job!, this.ctx)
  }

  /** For a job whose time is up, while the route's code is still running. */
  endEarly(ending: Ending): void {
    this.#onEnd!(ending)
  }

  /**
   * Closes the source, aborts the signal if `because` is given, and runs what is deferred. Returns a promise if there is
   * something to wait for; that settles when the user's code has let go, or has had its time to do so.
   */
  stop(because: string | undefined): Promise<void> | undefined {
    const running = this.isRunning ? this.#running : this.#before
    this.#state = 'stopped'
    const reasonOfJob = this.job?.stop?.()
    const reason = because ?? reasonOfJob
    if (reason !== undefined) this.signal.abort(reason)
    // Closing the source is enough to wait for: a `next()` that was pending may never settle.
    const pending = this.job?.release?.() ?? running
    return pending ? this.#letGoAfter(pending) : this.#letGo()
  }

  /** Gives a promise, which never rejects, only if there is something to wait for. */
  runFinally(end: End): Promise<void> | undefined {
    const hook = this.endpoint.route.finally
    if (!hook || !this.#hasPassedCheck) return undefined
    // What `before` is still to acquire would never be given back, and what is deferred comes first.
    const earlier = this.#before ?? (this.#deferred && this.lingering)
    if (!earlier) return runCleanUp(() => hook(end, this.ctx), 'finally()', this.reporter)
    // The closing line need not wait for that.
    this.background((this.lateFinally = earlier.then(() => this.runFinally(end))))
    return undefined
  }

  cleanupFailed(error: unknown): void {
    if (error instanceof Refusal || (this.signal.isAborted && reportsAbort(error))) return
    this.reporter.lateError(error, 'cleanup', 'error while closing the source')
  }

  #letGo(): Promise<void> | undefined {
    this.#hasLetGo = true
    return this.#deferred?.run()
  }

  async #letGoAfter(pending: Promise<void>): Promise<void> {
    if (await this.#waitFor(pending)) return this.#letGo()
    this.lingering = this.endpoint.background
      .linger(pending)
      .then(() => this.#letGo())
      .finally(() => (this.lingering = undefined))
    if (this.#deferred) this.background(this.lingering)
  }

  async #run(job: Job, ctx: Context): Promise<void> {
    let ending = COMPLETED
    try {
      await job.perform(ctx)
    } catch (error) {
      ending = await this.#recover(error, job, ctx)
    }
    if (this.isStopped) return
    this.#state = 'finished'
    this.#onEnd!(ending)
  }

  async #recover(error: unknown, job: Job, ctx: Context): Promise<Ending> {
    if (error instanceof Refusal) return { outcome: 'refused', error }
    const failed: Ending = { outcome: 'failed', error }
    const hook = this.endpoint.route.catch
    if (!this.#observe(error) || !hook) return failed

    // The fallback may need what the source holds, such as a connection from the same pool.
    const releasing = job.release?.()
    if (releasing) await this.#waitFor(releasing)
    if (this.isStopped) return failed

    try {
      const given = hook(error, ctx)
      const fallback: unknown = isThenable(given) ? await given : given
      return fallback !== undefined && (await job.goOnWith(fallback)) ? { outcome: 'recovered', error } : failed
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

  /** Says whether the route's code has let go in time. */
  async #waitFor(pending: PromiseLike<unknown>): Promise<boolean> {
    const isInTime = await waitAtMost(pending, CLEANUP_WAIT_MS)
    if (!isInTime) this.reporter.warn(STILL_RUNNING)
    return isInTime
  }
}

function isRefusalOr4xx(error: unknown): boolean {
  return error instanceof Refusal || (isMeantForClient(error) && error.status < 500)
}

/** `before: () => mayRead(user)` would otherwise let everyone in. */
function assertNotFalse(result: unknown): void {
  if (result === false) throw new TypeError('before() returned false; throw an HttpError to refuse a request')
}
