/** How long one stream may hold the event loop before other requests get a turn. */
const SLICE_MS = 2
/** Reading the clock for every item would slow a fast source, so it is read less often while items come quickly. */
const MAX_STRIDE = 32
const QUICK_MS = 0.1

/** Tells a source that never really waits when to step aside. Awaiting a settled promise gives nobody else a turn. */
export class Pace {
  #sliceStart = performance.now()
  #lastLook = this.#sliceStart
  #stride = 1
  #countdown = 1

  /** Counts one step of the source, and says whether its slice is used up. */
  isDue(): boolean {
    if (--this.#countdown > 0) return false
    const now = performance.now()
    this.#stride = now - this.#lastLook < QUICK_MS ? Math.min(this.#stride * 2, MAX_STRIDE) : 1
    this.#countdown = this.#stride
    this.#lastLook = now
    return now - this.#sliceStart > SLICE_MS
  }

  async stepAside(): Promise<void> {
    await new Promise((resolve) => setImmediate(resolve))
    this.#sliceStart = this.#lastLook = performance.now()
  }
}
