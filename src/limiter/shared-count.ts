import { waitAtMost } from '../core/deadline.js'
import { outsideRequests } from '../core/outside-requests.js'
import type { Context } from '../core/route/context.js'

/** How long a request's end waits for the store to hear of it, so that its caller's next one finds the seat free. */
const TELL_MS = 250

export type Asker = Pick<Context, 'signal' | 'log'>

/** What the counts of one limiter share. */
export interface Home {
  /** Resolves to how many of the wanted seats are granted, or to `undefined` if the store is away. Never rejects. */
  state(key: string, held: number, wanted: number): Promise<number | undefined>
  listen(key: string, listener: () => void): () => void
  /** Is told of each request that gets its seat without the store. */
  onUnconfirmed(asker: Asker): void
  pulseMs(): number
  forget(key: string): void
}

interface Ask {
  readonly asker: Asker
  readonly answer: (isGranted: boolean) => void
}

/** This instance's seats of one key, as the store knows them. Statements go one at a time, and each covers all that has changed. */
export class SharedCount {
  /** Whether the store has refused a seat, and none is known to have come free since. */
  isFull = false
  readonly #key: string
  readonly #home: Home
  #isOpen = false
  #held = 0
  readonly #asks = new Set<Ask>()
  /** Whether the store's count is to be stated again. */
  #isStale = false
  #stating: Promise<void> | undefined
  /** Counts the signs that a seat may be free. One can overtake the refusal that it outdates. */
  #signs = 0
  #onSign: (() => void) | undefined
  #unlisten: (() => void) | undefined
  #pulse: NodeJS.Timeout | undefined

  constructor(key: string, home: Home) {
    this.#key = key
    this.#home = home
  }

  open(): void {
    this.#isOpen = true
    this.#pulse = this.#nextPulse()
  }

  /** No request has need of it. It is forgotten once the store has been told. */
  close(): void {
    this.#isOpen = false
    this.#unlisten?.()
    this.#unlisten = this.#onSign = undefined
    clearTimeout(this.#pulse)
    if (!this.#stating) this.#home.forget(this.#key)
  }

  /** Resolves to whether the key has a seat left, and then it needs its `giveBack`. It is false too once the signal aborts. */
  take(asker: Asker): Promise<boolean> {
    const { signal } = asker
    if (signal.aborted) return Promise.resolve(false)
    return new Promise((resolve) => {
      const abort = () => ask.answer(false)
      const answer = (isGranted: boolean) => {
        signal.removeEventListener('abort', abort)
        this.#asks.delete(ask)
        if (isGranted) this.#held++
        resolve(isGranted)
      }
      const ask: Ask = { asker, answer }
      signal.addEventListener('abort', abort)
      this.#asks.add(ask)
      void this.restate()
    })
  }

  giveBack(): Promise<unknown> {
    this.#held--
    this.#noteSign()
    return waitAtMost(this.restate(), TELL_MS)
  }

  /** Calls `onSign` when a key that was full may no longer be, until it is closed. */
  watch(onSign: () => void): void {
    this.#onSign = onSign
    if (this.isFull) this.#unlisten ??= this.#home.listen(this.#key, () => this.#passSignOn())
  }

  /** Never rejects. */
  restate(): Promise<void> {
    this.#isStale = true
    return (this.#stating ??= outsideRequests(() => this.#stateAll()))
  }

  async #stateAll(): Promise<void> {
    // A seat that goes from one request to the next within this tick costs one statement.
    await Promise.resolve()
    while (this.#isStale) await this.#state()
    this.#stating = undefined
    if (!this.#isOpen) this.#home.forget(this.#key)
  }

  async #state(): Promise<void> {
    this.#isStale = false
    const [asks, signs] = [[...this.#asks], this.#signs]
    const granted = await this.#home.state(this.#key, this.#held, asks.length)

    const waiting = asks.filter((ask) => this.#asks.has(ask))
    const seats = granted ?? waiting.length
    if (seats > waiting.length) this.#isStale = true
    if (seats < asks.length && granted !== undefined && signs === this.#signs) this.isFull = true
    if (this.#onSign) this.watch(this.#onSign)
    for (const [index, { asker, answer }] of waiting.entries()) {
      if (granted === undefined) this.#home.onUnconfirmed(asker)
      answer(index < seats)
    }
  }

  #noteSign(): void {
    this.#signs++
    this.isFull = false
  }

  #passSignOn(): void {
    this.#noteSign()
    this.#onSign?.()
  }

  /** A pulse renews the lease. It also stands in for a message that was lost, or that a dead instance never sent. */
  #nextPulse(): NodeJS.Timeout {
    const beat = () => {
      this.#pulse = this.#nextPulse()
      if (this.#held > 0) void this.restate()
      if (this.isFull) this.#passSignOn()
    }
    return outsideRequests(() => setTimeout(beat, this.#home.pulseMs()).unref())
  }
}
