// Not the globals, which fake timers replace: a stream would wait for a turn that never comes.
import { performance } from 'node:perf_hooks'
import { setImmediate } from 'node:timers/promises'

/** How long one stream may hold the event loop before other requests get a turn. */
const SLICE_MS = 2
/** Reading the clock for every item would slow a fast source, so it is read less often while items come quickly. */
const QUICK_STRIDE = 32
const QUICK_MS = 0.1

/** Tells a source that never really waits when to step aside. Awaiting a settled promise gives nobody else a turn. */
export class Pace {
  /** Whether the source is waiting for its next turn. */
  isAside = false
  #sliceStart = performance.now()
  #lastLook = this.#sliceStart
  #countdown = 1
  #idleTime = 0
  readonly #stride: number

  /** @param stride For steps that may turn slow at a caller's choice, give 1. */
  constructor(stride = QUICK_STRIDE) {
    this.#stride = stride
  }

  /** Counts one step of the source, and says whether its slice is used up. */
  isDue(): boolean {
    if (--this.#countdown > 0) return false
    const now = performance.now()
    this.#countdown = now - this.#lastLook < QUICK_MS ? this.#stride : 1
    this.#lastLook = now
    if (now - this.#sliceStart <= SLICE_MS) return false

    // If the event loop has been idle meanwhile, the source did wait, and everyone has had their turn.
    const { idleTime } = performance.nodeTiming
    if (idleTime === this.#idleTime) return true
    this.#idleTime = idleTime
    this.#sliceStart = now
    return false
  }

  async stepAside(): Promise<void> {
    this.isAside = true
    await setImmediate()
    this.isAside = false
    this.#sliceStart = this.#lastLook = performance.now()
  }
}
