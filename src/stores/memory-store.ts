import { performance } from 'node:perf_hooks'
import { within } from '../core/keys.js'
import { outsideRequests } from '../core/outside-requests.js'
import { storeError } from './errors.js'
import { MemorySeats } from './memory-seats.js'
import { MemoryTopics } from './memory-topics.js'
import { pack, unpack, type Packed } from './packed.js'
import { assertSizes, CANCELLED, DEFAULT_STREAM_BYTES, LOST, MAX_DISPLACED, PAGE_BYTES } from './store.js'
import type { Addition, Found, Named, Page, Progress, Receipt, Store, StoredEnding, StoreOptions } from './store.js'
import { Watchers } from './watchers.js'

export interface MemoryStoreOptions extends StoreOptions {
  /**
   * The most that all streams may hold together, past which new streams and new items fail. Topics have as much again,
   * past which they lose their oldest history. Default 256 MiB.
   */
  maxTotalBytes?: number | undefined
}

/** Roughly what V8 needs beside the text, so that many small streams and entries count too. */
const STREAM_OVERHEAD = 1024
const ENTRY_OVERHEAD = 64

interface Stored {
  readonly scope: string
  readonly retainMs: number
  /** Each with the position of its last event. */
  readonly entries: { events: Packed; position: number }[]
  bytes: number
  readAt: number
  ending?: StoredEnding
  expiry?: NodeJS.Timeout
  name?: string
  isSettled?: true
}

/** Keeps resumable streams, topics and seats in this process. It is the default; make one yourself to call `cancel`, or to change a limit. */
export function memoryStore(options: MemoryStoreOptions = {}): Store {
  within('memoryStore()', () => assertSizes(options, ['maxStreamBytes', 'maxTotalBytes']))
  return new MemoryStore(options.maxStreamBytes ?? DEFAULT_STREAM_BYTES, options.maxTotalBytes ?? 256 * 1024 * 1024)
}

class MemoryStore implements Store {
  readonly topics: MemoryTopics
  readonly seats = new MemorySeats()
  readonly maxStreamBytes: number
  readonly #maxTotalBytes: number
  readonly #streams = new Map<string, Stored>()
  /** The streams that have had each name, the newest last. */
  readonly #names = new Map<string, string[]>()
  readonly #watchers = new Watchers<boolean>()
  #totalBytes = 0

  constructor(maxStreamBytes: number, maxTotalBytes: number) {
    this.topics = new MemoryTopics(maxTotalBytes)
    this.maxStreamBytes = maxStreamBytes
    this.#maxTotalBytes = maxTotalBytes
  }

  async create(streamId: string, scope: string, retainMs: number): Promise<void> {
    const stream: Stored = { scope, retainMs, entries: [], bytes: 0, readAt: performance.now() }
    this.#charge(stream, STREAM_OVERHEAD)
    this.#streams.set(streamId, stream)
  }

  async discard(streamId: string): Promise<void> {
    this.#remove(streamId)
  }

  async append(streamId: string, { position, count, events, ending }: Addition): Promise<Receipt> {
    const stream = this.#streams.get(streamId)
    if (!stream || stream.ending) return { ending: stream?.ending ?? LOST, unreadMs: 0 }
    if (count > 0) {
      const packed = pack(events)
      this.#charge(stream, packed.length + ENTRY_OVERHEAD)
      stream.entries.push({ events: packed, position: position + count })
    }
    if (ending) this.#end(streamId, stream, ending)
    else if (count > 0) this.#watchers.notify(streamId, false)
    return { unreadMs: performance.now() - stream.readAt }
  }

  async read(streamId: string, scope: string, after: number): Promise<Page | undefined> {
    const stream = this.#streams.get(streamId)
    if (stream?.scope !== scope || after > (stream.entries.at(-1)?.position ?? 0)) return undefined
    stream.readAt = performance.now()
    const { entries } = stream
    let [events, position, index] = ['', after, firstAfter(entries, after)]
    for (; index < entries.length && events.length < PAGE_BYTES; index++) {
      events += entries[index]!.events
      position = entries[index]!.position
    }
    const more = index < entries.length
    return { events: unpack(events), position, more, ending: more ? undefined : stream.ending }
  }

  async touch(streamId: string): Promise<void> {
    const stream = this.#streams.get(streamId)
    if (stream) stream.readAt = performance.now()
  }

  /** A name goes when its stream does, so it needs no time of its own. */
  async name(name: string, { streamId }: Named, _ms: number, isRenewal: boolean): Promise<void> {
    const stream = this.#streams.get(streamId)
    if (!stream || isRenewal) return
    stream.name = name
    this.#names.set(name, [...(this.#names.get(name) ?? []).slice(-MAX_DISPLACED), streamId])
  }

  async claim(name: string, stream: Named, ms: number, expected: string | undefined): Promise<string | undefined> {
    const holder = this.#names.get(name)?.at(-1)
    if (holder !== undefined && holder !== expected) return holder
    await this.name(name, stream, ms, false)
    return undefined
  }

  async settle(streamId: string): Promise<void> {
    const stream = this.#streams.get(streamId)
    if (stream) stream.isSettled = true
  }

  async progressOf(streamId: string): Promise<Progress> {
    const stream = this.#streams.get(streamId)
    if (!stream || stream.isSettled) return 'over'
    return stream.ending ? 'ending' : 'running'
  }

  async unname(name: string, streamId: string): Promise<void> {
    const others = this.#names.get(name)?.filter((id) => id !== streamId)
    if (others?.length) this.#names.set(name, others)
  }

  async find(name: string): Promise<Found | undefined> {
    const streamId = this.#names.get(name)?.at(-1)
    if (streamId === undefined) return undefined
    const { scope, ending } = this.#streams.get(streamId)!
    return { streamId, scope, hasEnded: ending !== undefined }
  }

  watch(streamId: string, listener: (ended: boolean) => void): () => void {
    return this.#watchers.add(streamId, listener)
  }

  async cancel(streamId: string): Promise<boolean> {
    const stream = this.#streams.get(streamId)
    if (!stream || stream.ending) return false
    this.#end(streamId, stream, CANCELLED)
    return true
  }

  /** A name does not go back to an older stream just because the newest has expired. */
  #forget(name: string, streamId: string): void {
    if (this.#names.get(name)?.at(-1) === streamId) this.#names.delete(name)
    else void this.unname(name, streamId)
  }

  /** Nothing is evicted to make room: a stream that is still retained has been promised to its client. */
  #charge(stream: Stored, bytes: number): void {
    if (this.#totalBytes + bytes > this.#maxTotalBytes) {
      throw storeError('STORE_FULL', `The store of resumable streams is full, at ${this.#maxTotalBytes} bytes`)
    }
    this.#totalBytes += bytes
    stream.bytes += bytes
  }

  #end(streamId: string, stream: Stored, ending: StoredEnding): void {
    stream.ending = ending
    stream.expiry = outsideRequests(() => setTimeout(() => this.#remove(streamId), stream.retainMs).unref())
    this.#watchers.notify(streamId, true)
  }

  #remove(streamId: string): void {
    const stream = this.#streams.get(streamId)
    if (!stream) return
    clearTimeout(stream.expiry)
    this.#streams.delete(streamId)
    if (stream.name) this.#forget(stream.name, streamId)
    this.#totalBytes -= stream.bytes
  }
}

/** The index of the first entry that reaches past `position`. */
function firstAfter(entries: Stored['entries'], position: number): number {
  let [low, high] = [0, entries.length]
  while (low < high) {
    const middle = (low + high) >>> 1
    if (entries[middle]!.position > position) high = middle
    else low = middle + 1
  }
  return low
}
