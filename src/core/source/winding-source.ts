import { performance } from 'node:perf_hooks'
import { CLEANUP_WAIT_MS, waitAtMost } from '../deadline.js'
import { reportsAbort } from '../errors/abort.js'
import { UpstreamError } from '../errors/kinds.js'
import { Pace } from './pace.js'
import type { RouteSignal } from './route-signal.js'
import { isWebStream, toSource, type Source } from './source.js'

type Step = IteratorResult<unknown>

const DONE: Step = { done: true, value: undefined }

/** How long a source has to show that it is coming to its end. One that heeds its signal takes a few milliseconds. */
const PATIENCE_MS = 500

/** What a winding source needs of the work that it belongs to. */
interface Owner {
  readonly signal: RouteSignal
  readonly isStopped: boolean
  cleanupFailed(error: unknown): void
}

/**
 * For a format with `windDown`: a source that is better read to its end than closed, and that stops only through the route's
 * signal. What it gives on the way to that end is dropped.
 */
export class WindingSource implements Source {
  readonly #source: Source
  readonly #isWebStream: boolean
  readonly #isLast: (item: unknown) => boolean
  readonly #owner: Owner
  /** The latest pull of `next`, and of `#readOn`. */
  #pull: Step | Promise<Step> | undefined
  #step: Promise<Step> | undefined
  /** The pull of `next` before that, which has been answered. */
  #answered: Step | Promise<Step> | undefined
  /** Whether the latest item that `close` has seen is a last one, after which the source is cleaning up. */
  #isAtLast = false
  /** Set once the source has yielded its upstream's failure. It is then on its way to its end. */
  #hasYieldedFailure = false
  #hasEnded = false
  #startedAt: number | undefined

  constructor(given: unknown, origin: string, isLast: (item: unknown) => boolean, owner: Owner) {
    this.#source = toSource(given, origin)
    this.#isWebStream = isWebStream(given)
    this.#isLast = isLast
    this.#owner = owner
  }

  next(): Step | Promise<Step> {
    this.#answered = this.#pull
    return (this.#pull = this.#source.next())
  }

  onFailure(error: unknown): void {
    this.#hasYieldedFailure = error instanceof UpstreamError && !this.#owner.isStopped
    // The source would take an abort for the cause of its end.
    if (this.#hasYieldedFailure) this.#owner.signal.hold()
  }

  async close(reason?: unknown): Promise<unknown> {
    const { signal } = this.#owner
    // A web stream runs even before its first pull. A generator would only be started by one, and an array never runs.
    const isUnderWay = this.#isWebStream || this.#pull instanceof Promise
    const step = await this.#answered
    this.#isAtLast = step !== undefined && !step.done && this.#isLast(step.value)
    if (isUnderWay && this.#hasYieldedFailure) await this.#readOn(false)
    signal.letGo()
    // For `catch`, the response goes on, so nothing else would abort the signal.
    const wasCalledOff = !this.#owner.isStopped && isUnderWay && !(await this.#isOver()) && signal.replace()
    if (isUnderWay && (wasCalledOff || signal.hasFired || this.#isAtLast)) await this.#readOn(true)
    return this.#source.close(reason)
  }

  /** Whether it has ended or thrown. It must not be asked while a pull of `next` is waiting. */
  async #isOver(): Promise<boolean> {
    return this.#hasEnded || (await Promise.resolve(this.#pull).catch(() => DONE))?.done === true
  }

  /**
   * Reads on until the source ends, or its time is up.
   *
   * @param waitsForEnd Whether a last item earns it the whole of the usual wait, counted from the first call.
   */
  async #readOn(waitsForEnd: boolean): Promise<void> {
    try {
      await this.#dropItems(waitsForEnd)
    } catch (error) {
      if (!reportsAbort(error)) this.#owner.cleanupFailed(error)
    }
  }

  async #dropItems(waitsForEnd: boolean): Promise<void> {
    const pace = new Pace()
    const patientUntil = performance.now() + PATIENCE_MS
    this.#startedAt ??= performance.now()
    // Whoever made the pull before reports its error.
    this.#step ??= this.#pull ? Promise.resolve(this.#pull).catch(() => DONE) : Promise.resolve(this.#source.next())

    while (!this.#hasEnded) {
      const until = waitsForEnd && this.#isAtLast ? this.#startedAt + CLEANUP_WAIT_MS : patientUntil
      const leftMs = until - performance.now()
      if (!(await waitAtMost(this.#step, Math.max(leftMs, 0))) || leftMs <= 0) return
      // It has ended if this throws.
      this.#hasEnded = true
      const step: Step = await this.#step
      this.#hasEnded = step.done === true
      this.#isAtLast = !step.done && this.#isLast(step.value)
      if (pace.isDue()) await pace.stepAside()
      if (!step.done) this.#step = Promise.resolve(this.#source.next())
    }
  }
}
