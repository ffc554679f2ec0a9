import type { SharedItem } from './shared.js'
import { MIN_EVENT_BYTES } from '../stores/topic-store.js'

/** The events of one key that an instance has at hand, by offset. Each stays until `age` has been called twice. */
export class Recent {
  /** Of the events that have come since the last `age`. */
  length = 0
  #young: Map<number, SharedItem> | undefined
  #old: Map<number, SharedItem> | undefined

  get(offset: number): SharedItem | undefined {
    return this.#young?.get(offset) ?? this.#old?.get(offset)
  }

  add(item: SharedItem): void {
    this.#young ??= new Map()
    this.#young.set(item.offset, item)
    this.length += Math.max(item.json.length, MIN_EVENT_BYTES)
  }

  age(): void {
    this.#old = this.#young
    this.#young = undefined
    this.length = 0
  }

  clear(): void {
    this.age()
    this.age()
  }
}
