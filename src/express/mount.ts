import type { NextFunction, Request, RequestHandler, Response } from 'express'
import type { DeclaredRoute } from '../assembly/declare.js'
import { mountRoutes, type SharedOptions } from '../assembly/mount.js'
import type { AnyRoute, Route } from '../assembly/types.js'
import { malformedParam, misspeltPath } from '../core/errors/catalog.js'
import { assertFunctions } from '../core/keys.js'
import type { Endpoint } from '../core/lifecycle/endpoint.js'
import { Trace } from '../core/lifecycle/trace.js'
import type { RoutesAndLocals } from '../core/mount/options.js'
import { Router } from '../core/route/router.js'
import { runChain } from './chain.js'
import { useDictionaryMode } from './dictionary-mode.js'
import { ExpressExchange } from './exchange.js'
import { closable, watchServer, type HeadgateMiddleware } from './shutdown.js'
import { evadesMiddleware, spellsLiterals } from './spelling.js'

export type HeadgateOptions<Routes extends readonly AnyRoute[] = readonly Route[]> = SharedOptions &
  RoutesAndLocals<Request, Routes> & {
    /** The app's own middleware for a route, such as authentication. It runs before the gate. */
    middleware?: ((route: AnyRoute) => RequestHandler | readonly RequestHandler[] | undefined) | undefined
  }

export function mountOnExpress(options: HeadgateOptions): HeadgateMiddleware {
  const { mount, endpoints } = mountRoutes(options, ['middleware'])
  assertFunctions(options, ['middleware'])
  const router = new Router<{
    endpoint: Endpoint<DeclaredRoute>
    handlers: readonly RequestHandler[]
    described: object
  }>()
  for (const endpoint of endpoints) {
    const { definition, segments, key } = endpoint.route
    const handlers = [options.middleware?.(definition) ?? []].flat()
    if (handlers.some((handler) => typeof handler !== 'function')) {
      throw new TypeError(`${key}: middleware() must return a function, an array of functions, or nothing`)
    }
    const described = { path: definition.path, methods: { [definition.method.toLowerCase()]: true }, stack: [] }
    router.add(definition.method, segments, { endpoint, handlers, described })
  }

  function gate(request: Request, response: Response, next: NextFunction): void {
    watchServer(mount, request)
    const { path } = request
    const match = router.find(request.method, path)
    if (!match || !spellsLiterals(path, match.target.endpoint.route.segments)) return next()
    useDictionaryMode(request, response)
    const { target, params, malformed } = match
    const { route } = target.endpoint
    // Metrics middleware labels a request by `baseUrl` and `route.path`.
    request.route = target.described
    const inherited = request.params ?? {}
    request.params = Object.assign({}, inherited, params)
    const exchange = new ExpressExchange(request, response, next, inherited)
    if (malformed) return mount.refuse(target.endpoint, exchange, malformedParam(malformed))
    if (evadesMiddleware(request, gate, route.restName !== undefined))
      return mount.refuse(target.endpoint, exchange, misspeltPath())
    const serve = () => mount.serve(target.endpoint, exchange)
    if (target.handlers.length === 0) return serve()
    Trace.of(exchange, route)
    runChain(target.handlers, request, response, next, serve)
  }

  return closable(gate, mount)
}
