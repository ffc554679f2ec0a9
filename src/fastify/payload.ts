import type { OutgoingHttpHeaders } from 'node:http'
import { Readable } from 'node:stream'
import type { FastifyReply, FastifyRequest } from 'fastify'
import type { Chunk, RawResponse, Sink } from '../core/exchange.js'
import { internalKey } from './internals.js'

/** A streamed body for `reply.send`, which is what keeps `onSend` hooks, cookies, CORS and `inject` working. */
export class Payload extends Readable implements Sink {
  readonly #response: RawResponse
  #ready: ((sink: Sink) => void) | undefined
  #piped = false
  #wantsHeaders = false
  /** Only when Fastify pipes have the hooks run and the headers reached the response. */
  readonly #onPipe = (): void => {
    this.#piped = true
    if (this.#wantsHeaders) this.flushHeaders()
  }

  constructor(response: RawResponse, ready: (sink: Sink) => void) {
    super()
    this.#response = response
    this.#ready = ready
    response.on('pipe', this.#onPipe)
  }

  /** Steps out of the way, so that the body is written to the response itself. */
  bypass(): void {
    this.#response.off('pipe', this.#onPipe)
    this.#ready!(this.#response as Sink)
  }

  flushHeaders(): void {
    this.#wantsHeaders = true
    if (this.#piped) (this.#response as Sink).flushHeaders()
  }

  write(chunk: Chunk, encoding: BufferEncoding): boolean {
    return this.push(chunk, encoding)
  }

  end(): void {
    this.push(null)
  }

  override _read(): void {
    const ready = this.#ready
    this.#ready = undefined
    if (ready) ready(this)
    else this.emit('drain')
  }
}

/**
 * The last `onSend` hook of a route. If none of the app's has taken an interest in the payload, piping it would only
 * cost time for each write and 4 kB for each open stream, so the response is written directly from here on.
 */
export function bypassPayload(_request: FastifyRequest, reply: FastifyReply, payload: unknown, done: () => void): void {
  if (!(payload instanceof Payload) || payload.eventNames().length > 0 || mayHaveTrailers(reply)) return done()
  reply.raw.writeHead(reply.statusCode, reply.getHeaders() as OutgoingHttpHeaders)
  reply.hijack()
  payload.bypass()
}

let trailersKey: symbol | undefined

/** Should this key ever go, every stream is piped, which is slower but right. */
function mayHaveTrailers(reply: FastifyReply): boolean {
  trailersKey ??= internalKey(reply, 'reply.trailers')
  return !trailersKey || Reflect.get(reply, trailersKey) !== null
}
