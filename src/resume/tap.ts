import { performance } from 'node:perf_hooks'
import { DONE } from '../stores/store.js'
import type { EventReader, Events } from './store-reader.js'

/**
 * Gives the first response its events straight from the producer, for a format whose store may lag. It holds what that
 * response has yet to take, which `maxStreamBytes` bounds.
 */
export class Tap implements EventReader {
  /** When the first response ended. */
  closedAt: number | undefined
  readonly #onClose: () => void
  #events: string[] = []
  #isReady = false
  #hasEnded = false
  #wake: (() => void) | undefined

  constructor(onClose: () => void) {
    this.#onClose = onClose
  }

  add(event: string): void {
    if (this.closedAt === undefined) this.#events.push(event.slice(0, -2))
  }

  /** Lets the events so far be read. */
  release(): void {
    this.#isReady = true
    this.#wake?.()
  }

  /** The producer has ended. It says itself how. */
  end(): void {
    this.#hasEnded = true
    this.#wake?.()
  }

  async read(): Promise<Events> {
    const events = this.#isReady ? this.#events.splice(0) : []
    this.#isReady = false
    return { events, ending: this.#hasEnded ? DONE : undefined }
  }

  changed(): Promise<void> | undefined {
    return this.#isReady || this.#hasEnded ? undefined : new Promise((resolve) => (this.#wake = resolve))
  }

  close(): void {
    if (this.closedAt !== undefined) return
    this.closedAt = performance.now()
    this.#events = []
    this.end()
    this.#onClose()
  }
}
