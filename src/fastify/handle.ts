import type { IncomingHttpHeaders } from 'node:http'
import { Readable } from 'node:stream'
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import type { DeclaredRoute } from '../assembly/declare.js'
import { ByAddress, checkHandled, defaultSetUp, SET_UP, type Handle, type SetUp } from '../assembly/handle.js'
import { ParsedBody, type AppRoute, type RawRequest, type RawResponse, type Sink } from '../core/exchange.js'
import { servesEventSource } from '../core/formats/event-source.js'
import type { Endpoint } from '../core/lifecycle/endpoint.js'
import { untilClosed } from '../core/wire/transport.js'
import { FastifyExchange } from './exchange.js'
import { schemasOf } from './schemas.js'

/**
 * Resolves when the response has ended, and rejects with an error that is the app's to answer. It asks little of its
 * arguments, whose types differ with an app's server, logger and type provider.
 */
export type FastifyHandler = (
  request: { raw: RawRequest; routeOptions: object },
  reply: { raw: RawResponse; request: object },
) => Promise<void>

/** What the plugin has put on an instance, for the handlers of that scope. */
export interface FastifySetUp {
  readonly setUp: SetUp
  onFeed(method: string, url: string): void
}

/** Gives the endpoint of a handler at one of its addresses. By this key the plugin also knows such a handler. */
export const ENDPOINT_AT = Symbol.for('headgate.endpointAt')

export type EndpointAt = (scope: FastifyInstance, method: string, url: string) => Endpoint<DeclaredRoute>

/**
 * Makes the handler of one of the app's own routes. Its parsers, schemas, hooks and error handler go on as before.
 *
 * @example
 * app.get('/orders/:id/lines', { onRequest: requireUser }, handle({
 *   params: Type.Object({ id: Type.Integer() }),
 *   stream: ({ params, request, signal }) => linesOf(params.id, request.user, signal),
 * }))
 */
export const handle = ((given: unknown) => {
  const handled = checkHandled(given)
  const endpoints = new ByAddress<Endpoint<DeclaredRoute>>()

  const endpointAt: EndpointAt = (scope, method, url) =>
    endpoints.get(scope, method, url, (address) => {
      const path = url.slice(scope.prefix.replace(/\/$/, '').length) || '/'
      const endpoint = setUpOf(scope).endpointOf(handled, { method: address.method, path }, schemasOf(scope))
      if (servesEventSource(endpoint.route.formats)) pluginOf(scope)?.onFeed(address.method, url)
      return endpoint
    })

  const headgate = (request: FastifyRequest, reply: FastifyReply): Promise<void> =>
    new Promise((resolve, reject) => {
      // A not-found handler has no URL.
      const { url = '', bodyLimit } = request.routeOptions
      const endpoint = endpointAt(request.server, request.method, url)
      const exchange = new HandlerExchange(request, reply, bodyLimit, reject, endpoint.route)
      exchange.remember()
      setUpOf(request.server).mount.serve(endpoint, exchange)
      untilClosed(exchange, resolve)
    })
  return Object.assign(headgate, { [ENDPOINT_AT]: endpointAt })
}) as unknown as Handle<FastifyRequest, FastifyHandler>

function pluginOf(scope: FastifyInstance & { [SET_UP]?: FastifySetUp }): FastifySetUp | undefined {
  return scope[SET_UP]
}

function setUpOf(scope: FastifyInstance): SetUp {
  return pluginOf(scope)?.setUp ?? defaultSetUp()
}

class HandlerExchange extends FastifyExchange implements AppRoute {
  /** Fastify answers 415 itself where it has no parser. */
  readonly hasMetParser = false
  readonly #reject: (error: object) => void

  constructor(
    request: FastifyRequest,
    reply: FastifyReply,
    bodyLimit: number,
    reject: (error: object) => void,
    { restName, hasBody }: DeclaredRoute,
  ) {
    super(request, reply, bodyLimit)
    this.#reject = reject
    if (restName) this.params[restName] ??= this.params['*'] ?? ''
    if (hasBody) assertBodyIsThere(request)
  }

  get appRoute(): AppRoute {
    return this
  }

  get query(): unknown {
    return this.native.query
  }

  get headers(): IncomingHttpHeaders {
    return this.native.headers
  }

  override body(): Readable | ParsedBody {
    const { body } = this.native
    if (!(body instanceof Readable))
      return body === undefined && !this.request.readableEnded ? this.request : new ParsedBody(body)
    // Fastify asks a hook that decompresses to count the bytes, so the header no longer describes this stream.
    if ('receivedEncodedLength' in body) delete this.request.headers['content-encoding']
    return body
  }

  sendValue(status: number, value: object): void {
    this.send(status, value)
  }

  override stream(status: number, ready: (sink: Sink) => void): void {
    // `@fastify/compress` would hold items back. It does not heed `no-transform`.
    this.request.headers['x-no-compression'] = 'true'
    super.stream(status, ready)
  }

  override forward(error: object): void {
    this.#reject(error)
  }
}

/** What a `preParsing` hook has piped elsewhere would be missing from the body, with nothing to show it. */
function assertBodyIsThere({ body, raw }: FastifyRequest): void {
  if (body !== undefined || !(raw.readableFlowing !== null || raw.readableDidRead)) return
  throw new TypeError(
    'handle(): the app has read this body, but request.body is not set; have its parser call done(null, payload)',
  )
}
