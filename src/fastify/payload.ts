import { Readable } from 'node:stream'
import type { Chunk, RawResponse, Sink } from '../core/exchange.js'

/** A streamed body for `reply.send`, which is what keeps `onSend` hooks, cookies, CORS and `inject` working. */
export class Payload extends Readable implements Sink {
  readonly #response: RawResponse
  #piped = false
  #wantsHeaders = false

  constructor(response: RawResponse) {
    super()
    this.#response = response
    // Only when Fastify pipes have the hooks run and the headers reached the response.
    response.once('pipe', () => {
      this.#piped = true
      if (this.#wantsHeaders) this.flushHeaders()
    })
  }

  flushHeaders(): void {
    this.#wantsHeaders = true
    if (this.#piped) (this.#response as Pick<Sink, 'flushHeaders'>).flushHeaders()
  }

  write(chunk: Chunk): boolean {
    return this.push(chunk)
  }

  end(): void {
    this.push(null)
  }

  override _read(): void {
    this.emit('drain')
  }
}
