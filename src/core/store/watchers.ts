export type Listener = (ended: boolean) => void

/** Who in this process is waiting on which stream. */
export class Watchers {
  readonly #byStream = new Map<string, Set<Listener>>()

  has(streamId: string): boolean {
    return this.#byStream.has(streamId)
  }

  get isEmpty(): boolean {
    return this.#byStream.size === 0
  }

  add(streamId: string, listener: Listener): () => void {
    const listeners = this.#byStream.get(streamId) ?? new Set()
    this.#byStream.set(streamId, listeners.add(listener))
    return () => {
      if (listeners.delete(listener) && listeners.size === 0) this.#byStream.delete(streamId)
    }
  }

  notify(streamId: string, ended: boolean): void {
    this.#byStream.get(streamId)?.forEach((listener) => listener(ended))
  }
}
