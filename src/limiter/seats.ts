import { performance } from 'node:perf_hooks'
import { overloaded, type Refusal } from '../core/errors/refusal.js'
import { tooManyAtOnce } from './errors.js'
import type { Ledger } from './ledger.js'
import { Line } from './line.js'
import type { Asker, SharedCount } from './shared-count.js'

interface Limits {
  readonly max: number
  readonly maxPerKey: number
  readonly waitMs: number
}

/** One key on this instance. It is kept only while a request has need of it. */
interface Party {
  readonly key: string
  requests: number
  /** Its seats here, with those that the store has yet to confirm. */
  taken: number
  readonly shared: SharedCount | undefined
}

interface Ticket {
  readonly ticket: number
  readonly until: number
}

interface Waiter extends Ticket {
  /** Takes it out of the line, with a seat or without. */
  admit(): void
  refuse(): void
}

/** The seats of one limiter on this instance. A request takes one here first, and then has the store confirm it. */
export class Seats {
  active = 0
  readonly #limits: Limits
  readonly #ledger: Ledger | undefined
  readonly #parties = new Map<string, Party>()
  readonly #line = new Line<Party, Waiter>()
  #taken = 0
  #tickets = 0

  constructor(limits: Limits, ledger: Ledger | undefined) {
    this.#limits = limits
    this.#ledger = ledger
  }

  get waiting(): number {
    return this.#line.length
  }

  /** Resolves to the function that gives the seat back. Rejects with a refusal, or with the signal's reason. */
  async take(key: string, asker: Asker): Promise<() => Promise<unknown> | undefined> {
    const party = this.#join(key)
    const ticket = { ticket: this.#tickets++, until: performance.now() + this.#limits.waitMs }
    try {
      if (this.#hasRoomFor(party) && !this.#line.has(party)) this.#reserve(party)
      else await this.#wait(party, ticket, asker.signal)
      while (party.shared && !(await party.shared.take(asker))) {
        this.#release(party)
        await this.#wait(party, ticket, asker.signal)
      }
    } catch (error) {
      this.#leave(party)
      throw error
    }

    this.active++
    return () => {
      const telling = party.shared?.giveBack()
      this.active--
      this.#release(party)
      this.#leave(party)
      return telling
    }
  }

  /** Resolves once a seat is reserved. */
  #wait(party: Party, ticket: Ticket, signal: AbortSignal): Promise<void> {
    return new Promise((resolve, reject) => {
      signal.throwIfAborted()
      const leftMs = ticket.until - performance.now()
      if (leftMs <= 0) throw this.#refusalOf(party)

      const leaveLine = (settle: () => void) => () => {
        clearTimeout(timer)
        signal.removeEventListener('abort', abort)
        this.#line.remove(party, waiter)
        settle()
      }
      const abort = leaveLine(() => reject(signal.reason))
      const refuse = leaveLine(() => reject(this.#refusalOf(party)))
      const waiter = { ...ticket, refuse, admit: leaveLine(() => resolve(this.#reserve(party))) }
      const timer = leftMs === Infinity ? undefined : setTimeout(refuse, leftMs)
      signal.addEventListener('abort', abort)
      this.#line.add(party, waiter)?.refuse()
      party.shared?.watch(this.#admit)
      this.#admit()
    })
  }

  /** Gives the free seats to those who wait. */
  readonly #admit = (): void => {
    while (this.#taken < this.#limits.max) {
      const waiter = this.#line.next((party) => this.#hasRoomFor(party) && !party.shared?.isFull)
      if (!waiter) return
      waiter.admit()
    }
  }

  #hasRoomFor(party: Party): boolean {
    return this.#taken < this.#limits.max && party.taken < this.#limits.maxPerKey
  }

  /** A key that is at its own limit is told so, even if the instance is full too. */
  #refusalOf(party: Party): Refusal {
    const { max, maxPerKey } = this.#limits
    const isKeyFull = party.taken >= maxPerKey || party.shared?.isFull
    return isKeyFull || this.#taken < max ? tooManyAtOnce(maxPerKey) : overloaded()
  }

  #reserve(party: Party): void {
    party.taken++
    this.#taken++
  }

  #release(party: Party): void {
    party.taken--
    this.#taken--
    this.#admit()
  }

  #join(key: string): Party {
    const party = this.#parties.get(key) ?? { key, requests: 0, taken: 0, shared: this.#ledger?.open(key) }
    this.#parties.set(key, party)
    party.requests++
    return party
  }

  #leave(party: Party): void {
    if (--party.requests > 0) return
    this.#parties.delete(party.key)
    party.shared?.close()
  }
}
