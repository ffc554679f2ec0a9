import type { Problem } from '../errors/http-error.js'
import type { Chunk } from '../exchange.js'
import type { Encoder, Format } from '../formats/format.js'
import { addItem, frameOfCheckpoint, isEncodedBatch, itemOf } from '../formats/frames.js'
import type { Offer } from '../gate/negotiate.js'
import type { Limits } from '../route/limits.js'
import { Group } from '../output/group.js'
import type { ItemInfo, OutputSchema } from '../output/output-schema.js'
import { isCheckpoint, type Batch, type Checkpoint } from '../source/items.js'
import type { ItemWriter } from '../source/pump.js'
import type { Connection } from './connection.js'
import { measured } from './measured.js'
import type { Reply } from './reply.js'

const GROUP_SIZE = 32 * 1024
const DEFAULT_OPEN_AFTER_MS = 1000

/** Turns the items of one response into frames, and decides when they are written. */
export class StreamWriter implements ItemWriter {
  readonly format: Format
  items = 0
  /** May be set before the first item, for a format whose encoder depends on the request. */
  makeEncoder: ((items: ItemInfo) => Encoder) | undefined
  /** Whether anything has been written. */
  hasFlowed = false
  /** `opened` has settled the status; only `flowing` has written anything. */
  #state: 'waiting' | 'opened' | 'flowing' | 'ended' = 'waiting'
  readonly #offer: Offer
  readonly #output: OutputSchema
  readonly #limits: Limits
  readonly #reply: Reply
  readonly #connection: Connection
  readonly #group = new Group()
  /** Set once there is an item, or the response has opened. */
  #encoder: Encoder | undefined
  #flushScheduled = false
  #expectsReconnect = false
  /** Opens a quiet stream, and after that keeps it alive. */
  #timer: NodeJS.Timeout | undefined

  constructor(offer: Offer, output: OutputSchema, limits: Limits, reply: Reply) {
    this.format = offer.format
    this.#offer = offer
    this.#output = output
    this.#limits = limits
    this.#reply = reply
    this.#connection = reply.connection
  }

  get ended(): boolean {
    return this.#state === 'ended'
  }

  get blocked(): boolean {
    return this.#connection.blocked
  }

  drained(): Promise<void> {
    return this.#connection.drained()
  }

  begin(): void {
    this.#scheduleFlush()
  }

  open(): void {
    if (this.#state !== 'waiting') return
    this.#settle(this.#encoder ?? this.#prepare())
    this.#flush()
  }

  add(yielded: unknown): void {
    const encoder = this.#encoder ?? this.#prepare()
    if (isCheckpoint(yielded)) return this.#addCheckpoint(yielded, encoder)
    addItem(this.#group, encoder, this.#output, yielded)
    this.items++
    if (this.#state === 'waiting') {
      this.#encoder = encoder
      if (this.#group.size < GROUP_SIZE && encoder.isPreamble?.(itemOf(yielded))) return
      this.#settle(encoder)
    }
    this.#flushSoon()
  }

  addEncoded(page: Batch<unknown>): boolean {
    if (this.#state !== 'flowing' || !isEncodedBatch(page)) return false
    const bytes = page.bytesFor(this.#encoder!, this.#output)
    if (!bytes) return false
    if (this.#group.size > 0) this.#flush()
    this.items += page.size
    this.#connection.writeWithOthers(bytes)
    this.#timer?.refresh()
    return true
  }

  expectReconnect(): void {
    if (this.#expectsReconnect) return
    this.#expectsReconnect = true
    // Otherwise it is written when the body begins.
    if (!this.#encoder) return
    this.#group.add(this.format.reconnect!.opening)
    this.#scheduleFlush()
  }

  finishForReconnect(): void {
    if (!this.#encoder) this.#prepare()
    this.#group.add(this.format.reconnect!.ending())
  }

  finish(): void {
    if (this.ended || !this.#reply.allowsBody) return
    const encoder = this.#encoder ?? this.#prepare()
    this.#group.add(encoder.end?.() ?? '')
  }

  complete(): void {
    const flowing = this.#state === 'flowing'
    this.stop()
    if (!flowing) return this.#reply.sendWhole(this.#offer, this.#group.takeWhole())
    this.#connection.write(this.#group.take())
    this.#connection.end('clean')
  }

  /** Ends a stream that has opened so that it cannot be taken for complete. */
  fail(problem: Problem, retryMs: number | undefined): void {
    this.#group.add(this.#encoder?.fail?.(problem, retryMs) ?? '')
    if (this.#state === 'opened') this.#startFlowing()
    else this.#flush()
    this.stop()
    this.#connection.end(this.#effectiveFormat().failsInBand ? 'clean' : 'cut')
  }

  /** Answers a HEAD request. */
  headOnly(): void {
    this.stop()
    this.#reply.sendHead(this.#offer)
  }

  stop(): void {
    this.#state = 'ended'
    clearTimeout(this.#timer)
  }

  #addCheckpoint(point: Checkpoint, encoder: Encoder): void {
    const frame = frameOfCheckpoint(point, encoder, this.items)
    if (frame === undefined) return
    this.#group.add(frame)
    if (this.#state === 'waiting') this.#settle(encoder)
    this.#flushSoon()
  }

  #openQuietly(): void {
    try {
      this.open()
    } catch {
      // A timer has nobody to throw to. The first item, or the end, meets the same fault and reports it.
    }
  }

  /** A response with a `Content-Length` has no room for a heartbeat or a failure. */
  #effectiveFormat(): Partial<Format> {
    return this.#reply.declaredLength === undefined ? this.format : {}
  }

  /** Begins the body, anew if a first item has failed before. */
  #prepare(): Encoder {
    this.#reply.assertAllowsBody()
    this.#offer.confirm?.(this.#reply.declaredType ?? this.#offer.contentType)
    const own = this.makeEncoder?.(this.#output) ?? this.format.encoder(this.#output)
    const length = this.#reply.declaredLength
    const encoder = length === undefined ? own : measured(own, length)
    this.#group.clear()
    this.#group.add(encoder.start?.() ?? '')
    if (this.#expectsReconnect) this.#group.add(this.format.reconnect!.opening)
    return encoder
  }

  #settle(encoder: Encoder): void {
    this.#encoder = encoder
    this.#state = 'opened'
    this.#reply.isOpen = true
  }

  #flushSoon(): void {
    if (this.#group.size >= GROUP_SIZE) this.#flush()
    else this.#scheduleFlush()
  }

  /** The flush comes when the source has nothing more ready, so no item is held back while it waits. */
  #scheduleFlush(): void {
    if (this.#flushScheduled) return
    this.#flushScheduled = true
    process.nextTick(StreamWriter.#onSourceWaits, this)
  }

  static #onSourceWaits(this: void, writer: StreamWriter): void {
    writer.#flushScheduled = false
    if (writer.#state === 'waiting') writer.#openLater()
    else writer.#flush()
  }

  #openLater(): void {
    const { heartbeat } = this.format
    const delay = this.#limits.openAfterMs ?? (heartbeat ? DEFAULT_OPEN_AFTER_MS : this.#heartbeatMs()) ?? Infinity
    if (delay !== Infinity) this.#timer ??= setTimeout(() => this.#openQuietly(), delay)
  }

  #flush(): void {
    if (this.#state === 'ended') return
    if (this.#state === 'flowing') return this.#write(this.#group.take())
    this.#group.add(this.#greeting())
    this.#startFlowing()
  }

  #write(chunk: Chunk): void {
    this.#connection.write(chunk)
    this.#timer?.refresh()
  }

  #startFlowing(): void {
    this.#state = 'flowing'
    this.hasFlowed = true
    clearTimeout(this.#timer)
    const heartbeatMs = this.#heartbeatMs()
    this.#timer = heartbeatMs ? setInterval(() => this.#beat(), heartbeatMs) : undefined
    this.#reply.openStream(this.#offer, this.#group.take())
  }

  /** Some clients do not report that a stream has opened until they have a byte of its body. */
  #greeting(): string {
    const format = this.#effectiveFormat()
    const heartbeatMs = this.#heartbeatMs()
    if (format.announce && heartbeatMs) return format.announce(heartbeatMs)
    return this.#group.size === 0 ? (format.heartbeat ?? '') : ''
  }

  #heartbeatMs(): number | undefined {
    const { heartbeat, padding } = this.#effectiveFormat()
    if (heartbeat) return this.#limits.heartbeatMs
    return padding ? this.#limits.paddingMs : undefined
  }

  #beat(): void {
    if (this.blocked) return
    const { heartbeat, padding } = this.format
    this.#connection.write(heartbeat ?? padding!)
    if (!heartbeat) this.#encoder!.padded?.()
  }
}
