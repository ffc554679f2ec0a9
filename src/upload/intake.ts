import type { Readable } from 'node:stream'
import { ParsedBody, type Exchange, type RawRequest } from '../core/exchange.js'
import { discard } from '../core/gate/body/discard.js'
import { assertSound } from '../core/gate/body/parsed.js'
import { codingOf, tooLarge } from '../core/gate/body/receive.js'
import { BROKEN_OFF, Unreadable } from '../core/gate/limits.js'
import { ignore } from '../core/values.js'
import { decompressed } from './decompress.js'

/**
 * The bytes of one upload, taken from the socket no faster than they are asked for. A `for await` over the request will
 * not do: leaving it destroys the request, and the client would never get its answer.
 */
export class Intake {
  readonly limit: number
  /** Why no more may be read, once the request has ended. */
  stopped: Error | undefined
  readonly #request: RawRequest
  readonly #body: Readable | ParsedBody
  readonly #stallMs: number | undefined
  readonly #onStall: () => void
  #isBroken = false
  readonly #stopping = new AbortController()
  #wake: () => void = ignore
  readonly #onChange = (): void => this.#wake()

  constructor(exchange: Exchange, limit: number, stallMs: number | undefined, onStall: () => void) {
    this.#request = exchange.request
    this.#body = exchange.body()
    this.limit = limit
    this.#stallMs = stallMs
    this.#onStall = onStall
    if (this.#body instanceof ParsedBody) return
    this.#body.on('error', () => {
      // An error of the request itself means that the client left, which the response's `close` will tell.
      this.#isBroken = this.#body !== this.#request
      this.#wake()
    })
  }

  /** Aborts with `stopped`. */
  get signal(): AbortSignal {
    return this.#stopping.signal
  }

  /** Whether the app's own parser has made text of the body, so that its declared charset no longer holds. */
  get isDecoded(): boolean {
    return this.#body instanceof ParsedBody && !Buffer.isBuffer(this.#body.value)
  }

  /** Decompressed, and held to the limit. They end only if the upload was whole. */
  chunks(): AsyncIterable<Buffer> {
    const body = this.#body
    if (body instanceof ParsedBody) return this.#limited(bytesOf(body))
    const [received, coding] = [this.#limited(this.#received(body)), codingOf(this.#request)]
    return coding === 'identity' ? received : this.#limited(decompressed(received, coding, this.signal))
  }

  /**
   * Makes every further read throw, and throws the rest of the body away.
   *
   * @param discarding Holds a way to cut the client off, for as long as it is still sending.
   */
  stop(reason: Error, discarding: Set<() => void>): void {
    this.stopped = reason
    this.#stopping.abort(reason)
    this.#wake()
    const body = this.#body
    if (body instanceof ParsedBody || body.readableEnded || body.destroyed) return
    body.off('readable', this.#onChange)
    const isTooLarge = Number(this.#request.headers['content-length']) > this.limit
    const cutOff = discard(this.#request, body, isTooLarge ? 0 : this.limit, () => discarding.delete(cutOff))
    discarding.add(cutOff)
  }

  async *#limited(chunks: AsyncIterable<Buffer> | Iterable<Buffer>): AsyncGenerator<Buffer> {
    let left = this.limit
    for await (const chunk of chunks) {
      left -= chunk.length
      if (left < 0) throw tooLarge(this.limit)
      yield chunk
    }
  }

  async *#received(body: Readable): AsyncGenerator<Buffer> {
    if (this.stopped) throw this.stopped
    body.on('readable', this.#onChange).on('end', this.#onChange)
    while (!this.stopped) {
      if (this.#isBroken) throw new Unreadable(BROKEN_OFF)
      const chunk = body.read() as Buffer | string | null
      if (chunk !== null) yield typeof chunk === 'string' ? Buffer.from(chunk, body.readableEncoding ?? 'utf8') : chunk
      // An HTTP/2 upload that was reset still ends its stream.
      else if (body.readableEnded && !this.#request.aborted) return
      else await this.#changed()
    }
    throw this.stopped
  }

  /** The sender is timed only while it is waited for, since a slow handler is what holds it back. */
  async #changed(): Promise<void> {
    const stall = this.#stallMs && setTimeout(this.#onStall, this.#stallMs)
    await new Promise<void>((resolve) => (this.#wake = resolve))
    clearTimeout(stall)
  }
}

function* bytesOf({ value }: ParsedBody): Generator<Buffer> {
  if (Buffer.isBuffer(value)) yield value
  else if (typeof value === 'string') yield Buffer.from(value)
  else if (value !== undefined) {
    assertSound(value)
    yield Buffer.from(JSON.stringify(value))
  }
}
