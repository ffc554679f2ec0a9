import type { FastifyInstance, FastifyRequest, RouteShorthandOptions } from 'fastify'
import type { DeclaredRoute } from '../assembly/declare.js'
import { mountRoutes, type SharedOptions } from '../assembly/mount.js'
import type { AnyRoute, Route } from '../assembly/types.js'
import { servesEventSource } from '../core/formats/event-source.js'
import { unsupportedType } from '../core/gate/body/media-type.js'
import { assertFunctions } from '../core/keys.js'
import type { Endpoint } from '../core/lifecycle/endpoint.js'
import { isSetUp } from '../core/lifecycle/opentelemetry.js'
import { Trace } from '../core/lifecycle/trace.js'
import type { Mount } from '../core/mount/mount.js'
import type { RoutesAndLocals } from '../core/mount/options.js'
import { swaggerTransform } from '../openapi/swagger/transform.js'
import { askEventSourcesToComeBack, segmentsOf } from './come-back.js'
import { exchangeOf, FastifyExchange, rememberExchanges } from './exchange.js'
import { leaveBodiesToApp, leaveBodiesToCore } from './parsers.js'
import { longestSuffixFirst, nameRest, toUrl } from './paths.js'
import { bypassPayload } from './payload.js'
import { schemasOf } from './schemas.js'
import { closeWithApp } from './shutdown.js'

export type HeadgateOptions<Routes extends readonly AnyRoute[] = readonly Route[]> = SharedOptions &
  RoutesAndLocals<FastifyRequest, Routes> & {
    /** Fastify's own options for a route, such as `onRequest` or `config.rateLimit`. Its hooks run before the gate. */
    routeOptions?: ((route: AnyRoute) => RouteShorthandOptions | undefined) | undefined
  }

export const REGISTER_KEYS = ['prefix', 'logLevel', 'logSerializers']

const STREAMS = Symbol('headgate.streams')

/** The plugin that holds mounted routes. It is encapsulated, since it changes the parsers. */
export async function mountOnFastify(app: FastifyInstance, options: HeadgateOptions): Promise<void> {
  const { mount, endpoints } = mountRoutes(options, ['routeOptions', ...REGISTER_KEYS], schemasOf(app))
  assertFunctions(options, ['routeOptions'])
  rememberExchanges(app)

  // This runs after the `onRoute` hooks of the app, which may add `onSend` hooks of their own.
  app.addHook('onRoute', (route) => {
    if (route.config && Reflect.get(route.config, STREAMS)) route.onSend = [route.onSend ?? [], bypassPayload].flat()
  })

  function addRoutes(scope: FastifyInstance, some: readonly Endpoint<DeclaredRoute>[]): void {
    for (const endpoint of longestSuffixFirst(some))
      addRoute(scope, mount, endpoint, options.routeOptions?.(endpoint.route.definition))
  }

  const leavesBody = ({ route }: Endpoint<DeclaredRoute>) => route.definition.method !== 'GET' && !route.definition.body
  async function withAppsParsers(scope: FastifyInstance): Promise<void> {
    leaveBodiesToApp(scope)
    addRoutes(scope, endpoints.filter(leavesBody))
  }
  await app.register(named(withAppsParsers))
  leaveBodiesToCore(app)
  addRoutes(
    app,
    endpoints.filter((endpoint) => !leavesBody(endpoint)),
  )

  closeWithApp(app, mount)
  const feeds = endpoints.filter(({ route }) => servesEventSource(route.formats))
  if (feeds.length === 0) return
  const comeBack = askEventSourcesToComeBack(app)
  for (const { route } of feeds) {
    const { method, path } = route.definition
    comeBack(method, [
      ...segmentsOf(app.prefix),
      ...(path.endsWith('/') ? route.segments.slice(0, -1) : route.segments),
    ])
  }
}

/** Fastify otherwise looks for a plugin's name in every module that has been loaded, and does so twice. */
export function named<Fn extends (...args: never) => unknown>(plugin: Fn): Fn {
  return Object.assign(plugin, { [Symbol.for('fastify.display-name')]: plugin.name })
}

function addRoute(
  app: FastifyInstance,
  mount: Mount,
  endpoint: Endpoint<DeclaredRoute>,
  own: RouteShorthandOptions = {},
): void {
  const { definition, offers, schemas, restName, upload } = endpoint.route
  // For `@fastify/compress`, which would hold a stream back, and inflate a body that the core inflates again.
  const compression = { decompress: false, ...(offers && { compress: false }) }
  const first = restName ? [nameRest(restName)] : []
  // The route's own hooks may answer before the core sees the request.
  if (isSetUp()) {
    first.push((request, reply, done) => {
      Trace.of(new FastifyExchange(request, reply), endpoint.route)
      done()
    })
  }
  let bodyLimit: number | undefined

  app.route({
    exposeHeadRoute: true,
    ...compression,
    ...own,
    onRequest: [...first, own.onRequest ?? []].flat(),
    config: Object.assign(
      { [STREAMS]: offers !== undefined, swaggerTransform: swaggerTransform(endpoint.route) },
      own.config,
    ),
    method: definition.method,
    url: toUrl(definition.path),
    handler(request, reply) {
      // Fastify builds `routeOptions` anew each time that it is read.
      bodyLimit ??= request.routeOptions.bodyLimit
      const exchange = new FastifyExchange(request, reply, bodyLimit)
      // Fastify lets `/orders/` match `/orders/:id`. Express does not.
      for (const name in exchange.params) if (exchange.params[name] === '') return reply.callNotFound()
      exchange.remember()
      mount.serve(endpoint, exchange)
    },
    errorHandler(error, request, reply) {
      // Fastify refuses a malformed Content-Type itself, before any parser is asked.
      if (error.code === 'FST_ERR_CTP_INVALID_MEDIA_TYPE') {
        const takesForms = schemas.body?.takesForms ?? false
        return mount.refuse(
          endpoint,
          new FastifyExchange(request, reply),
          upload?.['~serving'].unsupportedType() ?? unsupportedType(takesForms),
        )
      }
      exchangeOf(request)?.onError(error)
      if (!own.errorHandler) throw error
      return own.errorHandler.call(this, error, request, reply)
    },
  })
}
