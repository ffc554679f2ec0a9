import { performance } from 'node:perf_hooks'
import { CLEANUP_WAIT_MS, waitAtMost } from '../deadline.js'
import { Pace } from './pace.js'
import { isWebStream, toSource, type Source } from './source.js'

type Step = IteratorResult<unknown>

const DONE: Step = { done: true, value: undefined }

/** How long a source has to show that it is coming to its end. One that heeds its signal takes a few milliseconds. */
const PATIENCE_MS = 500

/** A source that is better read to its end than closed. What it gives on the way there is dropped. */
export class WindingSource implements Source {
  /** Whether the latest item that `lookBack` or `readOn` has seen is a last one. */
  isAtLast = false
  readonly #source: Source
  readonly #isWebStream: boolean
  readonly #isLast: (item: unknown) => boolean
  /** The latest pull of `next`, and of `readOn`. */
  #pull: Step | Promise<Step> | undefined
  #step: Promise<Step> | undefined
  /** The pull of `next` before that, which has been answered. */
  #answered: Step | Promise<Step> | undefined
  #hasEnded = false
  #startedAt: number | undefined

  constructor(given: unknown, origin: string, isLast: (item: unknown) => boolean) {
    this.#source = toSource(given, origin)
    this.#isWebStream = isWebStream(given)
    this.#isLast = isLast
  }

  /** A web stream is, even before its first pull. A generator would only be started by one, and an array never is. */
  get isUnderWay(): boolean {
    return this.#isWebStream || this.#pull instanceof Promise
  }

  next(): Step | Promise<Step> {
    this.#answered = this.#pull
    return (this.#pull = this.#source.next())
  }

  /** Looks at the item before the latest pull. If that was a last one, the source is already cleaning up. */
  async lookBack(): Promise<void> {
    const step = await this.#answered
    this.isAtLast = step !== undefined && !step.done && this.#isLast(step.value)
  }

  /** Whether it has ended or thrown. It must not be asked while a pull of `next` is waiting. */
  async isOver(): Promise<boolean> {
    return this.#hasEnded || (await Promise.resolve(this.#pull).catch(() => DONE))?.done === true
  }

  close(reason?: unknown): Promise<unknown> {
    return this.#source.close(reason)
  }

  /**
   * Reads on until the source ends, or its time is up. It rejects if the source does.
   *
   * @param waitsForEnd Whether a last item earns it the whole of the usual wait, counted from the first call.
   */
  async readOn(waitsForEnd: boolean): Promise<void> {
    const pace = new Pace()
    const patientUntil = performance.now() + PATIENCE_MS
    this.#startedAt ??= performance.now()
    // Whoever made the pull before reports its error.
    this.#step ??= this.#pull ? Promise.resolve(this.#pull).catch(() => DONE) : Promise.resolve(this.#source.next())

    while (!this.#hasEnded) {
      const until = waitsForEnd && this.isAtLast ? this.#startedAt + CLEANUP_WAIT_MS : patientUntil
      const leftMs = until - performance.now()
      if (!(await waitAtMost(this.#step, Math.max(leftMs, 0))) || leftMs <= 0) return
      // It has ended if this throws.
      this.#hasEnded = true
      const step: Step = await this.#step
      this.#hasEnded = step.done === true
      this.isAtLast = !step.done && this.#isLast(step.value)
      if (pace.isDue()) await pace.stepAside()
      if (!step.done) this.#step = Promise.resolve(this.#source.next())
    }
  }
}
