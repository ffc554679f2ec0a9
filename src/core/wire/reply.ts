import type { HeaderValue, Problem } from '../errors/http-error.js'
import { allowsBody } from '../errors/status.js'
import type { Chunk, Exchange } from '../exchange.js'
import type { Format } from '../formats/format.js'
import { JSON_TYPE } from '../formats/json.js'
import { failureEvent, SSE_TYPE } from '../formats/sse.js'
import type { Offer } from '../gate/negotiate.js'
import { Group } from '../output/group.js'
import { assertWritable, toJson } from '../output/plain-json.js'
import type { CompiledRoute } from '../route/compile.js'
import { isObject } from '../values.js'
import { attachment } from './attachment.js'
import { chooseCoding, type Coding } from './compression.js'
import type { Connection } from './connection.js'
import { addHeader, withToken, type HeaderMap } from './headers.js'

/** A whole body below this size fits in a packet as it is. */
const MIN_COMPRESSED = 1024

/** A route that sets one of these has said what the bytes are to be, so they are not compressed. */
const FIXES_BYTES = ['content-length', 'content-encoding', 'content-range']

const PROBLEM_TYPE = 'application/problem+json; charset=utf-8'

/**
 * The status and headers of one response. What the route sets is kept here until the response opens, so that an error
 * response carries none of it.
 */
export class Reply {
  /** Whether the status and headers are settled, though they may not have been written yet. */
  isOpen = false
  /** The status that was sent. */
  sentStatus: number | undefined
  /** Whether the app's own error handler has been left to answer. */
  isForwarded = false
  /** Whether any 5xx asks the client to come back, as while a feed that was live starts again. */
  invitesBack = false
  readonly exchange: Exchange
  readonly connection: Connection
  /** Whether the format was chosen by `Accept`. */
  readonly #negotiated: boolean
  readonly #compresses: boolean
  readonly #route: CompiledRoute
  #status: number | undefined
  #headers: HeaderMap | undefined
  /** A handler's result: as JSON, or else as data for the framework to write. */
  #value: Chunk | undefined
  #data: object | undefined

  constructor(exchange: Exchange, connection: Connection, route: CompiledRoute, compresses: boolean) {
    this.exchange = exchange
    this.connection = connection
    this.#route = route
    this.#status = route.definition.status ?? statusSetByApp(exchange)
    this.#negotiated = route.formats !== undefined && !route.formats[0]!.exclusive
    this.#compresses = compresses
  }

  get allowsBody(): boolean {
    return allowsBody(this.#status)
  }

  /** The `Content-Length` that the route has promised. */
  get declaredLength(): number | undefined {
    const length = this.#headers?.get('content-length')
    return length === undefined ? undefined : Number(length)
  }

  /** The `Content-Type` that the route has set. */
  get declaredType(): string | undefined {
    return this.#headers?.get('content-type')?.toString()
  }

  setStatus(code: number): void {
    this.#assertNotOpen('status')
    if (!Number.isInteger(code) || code < 200 || code > 599)
      throw new RangeError('ctx.status() needs a status from 200 to 599')
    this.#status = code
  }

  setHeader(name: string, value: HeaderValue): void {
    this.#assertNotOpen('header')
    addHeader((this.#headers ??= new Map()), name, value)
  }

  setAttachment(name: string): void {
    this.#assertNotOpen('attachment')
    this.setHeader('content-disposition', attachment(name))
  }

  /** Takes a handler's result, or throws if it cannot be sent. */
  setValue(value: unknown): void {
    if (value === undefined) return
    this.assertAllowsBody()
    const { response, writeResponse } = this.#route
    if (this.exchange.appRoute) return this.#setData(response.check(value))
    const group = new Group()
    const write = writeResponse()
    const isWritten = write !== undefined && group.write(write, value, undefined)
    this.#value = isWritten ? group.takeWhole() : response.json(response.check(value))
  }

  assertAllowsBody(): void {
    if (!this.allowsBody) throw new TypeError(`A response with status ${this.#status} cannot have a body`)
  }

  sendValue(): void {
    const body = this.#value
    const isEmpty = body === undefined && this.#data === undefined
    const status = this.#status ?? (isEmpty ? 204 : 200)
    this.#headers?.delete('content-length')
    if (!this.#writeHead(status, body === undefined ? undefined : JSON_TYPE, this.#headers)) return
    if (this.#data) this.connection.sendValue(status, this.#data)
    else this.connection.send(status, body)
  }

  /** Sends a stream that ended before any of it had been written. */
  sendWhole(offer: Offer, body: Chunk): void {
    if (!this.allowsBody) return this.#sendNoStream(offer)
    if (body.length >= MIN_COMPRESSED && this.#chooseCoding(offer.format)) {
      this.openStream(offer, body)
      return this.connection.end('clean')
    }
    if (this.#writeStreamHead(offer)) this.connection.send(this.sentStatus!, body)
  }

  /** The head of a stream, with no `Content-Length`, which only running it would tell. */
  sendHead(offer: Offer): void {
    if (!this.allowsBody) return this.#sendNoStream(offer)
    this.openStream(offer, '')
    this.connection.end('clean')
  }

  openStream(offer: Offer, first: Chunk): void {
    if (!this.#writeStreamHead(offer)) return
    // Or nginx would hold items back until its buffer is full.
    if (!this.#headers?.has('x-accel-buffering')) this.exchange.setHeader('x-accel-buffering', 'no')
    const coding = this.#chooseCoding(offer.format)
    if (coding) this.exchange.setHeader('content-encoding', coding)
    this.connection.open(this.sentStatus!, first, this.exchange.request.method === 'HEAD' ? undefined : coding)
  }

  sendProblem(problem: Problem, headers: HeaderMap | undefined, format: Format | undefined): void {
    const { contentType, body } = format?.problem?.(problem) ?? {
      contentType: PROBLEM_TYPE,
      body: JSON.stringify(problem),
    }
    this.#sendUncached(problem.status, contentType, body, headers)
  }

  /** Says that there is no stream to read, or none any more. That also stops an `EventSource`. */
  sendStop(): void {
    this.#headers?.delete('content-length')
    this.#sendUncached(204, undefined, undefined, this.#headers)
  }

  /** Tells an `EventSource` of a problem without the status, which would stop it for good. */
  sendComeBack(problem: Problem, headers: HeaderMap | undefined, retryMs: number | undefined): void {
    this.#sendUncached(200, SSE_TYPE, failureEvent(problem, retryMs), headers)
  }

  forward(error: object): void {
    if (!this.connection.claim()) return
    this.isForwarded = true
    this.#forbidCaching()
    this.exchange.forward(error)
  }

  /** A framework would send text or an object that has `pipe` as it stands, and writes JSON only under a type of JSON. */
  #setData(data: unknown): void {
    const isJson = this.declaredType?.includes('json') ?? true
    if (isJson && isObject(data) && !('pipe' in data || data instanceof Error)) {
      assertWritable(data)
      this.#data = data
    } else {
      this.#value = toJson(data)
    }
  }

  #sendUncached(status: number, contentType: string | undefined, body: string | undefined, headers?: HeaderMap): void {
    if (!this.#writeHead(status, contentType, headers)) return
    this.#forbidCaching()
    this.connection.send(status, body)
  }

  /** The answer is for this request alone. Left to itself, Chromium keeps a 410 for its URL for ever. */
  #forbidCaching(): void {
    if (!this.exchange.getHeader('cache-control')) this.exchange.setHeader('cache-control', 'no-store')
  }

  #sendNoStream({ format }: Offer): void {
    const status = this.#status!
    const headers = new Map(this.#headers)
    headers.delete('content-length')
    if (!this.#writeHead(status, undefined, headers)) return
    // A cache updates what it has stored from these, so they must be those of the 200 (RFC 9110, section 15.4.5).
    if (status === 304) this.#writeCacheHeaders(format)
    this.connection.send(status, undefined)
  }

  #chooseCoding({ isCompressed }: Format): Coding | undefined {
    if (!this.#compresses || isCompressed) return undefined
    if (this.#status === 206 || FIXES_BYTES.some((name) => this.#headers?.has(name))) return undefined
    return chooseCoding(this.exchange.request.headers['accept-encoding'])
  }

  #writeStreamHead({ contentType, format }: Offer): boolean {
    if (!this.#writeHead(this.#status ?? 200, contentType, this.#headers)) return false
    const { exchange } = this
    for (const name in format.headers) exchange.setHeader(name, format.headers[name]!)
    exchange.setHeader('x-content-type-options', 'nosniff')
    this.#writeCacheHeaders(format)
    return true
  }

  #writeCacheHeaders(format: Format): void {
    const { exchange } = this
    if (this.#compresses) exchange.setHeader('vary', withToken(exchange.getHeader('vary'), 'Accept-Encoding'))
    // `no-transform` keeps other compressors, which buffer, away from the stream.
    const caching = exchange.getHeader('cache-control')
    exchange.setHeader('cache-control', caching ? withToken(caching, 'no-transform') : 'no-cache, no-transform')
    // A strong tag promises the very bytes, which differ with each coding (RFC 9110, section 8.8.1).
    const tag = exchange.getHeader('etag')?.toString()
    if (tag && !tag.startsWith('W/') && this.#chooseCoding(format)) exchange.setHeader('etag', `W/${tag}`)
  }

  #writeHead(status: number, contentType: string | undefined, headers: HeaderMap | undefined): boolean {
    this.isOpen = true
    if (!this.connection.claim()) return false
    const { exchange } = this
    exchange.routeHeaders = headers
    this.sentStatus = status
    if (contentType) exchange.setHeader('content-type', contentType)
    headers?.forEach((value, name) => {
      exchange.setHeader(name, name === 'vary' ? withToken(exchange.getHeader(name), String(value)) : value)
    })
    if (this.#negotiated) exchange.setHeader('vary', withToken(exchange.getHeader('vary'), 'Accept'))
    return true
  }

  #assertNotOpen(method: string): void {
    if (this.isOpen)
      throw new Error(`ctx.${method}() came after the response had opened; call it before the first item`)
  }
}

/** As NestJS does for a POST, or for `@HttpCode()`. */
function statusSetByApp({ appRoute, response }: Exchange): number | undefined {
  return appRoute && response.statusCode !== 200 ? response.statusCode : undefined
}
