// Not the globals, which fake timers replace: a stream would wait for a turn that never comes.
import { performance } from 'node:perf_hooks'
import { nextTick } from 'node:process'
import { setImmediate } from 'node:timers'
import { outsideRequests } from '../outside-requests.js'

/**
 * How long all streams and uploads together may hold one turn of the event loop. Node accepts about one connection in each
 * turn, so with a slice for each stream, a few hundred of them would keep a health check out for seconds.
 */
const BUDGET_MS = 1

interface Waiter {
  readonly usedMs: number
  readonly resume: () => void
}

/**
 * Shares out the time of each turn, by fair queueing: of those who wait, whoever has used the least goes first. So a new or a
 * light stream goes ahead of the heavy ones, and those take turns.
 */
class Budget {
  /** Counts the turns in which the budget was asked. */
  turn = 0
  /** When this turn's budget is spent. It is missing until somebody asks. */
  #endsAt: number | undefined
  /** How much the busy ones have used, at the least. A newcomer starts just below it. */
  #levelMs = 0
  /** The next one is last. */
  readonly #line: Waiter[] = []

  /** Whether any stream is waiting for its turn. */
  get isContended(): boolean {
    return this.#line.length > 0
  }

  isSpent(now: number): boolean {
    if (this.#endsAt === undefined) {
      this.#endsAt = now + BUDGET_MS
      setImmediate(this.#nextTurn)
    }
    return now >= this.#endsAt
  }

  /** Gives what someone has used, after `ms` more. Time that was left unused can be saved up for one turn, and no more. */
  charge(usedMs: number, ms: number): number {
    const total = Math.max(usedMs, this.#levelMs - BUDGET_MS) + ms
    // It also creeps up, at half the pace of a fair share, or a steady run of newcomers would keep the others waiting for ever.
    this.#levelMs += ms / (2 * (this.#line.length + 1))
    return total
  }

  /** Resolves in a later turn, with some of its budget left. `isSpent` must have been asked in this one. */
  wait(usedMs: number): Promise<void> {
    return new Promise((resume) => {
      const line = this.#line
      let [low, high] = [0, line.length]
      while (low < high) {
        const middle = (low + high) >>> 1
        if (line[middle]!.usedMs > usedMs) low = middle + 1
        else high = middle
      }
      line.splice(low, 0, { usedMs, resume })
    })
  }

  readonly #nextTurn = (): void => {
    this.turn++
    this.#endsAt = undefined
    if (this.#line.length > 0) void outsideRequests(() => this.#serve())
  }

  async #serve(): Promise<void> {
    while (this.#line.length > 0 && !this.isSpent(performance.now())) {
      const { usedMs, resume } = this.#line.pop()!
      this.#levelMs = Math.max(this.#levelMs, usedMs)
      resume()
      // From inside a microtask, a tick comes after all other microtasks: when that stream has had to wait.
      await Promise.resolve()
      await new Promise((resolve) => nextTick(resolve))
    }
  }
}

export const budget = new Budget()
