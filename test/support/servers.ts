import { once } from 'node:events'
import express5 from 'express'
import express4 from 'express4'
import oldestExpress from 'express4-oldest'
import Fastify from 'fastify'
import { handle as handleOnExpress, headgate as onExpress } from 'headgate/express'
import { handle as handleOnFastify, headgate as onFastify } from 'headgate/fastify'

/**
 * Each adapter starts a real server on loopback. `app` may hold `prefix`, Fastify's `server` options, and for each
 * framework a function that sets the app up before headgate is mounted, or after.
 */
const fastifyAdapter = (plugin) => ({
  name: 'Fastify 5',
  async listen(options, { prefix = '', server = {}, port = 0, ...setup } = {}) {
    const app = Fastify(server)
    await setup.fastify?.(app)
    await app.register(plugin, { ...options, prefix })
    await app.listen({ host: '127.0.0.1', port })
    return { app, http: app.server, close: () => app.close() }
  },
})

const expressAdapter = (name, express, middleware) => ({
  name,
  async listen(options, { prefix = '/', port = 0, ...setup } = {}) {
    const app = express()
    const gate = middleware(options)
    setup.express?.(app, express)
    app.use(prefix, gate)
    setup.afterExpress?.(app, express)
    const http = app.listen(port, '127.0.0.1')
    await once(http, 'listening')
    const close = () => Promise.all([gate.close(), new Promise((resolve) => http.close(resolve))])
    return { app, http, close }
  },
})

/** The adapters of any build of headgate. */
export const adaptersOf = (plugin, middleware) => [
  fastifyAdapter(plugin),
  expressAdapter('Express 5', express5, middleware),
  expressAdapter('Express 4', express4, middleware),
]

export const adapters = adaptersOf(onFastify, onExpress)
export const [fastify] = adapters
export const expresses = adapters.filter(({ name }) => name.startsWith('Express'))

/** Serves the same routes as routes of the app's own, each through `handle`. Their errors are answered as a mount's. */
const AS_MOUNTED = { forwardErrors: false, strict: false }

async function handledOnFastify(app, { routes, prefix: _prefix, routeOptions, ...options }) {
  await app.register(onFastify, { ...AS_MOUNTED, ...options })
  // As on the Express apps here, no parser reads a body.
  if (routes.some(({ body }) => body)) {
    app.removeAllContentTypeParsers()
    app.addContentTypeParser('*', (_request, payload, done) => done(null, payload))
  }
  for (const route of routes) {
    const url = unnamed(route.path)
    app.route({ ...routeOptions?.(route), method: route.method, url, handler: handleOnFastify(route) })
  }
}

const handledOnExpress =
  (express, toPath) =>
  ({ routes, middleware, ...options }) => {
    const setUp = onExpress({ ...AS_MOUNTED, ...options })
    const router = express.Router({ mergeParams: true }).use(setUp)
    for (const route of routes) {
      router[route.method.toLowerCase()](toPath(route.path), middleware?.(route) ?? [], handleOnExpress(route))
    }
    return Object.assign(router, { close: () => setUp.close() })
  }

const unnamed = (path) => path.replace(/\*\w+$/, '*')

export const handlers = [
  { ...fastifyAdapter(handledOnFastify), name: 'Fastify 5, through handle' },
  expressAdapter(
    'Express 5, through handle',
    express5,
    handledOnExpress(express5, (path) => path),
  ),
  expressAdapter('Express 4, through handle', express4, handledOnExpress(express4, unnamed)),
]

/** Both ways in, on each framework, and on the oldest Express that package.json allows. */
export const ways = [
  ...adapters,
  ...handlers,
  expressAdapter('the oldest Express', oldestExpress, onExpress),
  expressAdapter('the oldest Express, through handle', oldestExpress, handledOnExpress(oldestExpress, unnamed)),
]

/** Each mount with each kind of store, and each `handle` with the first. */
export const withStores = (kinds) =>
  [
    ...adapters.flatMap((adapter) => kinds.map((kind) => [adapter, kind])),
    ...handlers.map((adapter) => [adapter, kinds[0]]),
  ].map(([adapter, kind]) => [adapter.name, kind.name, adapter, kind])
