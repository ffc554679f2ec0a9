import type { Problem } from '../errors/http-error.js'
import type { Chunk } from '../exchange.js'
import type { Encoder, Format } from '../formats/format.js'
import type { Offer } from '../gate/negotiate.js'
import type { Endpoint } from '../mount/endpoint.js'
import { StreamEvent } from '../run/items.js'
import type { Connection } from './connection.js'
import { Group } from './group.js'
import type { Reply } from './reply.js'

const GROUP_SIZE = 32 * 1024
const DEFAULT_OPEN_AFTER_MS = 1000

/** Turns the items of one response into frames, and decides when they are written. */
export class StreamWriter {
  readonly format: Format
  items = 0
  /** `opened` has settled the status; only `flowing` has written anything. */
  #state: 'waiting' | 'opened' | 'flowing' | 'ended' = 'waiting'
  readonly #contentType: string
  readonly #endpoint: Endpoint
  readonly #reply: Reply
  readonly #connection: Connection
  readonly #group = new Group()
  #encoder: Encoder | undefined
  #flushScheduled = false
  /** Opens a quiet stream, and after that keeps it alive. */
  #timer: NodeJS.Timeout | undefined
  /** How many bytes are still owed, if the route has set a `Content-Length`. */
  #owed: number | undefined

  constructor(offer: Offer, endpoint: Endpoint, reply: Reply, connection: Connection) {
    this.format = offer.format
    this.#contentType = offer.contentType
    this.#endpoint = endpoint
    this.#reply = reply
    this.#connection = connection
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

  /** The source is there; from now on its silence counts. */
  begin(): void {
    const delay = this.#endpoint.limits.openAfterMs ?? (this.format.heartbeat ? DEFAULT_OPEN_AFTER_MS : Infinity)
    if (this.#state !== 'waiting' || delay === Infinity) return
    this.#timer ??= setTimeout(() => this.#reply.allowsBody && this.open(), delay)
  }

  open(): void {
    if (this.#state !== 'waiting') return
    this.#settle()
    this.#flush()
  }

  /** Throws if the item cannot be written, and then has written none of it. */
  add(yielded: unknown): void {
    const isEvent = yielded instanceof StreamEvent
    const item = this.#endpoint.route.output.check(isEvent ? yielded.item : yielded)
    const frame = (this.#encoder ?? this.#start()).item(item, isEvent ? yielded.options : undefined)
    if (this.#state === 'waiting') this.#settle()
    this.#append(frame)
    this.items++

    if (this.#group.size >= GROUP_SIZE) this.#flush()
    else if (!this.#flushScheduled) {
      // This runs when the source has nothing more ready, so no item is held back while it waits.
      this.#flushScheduled = true
      process.nextTick(StreamWriter.#flushScheduledGroup, this)
    }
  }

  /** The source is exhausted. Throws if the stream cannot be complete all the same. */
  finish(): void {
    if (this.ended || !this.#reply.allowsBody) return
    const last = (this.#encoder ?? this.#start()).end?.() ?? ''
    const short =
      (this.#owed ?? this.#reply.declaredLength ?? 0) -
      (this.#owed === undefined ? this.#group.size : 0) -
      Buffer.byteLength(last)
    if (short > 0) throw new RangeError(`The stream ended ${short} bytes short of its Content-Length`)
    this.#append(last)
  }

  complete(): void {
    const flowing = this.#state === 'flowing'
    this.stop()
    if (!flowing) return this.#reply.sendWhole(this.#contentType, this.#group.take())
    this.#connection.write(this.#group.take())
    this.#connection.end('clean')
  }

  /** Ends a stream that has opened so that it cannot be taken for complete. */
  fail(problem: Problem): void {
    const counted = this.#owed !== undefined
    // With all of its promised bytes, a response is complete whatever happens to the connection.
    if (this.#owed === 0) this.#group.add(Buffer.from(this.#group.take()).subarray(0, -1))
    if (!counted) this.#group.add(this.#encoder?.fail?.(problem) ?? '')
    this.#owed = undefined
    this.#flush()
    this.stop()
    this.#connection.end(this.format.failsInBand && !counted ? 'clean' : 'cut')
  }

  /** Answers a HEAD request: the headers of the stream, and no `Content-Length`, which only running it would tell. */
  headOnly(): void {
    this.stop()
    this.#reply.openStream(this.#contentType, '')
    this.#connection.end('clean')
  }

  stop(): void {
    this.#state = 'ended'
    clearTimeout(this.#timer)
  }

  #start(): Encoder {
    const encoder = this.format.encoder(this.#endpoint.route.output)
    this.#group.add(encoder.start?.() ?? '')
    return (this.#encoder = encoder)
  }

  #settle(): void {
    this.#reply.assertAllowsBody()
    if (!this.#encoder) this.#start()
    this.#state = 'opened'
    this.#reply.isOpen = true
    this.#owed = this.#reply.declaredLength
    if (this.#owed !== undefined) this.#append(this.#group.take())
  }

  #append(frame: Chunk): void {
    if (this.#owed !== undefined) {
      const size = Buffer.byteLength(frame)
      if (size > this.#owed) throw new RangeError('The stream is longer than its Content-Length')
      this.#owed -= size
    }
    this.#group.add(frame)
  }

  static #flushScheduledGroup(this: void, writer: StreamWriter): void {
    writer.#flushScheduled = false
    writer.#flush()
  }

  #flush(): void {
    // The last of the promised bytes wait until the source is known to have ended well.
    if (this.#state === 'ended' || this.#owed === 0) return
    if (this.#state === 'flowing') {
      this.#timer?.refresh()
      return this.#connection.write(this.#group.take())
    }
    this.#state = 'flowing'
    clearTimeout(this.#timer)
    this.#timer = this.#keepAlive()
    this.#reply.openStream(this.#contentType, this.#group.take())
  }

  #keepAlive(): NodeJS.Timeout | undefined {
    const { heartbeat } = this.format
    const { heartbeatMs } = this.#endpoint.limits
    if (!heartbeat || !heartbeatMs || this.#owed !== undefined) return undefined
    return setInterval(() => this.blocked || this.#connection.write(heartbeat), heartbeatMs)
  }
}
