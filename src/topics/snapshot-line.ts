import { performance } from 'node:perf_hooks'
import type { FeedHost } from '../core/lifecycle/feed-host.js'
import { outsideRequests } from '../core/outside-requests.js'

/** How many snapshots may always run at once. */
const LEAST_WIDTH = 16
/** One that takes longer than this, and than twice the fastest, has probably waited for a connection. */
const QUICK_MS = 200

/** One that has run for this long, and four times as long as the last, is taken to hang. */
const PATIENCE_MS = 500
/** How long the last one's time counts for that. */
const MEMORY_MS = 5000
/** While snapshots hang, each makes room for two more, up to this many at once. */
const WIDTH_FOR_HANGS = 64
const LOOK_EVERY_MS = 50

type Reader = Pick<FeedHost, 'signal' | 'isBlocked'>

interface Turn {
  readonly reader: Reader
  readonly beganAt: number
}

/**
 * Paces the snapshots of one topic. A reader's place is taken when its snapshot begins, and expires with the history. So when
 * thousands return at once, they must wait here, with no place, and not for a connection of the app's pool.
 */
export class SnapshotLine {
  /** Those who wait, by their keys. The keys take turns. */
  readonly #waiting = new Map<string, Set<() => void>>()
  /** The snapshots that others wait for. */
  readonly #turns = new Set<Turn>()
  /** It grows for as long as more at once are no slower. */
  #width = LEAST_WIDTH
  #fastestMs = Infinity
  #last = { tookMs: 0, endedAt: 0 }
  #looking: NodeJS.Timeout | undefined

  /** Resolves when a snapshot may begin, to the function that says how it has ended. Rejects if the signal aborts first. */
  enter(keys: readonly string[], reader: Reader): Promise<(isWhole: boolean) => void> {
    const [group, { signal }] = [keys.join(), reader]
    return new Promise((resolve, reject) => {
      signal.throwIfAborted()
      const others = this.#waiting.get(group) ?? new Set()
      const leave = () => {
        signal.removeEventListener('abort', abort)
        if (others.delete(begin) && others.size === 0) this.#waiting.delete(group)
      }
      const abort = () => {
        leave()
        reject(signal.reason)
      }
      const begin = () => {
        leave()
        const turn = { reader, beganAt: performance.now() }
        this.#turns.add(turn)
        resolve((isWhole) => this.#end(turn, isWhole))
      }
      signal.addEventListener('abort', abort)
      this.#waiting.set(group, others.add(begin))
      this.#admit()
    })
  }

  #end(turn: Turn, isWhole: boolean): void {
    this.#turns.delete(turn)
    if (isWhole && this.#waiting.size > 0) this.#learn(performance.now() - turn.beganAt)
    this.#admit()
  }

  #learn(tookMs: number): void {
    this.#last = { tookMs, endedAt: performance.now() }
    this.#fastestMs = Math.min(this.#fastestMs, tookMs)
    const isQuick = tookMs < Math.max(QUICK_MS, 2 * this.#fastestMs)
    this.#width = Math.max(this.#width + (isQuick ? 1 : -1), LEAST_WIDTH)
  }

  #admit(): void {
    // A group that is set again comes up again in this loop.
    for (const [group, readers] of this.#waiting) {
      if (this.#turns.size >= this.#width) break
      const [begin] = readers
      begin!()
      if (this.#waiting.delete(group)) this.#waiting.set(group, readers)
    }
    if (this.#waiting.size > 0) {
      this.#looking ??= outsideRequests(() => setInterval(() => this.#passOver(), LOOK_EVERY_MS))
      return
    }
    clearInterval(this.#looking)
    this.#looking = undefined
    if (this.#turns.size >= LEAST_WIDTH) return
    this.#width = LEAST_WIDTH
    this.#fastestMs = Infinity
  }

  /** Stops waiting for the snapshots that hang, or whose readers are behind. They go on all the same. */
  #passOver(): void {
    const now = performance.now()
    const usualMs = now - this.#last.endedAt < MEMORY_MS ? this.#last.tookMs : 0
    for (const turn of this.#turns) {
      const hangs = now - turn.beganAt > Math.max(PATIENCE_MS, 4 * usualMs)
      if (hangs || turn.reader.isBlocked) this.#turns.delete(turn)
      if (hangs && this.#width < WIDTH_FOR_HANGS) this.#width++
    }
    this.#admit()
  }
}
