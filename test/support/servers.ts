import { once } from 'node:events'
import express5 from 'express'
import express4 from 'express4'
import Fastify from 'fastify'
import { headgate as onExpress } from 'headgate/express'
import { headgate as onFastify } from 'headgate/fastify'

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
