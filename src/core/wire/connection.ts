import { CLEANUP_WAIT_MS } from '../deadline.js'
import type { Chunk, Exchange, Sink } from '../exchange.js'
import { Compressor, type Coding } from './compression.js'
import { GuardedSink } from './guarded-sink.js'
import { cork, cut, destroy, hasClientLeft, isQueued, retire, uncork, wasDelivered } from './transport.js'

/** A larger chunk is written in pieces, so that a slow reader shows progress before it has taken all of it. */
const PIECE_BYTES = 128 * 1024

/** The bytes of one response: backpressure, a client that stalls or leaves, and the two ways to end. */
export class Connection {
  /** Whether the client is behind, so that nothing more should be produced. */
  blocked = false
  state: 'open' | 'delivered' | 'dropped' | 'stalled'
  readonly #exchange: Exchange
  readonly #stallMs: number | undefined
  /** Set from when the app's hooks are done until the body has been ended. */
  #sink: Sink | undefined
  /** The same as `#sink`, if the body is compressed. It is kept until the connection closes. */
  #compressor: Compressor | undefined
  /** What was written while blocked, and then how to end. */
  #queue: Chunk[] | undefined
  #ending: 'clean' | 'cut' | undefined
  #stall: NodeJS.Timeout | undefined
  #bytes = 0
  #isSentByApp = false
  #stalled = false
  #listensForDrain = false
  #wake: (() => void) | undefined

  /** @param onClosed Called once, unless the connection was closed from the start. */
  constructor(exchange: Exchange, stallMs: number | undefined, onClosed: () => void) {
    this.#exchange = exchange
    this.#stallMs = stallMs
    this.state = hasClientLeft(exchange) ? 'dropped' : 'open'
    if (this.closed) return

    // The request's own `close` and `signal` fire as soon as a body has been read.
    const { request, response } = exchange
    const queued = isQueued(response)
    const onClose = () => {
      if (this.closed) return
      if (queued) request.socket.off('close', onClose)
      this.state = this.#howClosed()
      this.#queue = undefined
      this.#compressor?.destroy()
      this.#unblock()
      onClosed()
    }
    // First, since OpenTelemetry's listener ends the span that is to say how the request went.
    response.prependListener('close', onClose)
    if (queued) request.socket.setMaxListeners(0).on('close', onClose)
  }

  get closed(): boolean {
    return this.state !== 'open'
  }

  /** The size of the body that was written. */
  get bytes(): number {
    if (!this.#isSentByApp || this.#exchange.request.method === 'HEAD') return this.#bytes
    return Number(this.#exchange.getHeader('content-length') ?? 0)
  }

  /** Whether a response can begin. Not once the client has left, or the app has begun its own, as on a timeout. */
  claim(): boolean {
    const { response } = this.#exchange
    if (this.closed) return false
    if (!response.headersSent) return true
    this.blocked = true
    this.#stall ??= setTimeout(() => {
      if (!response.writableEnded) this.fail(new Error('The app sent headers before the route could'))
    }, CLEANUP_WAIT_MS)
    return false
  }

  send(status: number, body: Chunk | undefined): void {
    const size = Buffer.byteLength(body ?? '')
    if (this.#exchange.request.method !== 'HEAD') this.#bytes = size
    if (size > PIECE_BYTES) this.#watchWholeBody()
    this.#exchange.send(status, body)
  }

  /** Only the framework learns how long such a body is. */
  sendValue(status: number, value: object): void {
    this.#isSentByApp = true
    this.#exchange.appRoute!.sendValue(status, value)
    // The app's hooks may still be at work on it, and it may turn out to be large.
    if (!this.#exchange.response.writableEnded || this.bytes > PIECE_BYTES) this.#watchWholeBody()
  }

  open(status: number, first: Chunk, coding: Coding | undefined): void {
    // The app's hooks may take a while to say where the body goes. Until then it waits as it would for a slow client.
    this.blocked = true
    this.write(first)
    this.#exchange.stream(status, (sink) => this.#begin(sink, coding))
    if (this.blocked) this.#watchForStall()
  }

  write(chunk: Chunk): void {
    if (this.closed || chunk.length === 0) return
    const size = Buffer.byteLength(chunk)
    this.#bytes += size
    if (size <= PIECE_BYTES) return this.#pass(chunk, size === chunk.length)
    const bytes = typeof chunk === 'string' ? Buffer.from(chunk) : chunk
    for (let start = 0; start < size; start += PIECE_BYTES)
      this.#pass(bytes.subarray(start, start + PIECE_BYTES), false)
  }

  /**
   * For one of many responses that get a write each in this tick. Node then makes their system calls one after another at
   * its end, which is cheaper than each in its turn.
   */
  writeWithOthers(bytes: Buffer): void {
    if (this.closed || this.blocked || bytes.length > PIECE_BYTES) return this.write(bytes)
    this.#bytes += bytes.length
    if (!this.#sink!.write(bytes, 'utf8')) this.#block()
  }

  /** Resolves when the client has caught up, or is gone. */
  drained(): Promise<void> {
    return new Promise((resolve) => (this.#wake = resolve))
  }

  /** Ends a streamed body, after all that was written. */
  end(how: 'clean' | 'cut'): void {
    if (this.closed) return
    this.#ending = how
    this.#watchForStall()
    if (this.#sink && !this.#queue) this.#endSink()
  }

  /** Gives up on a response that could not be sent. */
  fail(error: unknown): void {
    this.#exchange.sendFailure ??= { error }
    this.blocked = true
    this.destroy()
  }

  destroy(): void {
    if (!this.closed) destroy(this.#exchange)
  }

  /** Cuts off a client that has stopped reading, or sending. */
  stall(): void {
    this.#stalled = true
    this.destroy()
  }

  retire(): void {
    if (!this.closed) retire(this.#exchange)
  }

  #howClosed(): Connection['state'] {
    if (this.#stalled) return 'stalled'
    return this.#ending !== 'cut' && wasDelivered(this.#exchange) ? 'delivered' : 'dropped'
  }

  #begin(given: Sink, coding: Coding | undefined): void {
    if (this.closed) return
    const fail = (error: unknown) => this.fail(error)
    const sink = new GuardedSink(given, fail)
    const { response } = this.#exchange
    // Sent by themselves, the headers are kept as one string rather than thirty. Corked, they still share a packet.
    cork(response)
    try {
      sink.flushHeaders()
      this.#compressor = coding && new Compressor(coding, sink, fail)
      this.#sink = this.#compressor ?? sink
      this.#writeQueue()
    } catch (error) {
      // The app's listeners run as the headers are written.
      this.fail(error)
    }
    uncork(response)
  }

  /** ASCII is the same in Latin-1, which Node copies instead of measuring and encoding it again. */
  #pass(chunk: Chunk, isAscii: boolean): void {
    if (this.blocked) {
      this.#queue ??= []
      this.#queue.push(chunk)
      return
    }
    // Left to itself, Node would cork the socket until the next tick.
    const { response } = this.#exchange
    cork(response)
    const room = this.#sink!.write(chunk, isAscii ? 'latin1' : 'utf8')
    uncork(response)
    if (!room) this.#block()
  }

  #block(): void {
    this.blocked = true
    this.#watchForStall()
    // One listener, kept to the end: `compression` cannot remove one.
    if (this.#listensForDrain) return
    this.#listensForDrain = true
    this.#sink!.on('drain', () => {
      if (this.blocked && this.#sink) this.#writeQueue()
    })
  }

  /** Writes what has been waiting, for as long as there is room. */
  #writeQueue(): void {
    this.#stall?.refresh()
    let room = true
    while (room && this.#queue?.length) room = this.#sink!.write(this.#queue.shift()!, 'utf8')
    if (!this.#queue?.length) this.#queue = undefined
    if (!room) this.#block()
    else if (!this.#ending) this.#unblock()
    if (this.#ending && !this.#queue) this.#endSink()
  }

  #unblock(): void {
    clearTimeout(this.#stall)
    this.#stall = undefined
    this.blocked = false
    this.#wake?.()
    this.#wake = undefined
  }

  #endSink(): void {
    // Whatever lies between the sink and the socket ends the response when it has passed everything on. That is the
    // moment to cut, and the terminating chunk must not be written.
    if (this.#ending === 'cut') Object.assign(this.#exchange.response, { end: () => cut(this.#exchange) })
    const sink = this.#sink!
    this.#sink = undefined
    if (this.#compressor && this.#ending === 'cut') this.#compressor.cut()
    else sink.end()
  }

  /** The app's hooks expect a whole body in one piece. Node's own timer can see progress within a write. */
  #watchWholeBody(): void {
    if (this.#stallMs) this.#exchange.response.setTimeout(this.#stallMs, () => this.stall())
  }

  #watchForStall(): void {
    if (this.#stallMs) this.#stall ??= setTimeout(() => this.stall(), this.#stallMs)
  }
}
