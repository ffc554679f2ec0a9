/** A queue of bounded size, whose every operation takes the same time however full it is. */
export class Ring<Item> {
  size = 0
  readonly #capacity: number
  readonly #slots: (Item | undefined)[] = []
  #head = 0

  constructor(capacity: number) {
    this.#capacity = capacity
  }

  get full(): boolean {
    return this.size === this.#capacity
  }

  push(item: Item): void {
    this.#slots[(this.#head + this.size++) % this.#capacity] = item
  }

  shift(): Item {
    const item = this.#slots[this.#head] as Item
    this.#slots[this.#head] = undefined
    // Starting over when empty keeps the slots as few as the longest backlog.
    this.#head = --this.size === 0 ? 0 : (this.#head + 1) % this.#capacity
    return item
  }

  clear(): void {
    this.#slots.length = this.#head = this.size = 0
  }
}
