import { performance } from 'node:perf_hooks'
import { setImmediate } from 'node:timers/promises'
import { outsideRequests } from '../core/outside-requests.js'
import { storeError } from './errors.js'
import { pack, unpack, type Packed } from './packed.js'
import { HISTORY_PAGE_BYTES, newEpoch, sizeOf } from './topic-store.js'
import type { Events, History, Query, Retention, TopicStore } from './topic-store.js'
import { Watchers } from './watchers.js'

/** Roughly what V8 needs beside the text, so that many small keys and events count too. */
const KEY_OVERHEAD = 1024
const EVENT_OVERHEAD = 160
/** Room is made in one go, down to this share of the limit. */
const AFTER_EVICTION = 0.9

interface Log {
  readonly epoch: string
  head: number
  /** By offset. They end at `head`, and have no gap. */
  readonly events: Map<number, { text: Packed; size: number; at: number }>
  bytes: number
  /** Runs `retainMs` after the last event or the last reader. */
  readonly expiry: NodeJS.Timeout
}

/** The topics of a memory store. When it is full, the keys that were published to longest ago lose their history. */
export class MemoryTopics implements TopicStore {
  readonly #maxTotalBytes: number
  /** The one that was last appended to comes last. */
  readonly #logs = new Map<string, Log>()
  readonly #watchers = new Watchers<Events>()
  #totalBytes = 0

  constructor(maxTotalBytes: number) {
    this.#maxTotalBytes = maxTotalBytes
  }

  async append(key: string, texts: readonly string[], retention: Retention): Promise<void> {
    const at = performance.now()
    const events = texts.map((text) => ({ text: pack(text), size: sizeOf(text), at }))
    if (events.some(({ size }) => size + EVENT_OVERHEAD + KEY_OVERHEAD > this.#maxTotalBytes)) {
      throw storeError('STORE_FULL', `The store is too small for this event, at ${this.#maxTotalBytes} bytes`)
    }
    const log = this.#logOf(key, retention)
    const after = log.head
    for (const event of events) {
      log.events.set(++log.head, event)
      log.bytes += event.size
      this.#totalBytes += event.size + EVENT_OVERHEAD
    }
    log.expiry.refresh()
    this.#logs.delete(key)
    this.#logs.set(key, log)
    this.#trim(log, retention)
    this.#makeRoom()
    this.#watchers.notify(key, { epoch: log.epoch, after, texts })
    // A loop that publishes would otherwise never let a reader have its turn.
    await setImmediate()
  }

  async read(key: string, { after }: Query, retention: Retention): Promise<History> {
    const log = this.#logOf(key, retention)
    log.expiry.refresh()
    this.#trim(log, retention)
    this.#makeRoom()
    const texts: string[] = []
    for (let size = 0; after !== undefined && size < HISTORY_PAGE_BYTES;) {
      const event = log.events.get(after + 1 + texts.length)
      if (!event) break
      texts.push(unpack(event.text))
      size += event.size
    }
    return { epoch: log.epoch, head: log.head, oldest: oldestOf(log), after: after ?? log.head, texts }
  }

  listen(key: string, listener: (events: Events) => void): () => void {
    const remove = this.#watchers.add(key, listener)
    return () => {
      remove()
      this.#logs.get(key)?.expiry.refresh()
    }
  }

  #logOf(key: string, { retainMs }: Retention): Log {
    const known = this.#logs.get(key)
    if (known) return known
    const expiry = outsideRequests(() => setTimeout(() => this.#drop(key, log), retainMs).unref())
    const log: Log = { epoch: newEpoch(), head: 0, events: new Map(), bytes: 0, expiry }
    this.#logs.set(key, log)
    this.#totalBytes += KEY_OVERHEAD
    return log
  }

  #trim(log: Log, { retainMs, maxBytes }: Retention): void {
    const since = performance.now() - retainMs
    const isOver = () => log.bytes > maxBytes && log.events.size > 1
    while (log.events.size > 0 && (isOver() || log.events.get(oldestOf(log))!.at <= since)) this.#dropOldest(log)
  }

  #makeRoom(): void {
    if (this.#totalBytes <= this.#maxTotalBytes) return
    for (const [key, log] of this.#logs) {
      if (this.#totalBytes <= AFTER_EVICTION * this.#maxTotalBytes) return
      this.#drop(key, log)
    }
  }

  /** A key that has a reader keeps its epoch and its head. */
  #drop(key: string, log: Log): void {
    while (log.events.size > 0) this.#dropOldest(log)
    if (this.#watchers.has(key)) return
    clearTimeout(log.expiry)
    this.#logs.delete(key)
    this.#totalBytes -= KEY_OVERHEAD
  }

  #dropOldest(log: Log): void {
    const offset = oldestOf(log)
    const { size } = log.events.get(offset)!
    log.events.delete(offset)
    log.bytes -= size
    this.#totalBytes -= size + EVENT_OVERHEAD
  }
}

function oldestOf({ head, events }: Log): number {
  return head - events.size + 1
}
