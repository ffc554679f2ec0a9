import type { IncomingHttpHeaders } from 'node:http'
import type { Readable } from 'node:stream'
import type { NextFunction, Request, Response } from 'express'
import type { DeclaredRoute } from '../assembly/declare.js'
import { ByAddress, checkHandled, defaultSetUp, SET_UP, type Handle, type SetUp } from '../assembly/handle.js'
import { ParsedBody, type AppRoute } from '../core/exchange.js'
import type { Endpoint } from '../core/lifecycle/endpoint.js'
import { untilClosed } from '../core/wire/transport.js'
import { useDictionaryMode } from './dictionary-mode.js'
import { ExpressExchange } from './exchange.js'

export interface ExpressHandler {
  /** Resolves when the response has ended, and rejects with an error that is the app's to answer. */
  (request: Request, response: Response): Promise<void>
  (request: Request, response: Response, next: NextFunction): void
}

export type WithSetUp = Request & { [SET_UP]?: SetUp }

/**
 * Makes the handler of one of the app's own routes. Its routers, parsers, guards and error handler go on as before.
 *
 * @example
 * router.get('/orders/:id/lines', requireUser, handle({
 *   params: Type.Object({ id: Type.Integer() }),
 *   stream: ({ params, request, signal }) => linesOf(params.id, request.user, signal),
 * }))
 */
export const handle = ((given: unknown) => {
  const handled = checkHandled(given)
  const endpoints = new ByAddress<Endpoint<DeclaredRoute>>()

  function serve(request: WithSetUp, response: Response, forward: (error: object) => void): ExpressExchange {
    const setUp = request[SET_UP] ?? defaultSetUp()
    // Under `app.use()` there is no route.
    const path = String((request.route as { path: string | RegExp | string[] } | undefined)?.path ?? '/')
    const endpoint = endpoints.get(setUp, request.method, path, (address) => setUp.endpointOf(handled, address))
    useDictionaryMode(request, response)
    const exchange = new HandlerExchange(request, response, forward, endpoint.route)
    setUp.mount.serve(endpoint, exchange)
    return exchange
  }

  return function headgate(request: Request, response: Response, next?: NextFunction): Promise<void> | void {
    if (next) serve(request, response, next)
    else return new Promise((resolve, reject) => untilClosed(serve(request, response, reject), resolve))
  }
}) as Handle<Request, ExpressHandler>

class HandlerExchange extends ExpressExchange implements AppRoute {
  constructor(request: Request, response: Response, forward: (error: object) => void, route: DeclaredRoute) {
    super(request, response, forward, paramsOfPrefix(request, route.definition.path))
    // Express 4 numbers its wildcard, and Express 5 gives a list of segments.
    if (route.restName)
      this.params[route.restName] = [this.params[route.restName] ?? this.params[0] ?? ''].flat().join('/')
  }

  get appRoute(): AppRoute {
    return this
  }

  get query(): unknown {
    return this.request.query
  }

  get headers(): IncomingHttpHeaders {
    return this.request.headers
  }

  override body(): Readable | ParsedBody {
    const { 'content-length': length = '0', 'transfer-encoding': coding } = this.headers
    // A hook may have made up a body where none was sent.
    return length === '0' && coding === undefined ? new ParsedBody(this.request.body) : super.body()
  }

  /** A parser that declines a body still defines the key. */
  get hasMetParser(): boolean {
    return 'body' in this.request
  }

  sendValue(status: number, value: object): void {
    try {
      this.response.status(status).json(value)
    } catch (error) {
      // The app's `json replacer`, or what it has wrapped `json` in.
      this.sendFailure = { error }
      for (const name of this.routeHeaders?.keys() ?? []) this.response.removeHeader(name)
      this.forward(error as object)
    }
  }
}

/** A router has those only with `mergeParams`. */
function paramsOfPrefix({ baseUrl, params }: Request, path: string): object {
  if (baseUrl === '') return {}
  const own: readonly string[] = path.match(/(?<=[:*])\w+/g) ?? []
  return Object.fromEntries(
    Object.entries(params).filter(([name]) => !own.includes(name) && Number.isNaN(Number(name))),
  )
}
