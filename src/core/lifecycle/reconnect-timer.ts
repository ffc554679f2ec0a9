import { MAX_DELAY_MS } from '../deadline.js'

/** A reconnect comes early by up to this share of the wait, and this long, so that readers do not all return together. */
const EARLY_SHARE = 0.05
const MAX_EARLY_MS = 1000

/** The time that a route has given to `ctx.reconnectAt`. */
export class ReconnectTimer {
  /** In epoch milliseconds. */
  readonly #time: number
  #timer: NodeJS.Timeout | undefined

  constructor(given: Date | number) {
    this.#time = given instanceof Date ? given.getTime() : given
    if (typeof this.#time !== 'number' || Number.isNaN(this.#time)) {
      throw new TypeError('ctx.reconnectAt() needs a Date, or epoch milliseconds')
    }
  }

  start(onTime: () => void): void {
    const leftMs = Math.max(this.#time - Date.now(), 0)
    const earlyMs = Math.random() * Math.min(EARLY_SHARE * leftMs, MAX_EARLY_MS)
    this.#timer = setTimeout(onTime, Math.min(Math.floor(leftMs - earlyMs), MAX_DELAY_MS))
  }

  stop(): void {
    clearTimeout(this.#timer)
  }
}
