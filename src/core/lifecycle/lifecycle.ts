import { AsyncResource } from 'node:async_hooks'
import { performance } from 'node:perf_hooks'
import { ownError } from '../errors/catalog.js'
import type { Exchange } from '../exchange.js'
import type { End, Phase } from '../route/end.js'
import { isWhole, reasonOf, withErrorResponse, type Ending } from './ending.js'
import type { Endpoint } from './endpoint.js'
import type { Reporter } from './reporter.js'
import type { Member } from './roster.js'
import type { Work } from './work.js'

/**
 * Ends a piece of work, once. A subclass delivers the ending, as a request does to its client; all the rest is here.
 * The first call of `end` wins, whether it comes from the source, an error, a limit, the client or shutdown.
 */
export abstract class Lifecycle implements Member {
  place = 0
  readonly endpoint: Endpoint
  readonly exchange: Exchange
  readonly reporter: Reporter
  /** Sockets, stores and shutdown call in from outside the request's AsyncLocalStorage; this leads back into it. */
  protected readonly scope = new AsyncResource('headgate')
  protected work: Work | undefined
  #ending: Ending | undefined
  /** `stopping` lasts until the user's code has let go, and `delivering` until the ending has arrived or cannot. */
  #state: 'open' | 'stopping' | 'delivering' | 'ended' = 'open'
  readonly #startedAt = performance.now()
  #timeout: NodeJS.Timeout | undefined

  constructor(endpoint: Endpoint, exchange: Exchange, reporter: Reporter) {
    this.endpoint = endpoint
    this.exchange = exchange
    this.reporter = reporter
    endpoint.roster.add(this)
  }

  retire(): void {
    this.scope.runInAsyncScope(() => this.work?.job?.retire?.())
  }

  abstract shutDown(): void

  /** Works out what an ending means for the client, before it is kept. Does not throw. */
  protected abstract settle(ending: Ending): Ending
  /** Begins to pass the ending on, and calls `conclude` if `isDelivered` turns true only later. Does not throw. */
  protected abstract deliver(ending: Ending): void
  /** Whether the ending has arrived, or never can. */
  protected abstract get isDelivered(): boolean
  /** The ending has arrived, and the route's code has let go or had its time to. `finally` comes next. */
  protected onConcluded?(): void
  /** What `finally` is told. */
  protected abstract summarize(): End
  /** The last thing that happens, after `finally`. Shutdown waits for a promise, which must not reject. */
  protected abstract report(end: End): Promise<unknown> | void

  /** Whether `finally`, a hook or the log would be given the ending. For most requests none is, and it need not be summed up. */
  protected get hasObservers(): boolean {
    return true
  }

  protected get phase(): Phase {
    return this.work?.phase ?? 'setup'
  }

  /** What the first call of `end` has decided. It never changes. */
  protected get ending(): Ending | undefined {
    return this.#ending
  }

  get hasEnded(): boolean {
    return this.#state !== 'open'
  }

  /** Leaves the work to another lifecycle, which is then the one to stop it and to run its `finally`. */
  handOverWork(): void {
    this.work = undefined
  }

  end(decided: Ending): void {
    if (this.#state !== 'open') return
    this.#state = 'stopping'
    const ending = (this.#ending = this.settle(decided))
    this.stopClock()
    this.deliver(ending)

    const stopping = this.work?.stop(isWhole(ending) ? undefined : reasonOf(ending))
    if (stopping) void stopping.then(() => this.#onStopped())
    else this.#onStopped()
  }

  /** Turns the request away before any of its work has begun. */
  refuse(error: unknown): void {
    this.end({ outcome: 'refused', error })
  }

  /** Fails from outside the route's own code, so that `catch` has no say. */
  interrupt(error: Error): void {
    if (this.#state === 'open') this.end(this.failure(error))
  }

  protected failure(error: unknown): Ending {
    this.reporter.raised(error, this.phase)
    return { outcome: 'failed', error }
  }

  protected withErrorResponse(ending: Ending): Ending {
    return withErrorResponse(ending, this.endpoint, this.exchange, this.reporter, this.phase)
  }

  protected startClock(): void {
    const { timeoutMs } = this.endpoint.limits
    if (!timeoutMs) return
    const timeOut = () => this.interrupt(ownError('TIMEOUT', `The response took longer than ${timeoutMs} ms`))
    this.#timeout = setTimeout(timeOut, timeoutMs)
  }

  stopClock(): void {
    clearTimeout(this.#timeout)
  }

  protected conclude(): void {
    if (this.#state !== 'delivering' || !this.isDelivered) return
    this.#state = 'ended'
    this.onConcluded?.()
    if (!this.hasObservers) return this.endpoint.roster.delete(this)
    const end = this.summarize()
    const finishing = this.work?.runFinally(end)
    if (finishing) void finishing.then(() => this.#leave(end))
    else this.#leave(end)
  }

  protected toEnd(ending: Ending, status: number, items: number, bytes: number): End {
    const { outcome, error } = ending
    const durationMs = performance.now() - this.#startedAt
    const end = { outcome, ...this.reporter.place, status, items, bytes, durationMs }
    return 'error' in ending ? Object.assign(end, { error }) : end
  }

  #onStopped(): void {
    this.#state = 'delivering'
    this.conclude()
  }

  #leave(end: End): void {
    const reporting = this.report(end)
    if (reporting) void reporting.then(() => this.endpoint.roster.delete(this))
    else this.endpoint.roster.delete(this)
  }
}
