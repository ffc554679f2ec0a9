import { randomBytes } from 'node:crypto'
import { performance } from 'node:perf_hooks'
import { waitAtMost } from '../core/deadline.js'
import { logError } from '../core/errors/log-error.js'
import { succeeds } from '../core/values.js'
import type { SeatStore } from '../stores/seat-store.js'
import { SharedCount, type Asker, type Home } from './shared-count.js'

const PULSE_MS = 2000
/** With many keys the pulse slows down, so that it never costs the store more statements than this. */
const PULSES_A_SECOND = 2000
/** A count outlasts this many pulses. After them, a dead instance's seats are free. */
const LEASE_PULSES = 5
/** While the store is away, how long a request waits to see whether it is back. */
const PROBE_MS = 100

/** A Cluster that has lost one node seems to come and go with each key. */
const WARN_EVERY_MS = 60_000

const AWAY = "a limiter's store is not answering, so maxPerKey counts on this instance alone"

/** One limiter's dealings with its store. */
export class Ledger implements Home {
  readonly #store: SeatStore
  readonly #limit: number
  readonly #holder = randomBytes(6).toString('hex')
  readonly #counts = new Map<string, SharedCount>()
  /** Set while the store is away. */
  #outage: { readonly error: unknown } | undefined
  /** Then only one command is under way, or they would pile up in the client. */
  #probe: Promise<void> | undefined
  #warnedAt = -Infinity
  #restatedAt = -Infinity

  constructor(store: SeatStore, limit: number) {
    this.#store = store
    this.#limit = limit
  }

  /** Each call needs its `close`, before the next for that key. */
  open(key: string): SharedCount {
    const count = this.#counts.get(key) ?? new SharedCount(key, this)
    this.#counts.set(key, count)
    count.open()
    return count
  }

  forget(key: string): void {
    this.#counts.delete(key)
  }

  pulseMs(): number {
    return Math.ceil(Math.max(PULSE_MS, (1000 * this.#counts.size) / PULSES_A_SECOND))
  }

  listen(key: string, listener: () => void): () => void {
    return this.#store.listen(key, listener)
  }

  async state(key: string, held: number, wanted: number): Promise<number | undefined> {
    if (this.#outage) await waitAtMost((this.#probe ??= this.#tryAgain(key)), PROBE_MS)
    if (this.#outage) return undefined
    try {
      return await this.#hold(key, this.#holder, held, wanted)
    } catch (error) {
      this.#outage ??= { error }
      return undefined
    }
  }

  onUnconfirmed({ log }: Asker): void {
    const outage = this.#outage
    if (!outage || performance.now() - this.#warnedAt < WARN_EVERY_MS) return
    this.#warnedAt = performance.now()
    logError(log, 'warn', outage.error, {}, AWAY)
  }

  /** Once the store is back it is told of every seat, since it has missed some, and may have lost all. */
  async #tryAgain(key: string): Promise<void> {
    const isBack = await succeeds(this.#hold(key, 'probe', 0, 0))
    this.#probe = undefined
    if (!isBack) return
    this.#outage = undefined
    if (performance.now() - this.#restatedAt < this.pulseMs()) return
    this.#restatedAt = performance.now()
    for (const count of this.#counts.values()) void count.restate()
  }

  #hold(key: string, holder: string, held: number, wanted: number): Promise<number> {
    return this.#store.hold(key, { holder, held, wanted, limit: this.#limit, leaseMs: LEASE_PULSES * this.pulseMs() })
  }
}
