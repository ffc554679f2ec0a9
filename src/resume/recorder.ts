import type { Chunk } from '../core/exchange.js'
import type { Encoder } from '../core/formats/format.js'
import { addItem, frameOfCheckpoint, itemOf } from '../core/formats/frames.js'
import { Group } from '../core/output/group.js'
import type { OutputSchema } from '../core/output/output-schema.js'
import { isCheckpoint, isEvent } from '../core/source/items.js'
import type { ItemWriter } from '../core/source/pump.js'
import type { StreamWriter } from '../core/wire/stream-writer.js'
import type { Receipt, Store, StoredEnding } from '../stores/store.js'
import { resumeError } from './failures.js'
import type { ResumableFormat } from './format.js'
import { Tap } from './tap.js'

/** While this much is waiting to be appended, the source is not pulled. */
const GROUP_SIZE = 64 * 1024

/** Appends the items of a source to the store. One append is under way at a time, and takes all that has gathered. */
export class Recorder implements ItemWriter {
  readonly format: ResumableFormat
  items = 0
  bytes = 0
  ended = false
  /** Set if the format lets the store lag behind the first response. */
  readonly tap: Tap | undefined
  readonly #store: Store
  readonly #streamId: string
  readonly #output: OutputSchema
  readonly #encoder: Encoder
  /** The first response. It opens as that of any stream would. */
  readonly #response: StreamWriter
  #onReceipt: ((receipt: Receipt) => void) | undefined
  #onBroken: ((error: Error) => void) | undefined
  readonly #frame = new Group()
  #events = ''
  #stored = 0
  /** How many items wait, as the stream's preamble. Stored, they would open the first response. */
  #held = 0
  #lag: NodeJS.Timeout | undefined
  #appending: Promise<void> | undefined
  /** Once an append has failed, later events must not be stored: they would follow a gap. */
  #broken: Error | undefined
  #wake: (() => void) | undefined

  constructor(store: Store, streamId: string, format: ResumableFormat, output: OutputSchema, response: StreamWriter) {
    this.format = format
    this.#store = store
    this.#streamId = streamId
    this.#output = output
    this.#encoder = format.encoder(output)
    this.#response = response
    if (format.resume!.lagMs) this.tap = new Tap(() => this.#flushSoon())
  }

  /** @param onBroken Called when the stream cannot go on, through no fault of its source. */
  start(onReceipt: (receipt: Receipt) => void, onBroken: (error: Error) => void): void {
    this.#onReceipt = onReceipt
    this.#onBroken = onBroken
  }

  /** Whether it has had an item that is more than a preamble. */
  get hasBegun(): boolean {
    return this.items > this.#held
  }

  get blocked(): boolean {
    return !this.ended && this.#events.length >= GROUP_SIZE
  }

  drained(): Promise<void> {
    return new Promise((resolve) => (this.#wake = resolve))
  }

  begin(): void {
    this.#response.begin()
  }

  open(): void {
    this.#response.open()
  }

  add(yielded: unknown): void {
    // The ids will be headgate's own.
    if (isCheckpoint(yielded)) {
      frameOfCheckpoint(yielded, undefined, this.items)
      return
    }
    addItem(this.#frame, this.#encoder, this.#output, isEvent(yielded) ? yielded.withoutId() : yielded)
    const event = this.#frame.takeWhole()
    assertOneEvent(event)
    const size = Buffer.byteLength(event)
    const limit = this.#store.maxStreamBytes
    if (this.bytes + size > limit) {
      return this.#onBroken!(resumeError('STREAM_TOO_LARGE', `A resumable stream may hold at most ${limit} bytes`))
    }
    const isPreamble = this.#held === this.items && this.#encoder.isPreamble?.(itemOf(yielded))
    if (!isPreamble) this.open()
    this.#events += event
    this.bytes += size
    this.items++
    this.#held = isPreamble && this.bytes < GROUP_SIZE ? this.items : 0
    this.tap?.add(event)
    if (this.#held > 0) return
    this.tap?.release()
    this.#flushSoon()
  }

  finish(): void {
    // Each response writes the last bytes for itself. Only this encoder has seen the items, and throws if some lack.
    if (!this.ended) this.#encoder.end?.()
    this.#held = 0
    this.tap?.release()
  }

  /** Appends what has gathered, even if that is nothing: the receipt says how the stream stands. */
  flush(): void {
    if (!this.ended) this.#appending ??= this.#appendAll()
  }

  /** Takes no more items. */
  stop(): void {
    this.ended = true
    clearTimeout(this.#lag)
    this.#wake?.()
  }

  /** Appends the rest and the ending. Resolves to the ending that stood before, if any; rejects if an append failed. */
  async close(ending: StoredEnding): Promise<StoredEnding | undefined> {
    await this.#appending
    if (this.#broken) throw this.#broken
    return (await this.#append(ending)).ending
  }

  /** Ends a stream whose appends have failed, after the events that it does hold. */
  async cut(ending: StoredEnding): Promise<void> {
    await this.#store.append(this.#streamId, { position: this.#stored, count: 0, events: '', ending })
  }

  get #hasMore(): boolean {
    return this.#events !== '' && this.#held === 0 && !this.ended
  }

  /** Once the first response has left, whoever reads does so from the store. */
  get #mayLag(): boolean {
    return this.tap !== undefined && this.tap.closedAt === undefined && !this.blocked
  }

  #flushSoon(): void {
    if (!this.#hasMore) return
    if (!this.#mayLag) return this.flush()
    this.#lag ??= setTimeout(() => {
      this.#lag = undefined
      this.flush()
    }, this.format.resume!.lagMs)
  }

  async #appendAll(): Promise<void> {
    try {
      do {
        // The tick comes when the source has nothing more ready.
        await new Promise((resolve) => process.nextTick(resolve))
        this.#onReceipt!(await this.#append())
      } while (this.#hasMore && !this.#mayLag)
    } catch (error) {
      this.#broken = error as Error
      this.#onBroken!(this.#broken)
    }
    this.#appending = undefined
    this.#flushSoon()
  }

  async #append(ending?: StoredEnding): Promise<Receipt> {
    const events = this.#held > 0 ? '' : this.#events
    const addition = { position: this.#stored, count: this.items - this.#held - this.#stored, events, ending }
    if (events) this.#events = ''
    this.#wake?.()
    const receipt = await this.#store.append(this.#streamId, addition)
    this.#stored += addition.count
    return receipt
  }
}

/** Readers count events by their blank lines, so any other frame would shift every later id. */
function assertOneEvent(frame: Chunk): asserts frame is string {
  if (typeof frame === 'string' && frame.length > 2 && frame.indexOf('\n\n') === frame.length - 2) return
  throw new TypeError('A format with resume must encode each item as one string that ends in its only blank line')
}
