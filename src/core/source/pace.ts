import { performance } from 'node:perf_hooks'
import { budget } from './budget.js'

/** Reading the clock for every item would slow a fast source, so it is read less often while items come quickly. */
const MAX_STRIDE = 32
/** A stream may use this much even of a turn whose budget is spent. So a few tokens, or a short list, never wait in line. */
const QUICK_MS = 0.1

/** Tells a source that never really waits when to step aside. Awaiting a settled promise gives nobody else a turn. */
export class Pace {
  /** Whether the source is waiting for its next turn. */
  isAside = false
  /** The turn in which it last read the clock, and when. */
  #turn = -1
  #lastLook = 0
  /** What is left of its `QUICK_MS` in that turn. */
  #freeMs = 0
  #usedMs = 0
  /** How many steps it takes between two looks at the clock, and how many of those are left. */
  #stride = 1
  #countdown = 1

  /** Counts one step of the source, and says whether it must step aside. */
  isDue(): boolean {
    return --this.#countdown <= 0 && this.#look() && this.#freeMs <= 0
  }

  /** The same, before much work for which it has waited. Many sockets can become ready in one turn. */
  isDueAfterWait(): boolean {
    return this.#look()
  }

  async stepAside(): Promise<void> {
    this.isAside = true
    await budget.wait(this.#usedMs)
    this.isAside = false
    this.#turn = budget.turn
    this.#lastLook = performance.now()
  }

  /** Says whether the budget is spent. Time counts only within a turn, since between two the source was waiting. */
  #look(): boolean {
    const now = performance.now()
    const isSameTurn = this.#turn === budget.turn
    const tookMs = isSameTurn ? now - this.#lastLook : 0
    this.#freeMs = isSameTurn ? this.#freeMs - tookMs : QUICK_MS
    this.#usedMs = budget.charge(this.#usedMs, tookMs)
    const quickSteps = isSameTurn ? Math.floor((QUICK_MS * (this.#stride - this.#countdown)) / tookMs) : 0
    this.#countdown = this.#stride = quickSteps > 1 ? Math.min(quickSteps, MAX_STRIDE) : 1
    this.#turn = budget.turn
    this.#lastLook = now
    return budget.isSpent(now)
  }
}
