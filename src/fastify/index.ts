import type { FastifyInstance, FastifyRequest, RegisterOptions, RouteShorthandOptions } from 'fastify'
import { unsupportedType } from '../core/gate/body/media-type.js'
import { assertFunctions } from '../core/keys.js'
import type { Endpoint } from '../core/lifecycle/endpoint.js'
import { isSetUp } from '../core/lifecycle/opentelemetry.js'
import { Trace } from '../core/lifecycle/trace.js'
import { Mount } from '../core/mount/mount.js'
import type { RoutesAndLocals, SharedOptions } from '../core/mount/options.js'
import type { AnyRoute, Route } from '../core/route/types.js'
import { unsupportedUpload } from '../core/upload/media-type.js'
import { askEventSourcesToComeBack } from './come-back.js'
import { FastifyExchange } from './exchange.js'
import { leaveBodiesToApp, leaveBodiesToCore } from './parsers.js'
import { longestSuffixFirst, nameRest, toUrl } from './paths.js'
import { bypassPayload } from './payload.js'
import { closeWithApp } from './shutdown.js'
import { swaggerTransform } from './swagger/transform.js'

export type HeadgateOptions<Routes extends readonly AnyRoute[] = readonly Route[]> = SharedOptions &
  RoutesAndLocals<FastifyRequest, Routes> & {
    /** Fastify's own options for a route, such as `onRequest` or `config.rateLimit`. Its hooks run before the gate. */
    routeOptions?: ((route: AnyRoute) => RouteShorthandOptions | undefined) | undefined
  }

declare module 'fastify' {
  // `register` forgets the type parameters of a plugin, and with them which `locals` the routes need.
  interface FastifyRegister<T> {
    <const Routes extends readonly AnyRoute[]>(plugin: Plugin, options: HeadgateOptions<Routes> & RegisterOptions): T
  }
}

const STREAMS = Symbol('headgate.streams')
const EXCHANGE = Symbol('headgate.exchange')

type Served = FastifyRequest & { [EXCHANGE]?: FastifyExchange }
type Plugin = ((app: FastifyInstance, options: HeadgateOptions) => Promise<void>) & { readonly '~headgate': true }

/**
 * Mounts routes on Fastify.
 *
 * @example
 * await app.register(headgate, { routes: [exportOrders], prefix: '/api' })
 */
export const headgate = named(async function headgate(app: FastifyInstance, options: HeadgateOptions): Promise<void> {
  const mount = new Mount(options, ['routeOptions', 'prefix', 'logLevel', 'logSerializers'])
  assertFunctions(options, ['routeOptions'])

  if (!app.hasRequestDecorator(EXCHANGE)) app.decorateRequest(EXCHANGE)

  // This runs after the `onRoute` hooks of the app, which may add `onSend` hooks of their own.
  app.addHook('onRoute', (route) => {
    if (route.config && Reflect.get(route.config, STREAMS)) route.onSend = [route.onSend ?? [], bypassPayload].flat()
  })

  function addRoutes(scope: FastifyInstance, endpoints: readonly Endpoint[]): void {
    for (const endpoint of longestSuffixFirst(endpoints))
      addRoute(scope, mount, endpoint, options.routeOptions?.(endpoint.route.definition))
  }

  const leavesBody = ({ route }: Endpoint) => route.definition.method !== 'GET' && !route.definition.body
  async function withAppsParsers(scope: FastifyInstance): Promise<void> {
    leaveBodiesToApp(scope)
    addRoutes(scope, mount.endpoints.filter(leavesBody))
  }
  await app.register(named(withAppsParsers))
  leaveBodiesToCore(app)
  addRoutes(
    app,
    mount.endpoints.filter((endpoint) => !leavesBody(endpoint)),
  )

  closeWithApp(app, mount)
  askEventSourcesToComeBack(app, mount)
}) as Plugin

/** Fastify otherwise looks for a plugin's name in every module that has been loaded, and does so twice. */
function named<Fn extends (...args: never) => unknown>(plugin: Fn): Fn {
  return Object.assign(plugin, { [Symbol.for('fastify.display-name')]: plugin.name })
}

function addRoute(app: FastifyInstance, mount: Mount, endpoint: Endpoint, own: RouteShorthandOptions = {}): void {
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
      ;(request as Served)[EXCHANGE] = exchange
      mount.serve(endpoint, exchange)
    },
    errorHandler(error, request, reply) {
      // Fastify refuses a malformed Content-Type itself, before any parser is asked.
      if (error.code === 'FST_ERR_CTP_INVALID_MEDIA_TYPE') {
        const takesForms = schemas.body?.shape.types.has('object') ?? false
        return mount.refuse(
          endpoint,
          new FastifyExchange(request, reply),
          upload ? unsupportedUpload(upload) : unsupportedType(takesForms),
        )
      }
      ;(request as Served)[EXCHANGE]?.onError(error)
      if (!own.errorHandler) throw error
      return own.errorHandler.call(this, error, request, reply)
    },
  })
}
