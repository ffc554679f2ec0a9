import { ignore } from '../core/values.js'
import type { Cursor } from './ids.js'
import type { Page, Store, StoredEnding } from '../stores/store.js'

export interface Events {
  /** Each without its blank line. */
  readonly events: readonly string[]
  readonly ending: StoredEnding | undefined
}

/** Where a relay gets its events: the store, or the producer's tap. */
export interface EventReader {
  /** Gives `undefined` if the stream cannot be had with no gap. */
  read(): Promise<Events | undefined>
  /** Resolves when another read is worth making, or the reader has been closed. */
  changed(): Promise<void> | undefined
  close(): void
}

/** Follows one stream in the store from a position, and keeps the store told that it has a reader. */
export class StoreReader implements EventReader {
  readonly #store: Store
  readonly #streamId: string
  /** Those that the stream may have, and after the first read the one that it has. */
  #scopes: readonly string[]
  readonly #pulse: NodeJS.Timeout
  readonly #unwatch: () => void
  #position: number
  /** Whether the store may hold more than the last read gave. */
  #stale = true
  #wake: (() => void) | undefined

  constructor(store: Store, { streamId, position }: Cursor, scopes: readonly string[], pulseMs: number) {
    this.#store = store
    this.#streamId = streamId
    this.#scopes = scopes
    this.#position = position
    this.#unwatch = store.watch(streamId, () => this.#nudge())
    // A read also finds a producer that has died, and makes up for a notification that was lost.
    this.#pulse = setInterval(() => (this.#wake ? this.#nudge() : this.#touch()), pulseMs)
  }

  changed(): Promise<void> | undefined {
    return this.#stale ? undefined : new Promise((resolve) => (this.#wake = resolve))
  }

  async read(): Promise<Events | undefined> {
    this.#stale = false
    const page = await this.#page()
    if (!page) return undefined
    const all = page.events.split('\n\n')
    const first = all.length - 1 - (page.position - this.#position)
    if (first < 0) return undefined
    if (page.more) this.#stale = true
    this.#position = page.position
    return { events: all.slice(first, -1), ending: page.ending }
  }

  close(): void {
    clearInterval(this.#pulse)
    this.#unwatch()
    this.#nudge()
  }

  async #page(): Promise<Page | undefined> {
    for (const scope of this.#scopes) {
      const page = await this.#store.read(this.#streamId, scope, this.#position)
      if (!page) continue
      this.#scopes = [scope]
      return page
    }
    return undefined
  }

  #touch(): void {
    this.#store.touch(this.#streamId).catch(ignore)
  }

  #nudge(): void {
    this.#stale = true
    this.#wake?.()
    this.#wake = undefined
  }
}
