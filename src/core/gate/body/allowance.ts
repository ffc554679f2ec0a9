/** Memory that the requests of a process share. Whoever finds too little of it left waits in line. */
export class Allowance {
  #left: number
  readonly #line = new Set<{ size: number; start: () => void }>()

  constructor(total: number) {
    this.#left = total
  }

  /**
   * Calls `onTurn`, at once or when `size` is free. Gives a function that frees it again, or gives up the place in line.
   *
   * @param size No more than the total.
   */
  take(size: number, onTurn: () => void): () => void {
    let held = 0
    const start = () => {
      held = size
      this.#left -= size
      onTurn()
    }
    const place = { size, start }
    this.#line.add(place)
    this.#serve()
    return () => {
      this.#line.delete(place)
      this.#left += held
      held = 0
      this.#serve()
    }
  }

  #serve(): void {
    for (const place of this.#line) {
      if (place.size > this.#left) return
      this.#line.delete(place)
      place.start()
    }
  }
}
