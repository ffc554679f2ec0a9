import { outsideRequests } from '../core/outside-requests.js'
import { heapBytesOf } from '../stores/packed.js'
import type { Retention, TopicStore } from '../stores/topic-store.js'
import { Channel, type Home } from './channel.js'
import type { EventText } from './event-text.js'
import { ResetWatch } from './resets.js'
import { SnapshotLine } from './snapshot-line.js'

const MIN_PULSE_MS = 100
const MAX_PULSE_MS = 2000
/** With many keys the pulse slows down, so that it never costs the store more reads than this. */
const PULSES_A_SECOND = 2000

/** All channels age when they have taken this much in, so that together they hold no more than twice as much. */
const GENERATION_BYTES = 32 * 1024 * 1024
/** Roughly what V8 needs for an event at hand: its text, its data and a frame, and the objects that hold them. */
const COPIES = 3
const EVENT_OVERHEAD = 512

/** The keys of one topic that have a reader on this instance. */
export class Channels implements Home {
  readonly store: TopicStore
  readonly retention: Retention
  readonly text: EventText
  readonly snapshots = new SnapshotLine()
  readonly resets: ResetWatch
  readonly #open = new Map<string, { channel: Channel; readers: number }>()
  #heldBytes = 0

  constructor(name: string, store: TopicStore, retention: Retention, text: EventText) {
    this.resets = new ResetWatch(name, retention)
    this.store = store
    this.retention = retention
    this.text = text
  }

  /** Each call needs its `leave`. */
  join(key: string): Channel {
    const open = this.#open.get(key) ?? { channel: outsideRequests(() => new Channel(key, this)), readers: 0 }
    this.#open.set(key, open)
    open.readers++
    return open.channel
  }

  leave(key: string): void {
    const open = this.#open.get(key)!
    if (--open.readers > 0) return
    this.#open.delete(key)
    open.channel.close()
  }

  pulseMs(): number {
    const usualMs = Math.min(Math.max(this.retention.retainMs / 4, MIN_PULSE_MS), MAX_PULSE_MS)
    return Math.ceil(Math.max(usualMs, (1000 * this.#open.size) / PULSES_A_SECOND))
  }

  willHold(texts: readonly string[]): void {
    if (this.#heldBytes >= GENERATION_BYTES) {
      for (const { channel } of this.#open.values()) channel.age()
      this.#heldBytes = 0
    }
    for (const text of texts) this.#heldBytes += COPIES * heapBytesOf(text) + EVENT_OVERHEAD
  }
}
