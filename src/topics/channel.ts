import { SharedBatch, type SharedItem } from './shared.js'
import { HISTORY_PAGE_BYTES, MIN_EVENT_BYTES } from '../stores/topic-store.js'
import type { Events, History, Position, Retention, TopicStore } from '../stores/topic-store.js'
import { ignore } from '../core/values.js'
import type { EventText } from './event-text.js'
import { toId } from './ids.js'
import { Recent } from './recent.js'

/** A key outlasts its next pulse by this much beside `retainMs`, since a pulse may be late. */
const LEASE_SLACK_MS = 2000

/** What the channels of one topic share. */
export interface Home {
  readonly store: TopicStore
  readonly retention: Retention
  readonly text: EventText
  /** How long a channel may go without a read. */
  pulseMs(): number
  /** Is told before a channel takes these in, and may have all channels `age`. */
  willHold(texts: readonly string[]): void
}

/** One key of a topic on this instance: one subscription and one copy of each event, for any number of readers. */
export class Channel {
  /** The newest event. It is missing until the store has answered. */
  head: Position | undefined
  /** The readers who have all that there is. Each is called once, when there may be more. */
  readonly waiting = new Set<() => void>()
  readonly #key: string
  readonly #home: Home
  readonly #recent = new Recent()
  readonly #unlisten: () => void
  /** The first offset that the store still had when it was last asked, and the last that the subscription has brought. */
  #oldest = 0
  #heard = 0
  /** As the last read gave them. */
  #server: string | undefined
  #earlier: readonly Position[] = []
  /** Set if the store has given one offset to two events. */
  #hasForked = false
  #lastPage: SharedBatch | undefined
  /** Reads go one at a time, so that their answers come in order. Whoever asks meanwhile shares the next. */
  #reading: Promise<void> | undefined
  #nextRefresh: Promise<void> | undefined
  #pulse: NodeJS.Timeout | undefined
  #pulseMs = 0

  constructor(key: string, home: Home) {
    this.#key = key
    this.#home = home
    this.#unlisten = home.store.listen(key, (events) => this.#onHeard(events))
    this.#schedulePulse()
  }

  /** Resolves once `head` is no older than this call. */
  refresh(): Promise<void> {
    return (this.#nextRefresh ??= this.#refresh())
  }

  /** Whether the events up to this position are those that lead to `head`, so that a reader can go on from it. */
  continues({ epoch, offset }: Position): boolean {
    const last = epoch === this.head?.epoch ? this.head : this.#earlier.find((end) => end.epoch === epoch)
    return last !== undefined && offset <= last.offset
  }

  /** The events after `offset` that are at hand, up to a page of them. */
  pageAfter(offset: number): SharedBatch | undefined {
    const { epoch, offset: head } = this.head!
    const last = this.#lastPage?.shared
    if (last?.[0]!.offset === offset + 1 && last.at(-1)!.offset === head) return this.#lastPage

    const items: SharedItem[] = []
    for (let length = 0; length < HISTORY_PAGE_BYTES;) {
      const item = this.#recent.get(offset + 1 + items.length)
      if (!item) break
      items.push(item)
      length += item.json.length + MIN_EVENT_BYTES
    }
    if (items.length === 0) return undefined
    return (this.#lastPage = new SharedBatch(items, (item) => toId([{ epoch, offset: item.offset }])))
  }

  /** Brings the event after `offset` to hand, unless another reader's read does. Says whether the store still has it. */
  async load(offset: number): Promise<boolean> {
    const isAtHand = () => this.#recent.get(offset + 1) !== undefined
    while (this.#reading && !isAtHand()) await this.#reading
    if (!isAtHand() && offset + 1 >= this.#oldest) await this.#read(offset)
    return isAtHand()
  }

  /** Lets go of the events that have been at hand since before the last call. */
  age(): void {
    this.#recent.age()
    this.#lastPage = undefined
  }

  close(): void {
    clearTimeout(this.#pulse)
    this.#unlisten()
  }

  /** A pulse keeps the key alive, and finds a last event whose message was lost. */
  #schedulePulse(): void {
    this.#pulseMs = this.#home.pulseMs()
    this.#pulse = setTimeout(() => {
      this.#schedulePulse()
      this.age()
      this.refresh().catch(ignore)
    }, this.#pulseMs).unref()
  }

  async #refresh(): Promise<void> {
    do await this.#reading?.catch(ignore)
    while (this.#reading)
    this.#nextRefresh = undefined
    await this.#read(undefined)
  }

  #read(after: number | undefined): Promise<void> {
    const { store, retention } = this.#home
    const reached = this.head && this.#hasForked ? { ...this.head, offset: Number.MAX_SAFE_INTEGER } : this.head
    const leaseMs = retention.retainMs + this.#pulseMs + LEASE_SLACK_MS
    return (this.#reading = store
      .read(this.#key, { after, reached, server: this.#server, leaseMs }, retention)
      .then((history) => this.#onRead(history))
      .finally(() => (this.#reading = undefined)))
  }

  #onRead(history: History): void {
    const { epoch, head, oldest, server, earlier = [] } = history
    if (epoch !== this.head?.epoch) {
      this.#recent.clear()
      this.#lastPage = undefined
      this.#heard = 0
      this.#hasForked = false
    }
    this.#oldest = oldest
    this.#server = server
    this.#earlier = earlier
    this.#keep(history)
    this.#advance({ epoch, offset: head })
  }

  /** A message that was lost needs nothing here: a reader finds that the event is not at hand, and loads it. */
  #onHeard(events: Events | undefined): void {
    const isOurs = events !== undefined && events.epoch === this.head?.epoch
    if (isOurs) this.#hasForked ||= this.#isFork(events)
    // A publisher that names no server keeps the epoch after a failover, so its events may follow some that are lost.
    if (!isOurs || this.#hasForked || events.server !== this.#server) {
      this.refresh().catch(ignore)
      return
    }
    const last = events.after + events.texts.length
    this.#heard = Math.max(this.#heard, last)
    this.#keep(events)
    this.#advance({ epoch: events.epoch, offset: last })
  }

  /** A message may come after a read has brought its events, but it never comes twice. */
  #isFork({ after, texts }: Events): boolean {
    const known = this.#recent.get(after + 1)
    return known ? known.json !== this.#home.text.read(texts[0]!, after + 1).json : after < this.#heard
  }

  #keep({ after, texts }: Events): void {
    if (texts.length === 0) return
    // Room is made first, so that the readers who wait for these events find them all.
    if (this.#recent.length >= this.#home.retention.maxBytes) this.age()
    this.#home.willHold(texts)
    for (const [index, text] of texts.entries()) {
      const offset = after + 1 + index
      if (!this.#recent.get(offset)) this.#recent.add(this.#home.text.read(text, offset))
    }
  }

  #advance(head: Position): void {
    if (head.epoch === this.head?.epoch && head.offset <= this.head.offset) return
    this.head = head
    for (const wake of this.waiting) wake()
    this.waiting.clear()
  }
}
