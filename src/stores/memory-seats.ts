import type { Holding, SeatStore } from './seat-store.js'
import { Watchers } from './watchers.js'

/** The seats of a memory store. They need no lease, since their holders end with it. */
export class MemorySeats implements SeatStore {
  readonly #counts = new Map<string, Map<string, number>>()
  readonly #watchers = new Watchers<void>()

  async hold(key: string, { holder, held, wanted, limit }: Holding): Promise<number> {
    const counts = this.#counts.get(key) ?? new Map<string, number>()
    const before = counts.get(holder) ?? 0
    counts.delete(holder)
    let taken = held
    for (const count of counts.values()) taken += count
    const granted = Math.max(Math.min(wanted, limit - taken), 0)

    if (held + granted > 0) counts.set(holder, held + granted)
    if (counts.size > 0) this.#counts.set(key, counts)
    else this.#counts.delete(key)
    if (held + granted < before) this.#watchers.notify(key)
    return granted
  }

  listen(key: string, listener: () => void): () => void {
    return this.#watchers.add(key, listener)
  }
}
