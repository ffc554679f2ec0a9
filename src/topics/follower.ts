import { sleep, spread } from '../core/deadline.js'
import { HttpError } from '../core/errors/http-error.js'
import type { Channel } from './channel.js'
import type { Channels } from './channels.js'
import { parseId, toId } from './ids.js'
import { awaitTurn } from './sweep.js'

/** The least wait before a reader asks again, while the store is away. */
const RETRY_MS = 500

/** Where a reader is in one key. */
export interface Place {
  readonly channel: Channel
  epoch: string
  offset: number
}

/** One response's places in the keys that it follows. It holds no events. Whatever waits here ends with the signal. */
export class Follower {
  readonly places: readonly Place[]
  readonly #channels: Channels
  readonly #keys: readonly string[]
  readonly #signal: AbortSignal
  readonly #onOutage: (error: unknown) => void
  /** Ends the wait that is under way. */
  #wake: (() => void) | undefined
  #shortcut: (() => boolean) | undefined
  #isQueued = false

  /** @param onOutage Called when the reader begins to wait for a store that is away. */
  constructor(channels: Channels, keys: readonly string[], signal: AbortSignal, onOutage: (error: unknown) => void) {
    this.#channels = channels
    this.#keys = keys
    this.#signal = signal
    this.#onOutage = onOutage
    this.places = keys.map((key) => ({ channel: channels.join(key), epoch: '', offset: 0 }))
    signal.addEventListener('abort', this.#endWait)
  }

  get id(): string {
    return toId(this.places)
  }

  /** Goes to the newest events. With no place to wait at, a reader for whom the store is away is asked to come back. */
  async startNow(): Promise<void> {
    try {
      await this.#unlessAborted(this.#refresh())
    } catch (error) {
      throw error instanceof HttpError ? withRetryAfter(error) : error
    }
    this.skipToHead()
  }

  /** Goes to where an id says, and says whether that is a place in these keys. */
  async startAt(id: string): Promise<boolean> {
    const positions = parseId(id, this.places.length)
    const isKnown = () =>
      positions !== undefined && this.places.every(({ channel }, index) => channel.continues(positions[index]!))
    // The id may come from an instance that is a little ahead of this one.
    if (!isKnown()) await this.#patiently(() => this.#refresh())
    if (!isKnown()) return false
    this.places.forEach((place, index) => Object.assign(place, positions![index]))
    return true
  }

  skipToHead(): void {
    for (const place of this.places) Object.assign(place, place.channel.head)
  }

  /**
   * Resolves when there is something new and the sweep has come to this reader, or the signal has aborted.
   *
   * @param shortcut Is offered each turn first. If it takes one, the wait goes on.
   */
  turn(shortcut?: () => boolean): Promise<void> {
    return new Promise((resolve) => {
      this.#wake = resolve
      this.#shortcut = shortcut
      this.#waitForNews()
    })
  }

  /** Has the next event of a key brought from the store. Says whether it was still there. */
  load({ channel, offset }: Place): Promise<boolean> {
    return this.#patiently(() => channel.load(offset))
  }

  close(): void {
    this.#signal.removeEventListener('abort', this.#endWait)
    for (const { channel } of this.places) channel.waiting.delete(this.#queue)
    for (const key of this.#keys) this.#channels.leave(key)
  }

  #waitForNews(): void {
    if (this.places.some(isBehind)) this.#queue()
    else for (const { channel } of this.places) channel.waiting.add(this.#queue)
  }

  readonly #queue = (): void => {
    if (this.#isQueued || !this.#wake) return
    this.#isQueued = true
    awaitTurn(this.#onTurn)
  }

  readonly #onTurn = (): void => {
    this.#isQueued = false
    if (this.#wake && this.#shortcut?.()) return this.#waitForNews()
    this.#endWait()
  }

  readonly #endWait = (): void => {
    this.#wake?.()
    this.#wake = undefined
  }

  #refresh(): Promise<unknown> {
    return Promise.all(this.places.map(({ channel }) => channel.refresh()))
  }

  async #patiently<Result>(ask: () => Promise<Result>): Promise<Result> {
    for (let tries = 0; ; tries++) {
      try {
        return await this.#unlessAborted(ask())
      } catch (error) {
        this.#signal.throwIfAborted()
        if (tries === 0) this.#onOutage(error)
        await sleep(spread(RETRY_MS), this.#signal)
      }
    }
  }

  #unlessAborted<Result>(pending: Promise<Result>): Promise<Result> {
    const signal = this.#signal
    return new Promise((resolve, reject) => {
      const abort = () => reject(signal.reason)
      signal.addEventListener('abort', abort)
      void pending.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort))
    })
  }
}

/** Moves a place into its key's present epoch, unless it is past what the two share. Says whether it has. */
export function carryOver(place: Place): boolean {
  if (!place.channel.continues(place)) return false
  place.epoch = place.channel.head!.epoch
  return true
}

export function isBehind({ channel, epoch, offset }: Place): boolean {
  return channel.head!.offset > offset || channel.head!.epoch !== epoch
}

function withRetryAfter({ status, message, code, cause }: HttpError): HttpError {
  return new HttpError(status, message, { code, cause, headers: { 'retry-after': spread(1) } })
}
