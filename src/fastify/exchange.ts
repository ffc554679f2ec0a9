import type { Readable } from 'node:stream'
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import type { Chunk, Exchange, ParsedBody, RawRequest, RawResponse, Sink } from '../core/exchange.js'
import type { Log } from '../core/log.js'
import { withoutQuery } from '../core/route/path.js'
import { replacedBodies } from './parsers.js'
import { Payload } from './payload.js'

const EXCHANGE = Symbol('headgate.exchange')

type Served = FastifyRequest & { [EXCHANGE]?: FastifyExchange }

/** Lets the hooks of a route find the exchange of their request. */
export function rememberExchanges(app: FastifyInstance): void {
  if (!app.hasRequestDecorator(EXCHANGE)) app.decorateRequest(EXCHANGE)
}

export function exchangeOf(request: Served): FastifyExchange | undefined {
  return request[EXCHANGE]
}

export class FastifyExchange implements Exchange<FastifyRequest> {
  readonly native: Served
  readonly request: RawRequest
  readonly response: RawResponse
  readonly bodyLimit: number | undefined
  routeHeaders: Exchange['routeHeaders']
  sendFailure: Exchange['sendFailure']
  readonly #reply: FastifyReply
  #isSending = false

  constructor(request: FastifyRequest, reply: FastifyReply, bodyLimit?: number) {
    this.bodyLimit = bodyLimit
    this.native = request
    this.request = request.raw
    this.response = reply.raw
    this.#reply = reply
  }

  get params(): Record<string, string> {
    return this.native.params as Record<string, string>
  }

  get path(): string {
    return withoutQuery(this.native.url)
  }

  get prefix(): string {
    return this.native.server.prefix
  }

  get requestId(): string {
    return String(this.native.id)
  }

  get log(): Log | undefined {
    // An app without a logger has a stand-in that swallows everything and has no level.
    return this.native.log.level === undefined ? undefined : this.native.log
  }

  remember(): void {
    this.native[EXCHANGE] = this
  }

  body(): Readable | ParsedBody {
    return replacedBodies.get(this.native) ?? this.request
  }

  getHeader(name: string): string | number | string[] | undefined {
    return this.#reply.getHeader(name)
  }

  setHeader(name: string, value: string | string[]): void {
    void this.#reply.header(name, value)
  }

  send(status: number, body: Chunk | object | undefined): void {
    this.#isSending = true
    void this.#reply.code(status).send(body)
  }

  stream(status: number, ready: (sink: Sink) => void): void {
    this.#isSending = true
    void this.#reply.code(status).send(new Payload(this.response, ready))
  }

  /** Fastify is about to answer with an error. If that is in place of our response, it must carry nothing of it. */
  onError(error: unknown): void {
    if (!this.#isSending) return
    this.sendFailure ??= { error }
    this.#reply.removeHeader('content-encoding')
    for (const name of this.routeHeaders?.keys() ?? []) this.#reply.removeHeader(name)
  }

  forward(error: object): void {
    void this.#reply.send(error)
  }
}
