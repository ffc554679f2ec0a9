/** How many more requests may be open under one `maxOpen`. That of a route also counts against its mount's. */
export class Capacity {
  #free: number
  readonly #outer: Capacity | undefined

  constructor(maxOpen: number, outer?: Capacity) {
    this.#free = maxOpen
    this.#outer = outer
  }

  /** Says whether there was room. If so, it needs its `release`. */
  take(): boolean {
    if (this.#free === 0 || this.#outer?.take() === false) return false
    this.#free--
    return true
  }

  release(): void {
    this.#free++
    this.#outer?.release()
  }
}
