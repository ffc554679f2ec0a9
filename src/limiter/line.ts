/** Past this, a request is refused without a wait. */
const MAX_WAITING = 1000

export interface Waiter {
  /** The lower, the longer it has waited. */
  readonly ticket: number
}

/** The requests that wait for a seat, by their party, each party's oldest first. */
export class Line<Party extends { readonly taken: number }, One extends Waiter> {
  length = 0
  readonly #byParty = new Map<Party, One[]>()

  has(party: Party): boolean {
    return this.#byParty.has(party)
  }

  /** Gives the one who must go if the line is too long: the newest of the party that has the most. So no party can fill it. */
  add(party: Party, waiter: One): One | undefined {
    const own = this.#byParty.get(party) ?? []
    own.splice(own.findLastIndex(({ ticket }) => ticket < waiter.ticket) + 1, 0, waiter)
    this.#byParty.set(party, own)
    if (++this.length <= MAX_WAITING) return undefined

    let longest = own
    for (const other of this.#byParty.values()) if (other.length > longest.length) longest = other
    return longest.at(-1)
  }

  remove(party: Party, waiter: One): void {
    const own = this.#byParty.get(party)!
    own.splice(own.indexOf(waiter), 1)
    if (own.length === 0) this.#byParty.delete(party)
    this.length--
  }

  /** Among the parties that `mayEnter`, one of that which has taken the fewest seats, and then the oldest. */
  next(mayEnter: (party: Party) => boolean): One | undefined {
    let [best, fewest]: [One | undefined, number] = [undefined, Infinity]
    for (const [party, [oldest]] of this.#byParty) {
      const isBetter = party.taken < fewest || (party.taken === fewest && oldest!.ticket < best!.ticket)
      if (isBetter && mayEnter(party)) [best, fewest] = [oldest, party.taken]
    }
    return best
  }
}
