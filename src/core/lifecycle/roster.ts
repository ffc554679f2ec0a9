/** A member keeps its own place, so that it can be found again without a search. */
export interface Member {
  place: number
}

/** The requests that are open. A `Set` would hash each one, and rebuild its table over and over as they come and go. */
export class Roster<T extends Member> {
  size = 0
  /** Never shortened, since V8 would give an empty array's memory back and ask for it again at the next request. */
  readonly #places: (T | undefined)[] = []

  /** A copy, which stays as it is while members leave. */
  all(): T[] {
    return this.#places.slice(0, this.size) as T[]
  }

  add(member: T): void {
    this.#places[(member.place = this.size++)] = member
  }

  delete({ place }: Member): void {
    const last = this.#places[--this.size]!
    this.#places[(last.place = place)] = last
    this.#places[this.size] = undefined
  }
}
