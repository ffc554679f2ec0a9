import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from 'node:http'
import type { Http2ServerRequest, Http2ServerResponse } from 'node:http2'
import type { Readable } from 'node:stream'
import { shareAcrossCopies } from './copies.js'
import type { Log } from './log.js'

export type RawRequest = IncomingMessage | Http2ServerRequest
export type RawResponse = ServerResponse | Http2ServerResponse

/** Text, which goes out as UTF-8, or bytes. */
export type Chunk = string | Uint8Array

/** A body that the app's own parser has read. */
export class ParsedBody {
  static {
    shareAcrossCopies(this, 'ParsedBody')
  }

  readonly value: unknown

  constructor(value: unknown) {
    this.value = value
  }
}

/** What an exchange has besides, where headgate is only the handler of one of the app's routes. */
export interface AppRoute {
  /** As the app's parsers and hooks have left them. Its guards have seen these, and not the bytes that were sent. */
  readonly query: unknown
  readonly headers: IncomingHttpHeaders
  /** Whether a parser of the app's has looked at the request. If the body is unread, it has declined that. */
  readonly hasMetParser: boolean
  /** Sends a value the framework's way, so that the app's serializers and hooks run. */
  sendValue(status: number, value: object): void
}

/** One request and its response, as an adapter presents them. This is all that the core knows of a framework. */
export interface Exchange<Request = unknown> {
  /** The framework's own request, for `locals` and `ctx.request`. */
  readonly native: Request
  readonly request: RawRequest
  readonly response: RawResponse
  /** The path as it was sent, with the mount's prefix. */
  readonly path: string
  /** Where the routes are mounted, with the names of its parameters where the framework tells them. */
  readonly prefix: string
  /** The parameters of the prefix and of the route, percent-decoded. */
  readonly params: Readonly<Record<string, string>>
  /** The id and the logger that the app gave this request, if it did. */
  readonly requestId: string | undefined
  readonly log: Log | undefined
  /** The limit that the app has given its framework, if that has one. */
  readonly bodyLimit?: number | undefined
  readonly appRoute?: AppRoute | undefined
  /** The headers that the route set, once they have been passed on. An adapter takes them back if sending fails. */
  routeHeaders?: ReadonlyMap<string, unknown> | undefined
  /** Set, by the core or the adapter, if the response could not be sent: a hook threw, or Node refused a header. */
  sendFailure?: { error: unknown } | undefined

  body(): Readable | ParsedBody
  getHeader(name: string): string | number | string[] | undefined
  /** Replaces a header, except `set-cookie`, which it adds to. */
  setHeader(name: string, value: string | string[]): void
  /** Sends a whole response. */
  send(status: number, body: Chunk | undefined): void
  /** Begins a response with a streamed body. `ready` is called, at once or later, with where to write it. */
  stream(status: number, ready: (sink: Sink) => void): void
  /** Hands the response to the app's own error handler. */
  forward(error: object): void
}

/** The part of a `ServerResponse` that a streamed body needs. */
export interface Sink {
  flushHeaders(): void
  write(chunk: Chunk, encoding: 'utf8' | 'latin1'): boolean
  end(): void
  on(event: 'drain', listener: () => void): unknown
}
