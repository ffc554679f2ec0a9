import type { Readable } from 'node:stream'
import type { Request, Response } from 'express'
import { ParsedBody, type Chunk, type Exchange, type Sink } from '../core/exchange.js'
import type { Log } from '../core/log.js'
import { decodeSegment } from '../core/route/path.js'

/** What `pino-http` and request-id middleware add. */
type Decorated = Request & { id?: unknown; log?: Log }

export class ExpressExchange implements Exchange<Request> {
  readonly native: Request
  readonly request: Decorated
  readonly response: Response
  readonly params: Record<string, string>
  routeHeaders: Exchange['routeHeaders']
  sendFailure: Exchange['sendFailure']
  readonly forward: (error: object) => void
  /** Express changes it again once the request has been passed on. */
  readonly #baseUrl: string
  readonly #inherited: object

  /** @param inherited The parameters of the prefix. */
  constructor(request: Request, response: Response, forward: (error: object) => void, inherited: object) {
    this.#baseUrl = request.baseUrl
    this.#inherited = inherited
    this.native = this.request = request
    this.response = response
    // A copy, so that the route gets what the path says, whatever its middleware makes of `request.params`.
    this.params = { ...request.params } as Record<string, string>
    this.forward = forward
  }

  get path(): string {
    return this.request.baseUrl + this.request.path
  }

  get prefix(): string {
    const left = Object.entries(this.#inherited)
    if (left.length === 0) return this.#baseUrl
    // Express tells only the values, in their order. They are looked for from the end, since `/orgs/:org` may be `/orgs/orgs`.
    const named = (part: string) =>
      left.length > 0 && String(left.at(-1)![1]) === decodeSegment(part) ? `:${left.pop()![0]}` : part
    return this.#baseUrl.split('/').toReversed().map(named).toReversed().join('/')
  }

  get requestId(): string | undefined {
    const { id } = this.request
    return typeof id === 'string' || typeof id === 'number' ? String(id) : undefined
  }

  get log(): Log | undefined {
    const { log } = this.request
    return typeof log?.child === 'function' ? log : undefined
  }

  body(): Readable | ParsedBody {
    return this.request.readableEnded ? new ParsedBody(this.request.body) : this.request
  }

  getHeader(name: string): string | number | string[] | undefined {
    return this.response.getHeader(name)
  }

  setHeader(name: string, value: string | string[]): void {
    if (name === 'set-cookie') this.response.append(name, value)
    else this.response.setHeader(name, value)
  }

  send(status: number, body: Chunk | undefined): void {
    const { response } = this
    response.statusCode = status
    // Node works the length out for itself, but not for HEAD, and too late for `compression` to see it.
    if (body !== undefined) response.setHeader('content-length', Buffer.byteLength(body))
    response.end(body)
  }

  stream(status: number, ready: (sink: Sink) => void): void {
    this.response.statusCode = status
    ready(this.response)
  }
}
