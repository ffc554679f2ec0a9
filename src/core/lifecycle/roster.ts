/** A lifecycle, as shutdown sees it. */
export interface Member {
  /** In the roster. */
  place: number
  /** The grace period has begun. */
  retire(): void
  /** The grace period is over. */
  shutDown(): void
}

/**
 * The lifecycles that shutdown must wait for. A `Set` would hash each one, and rebuild its table over and over as they
 * come and go. Here a member keeps its own place, so that it can be found again without a search.
 */
export class Roster {
  /** Set once shutdown has begun. */
  isClosing = false
  #size = 0
  /** Never shortened, since V8 would give an empty array's memory back and ask for it again at the next request. */
  readonly #places: (Member | undefined)[] = []
  #onEmpty: (() => void) | undefined

  /** A copy, which stays as it is while members leave. */
  all(): Member[] {
    return this.#places.slice(0, this.#size) as Member[]
  }

  add(member: Member): void {
    member.place = this.#size++
    this.#places[member.place] = member
  }

  delete({ place }: Member): void {
    const last = this.#places[--this.#size]!
    last.place = place
    this.#places[place] = last
    this.#places[this.#size] = undefined
    if (this.#size === 0) this.#onEmpty?.()
  }

  /** Resolves when there is no member. Only the latest caller is told. */
  emptied(): Promise<void> {
    if (this.#size === 0) return Promise.resolve()
    return new Promise((resolve) => (this.#onEmpty = resolve))
  }
}
