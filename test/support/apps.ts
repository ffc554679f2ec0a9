import { once } from 'node:events'
import express5 from 'express'
import express4 from 'express4'
import Fastify from 'fastify'
import * as onExpress from 'headgate/express'
import * as onFastify from 'headgate/fastify'
import { onTestFinished } from 'vitest'
import { connect, send } from './http.js'

/** Starts an app that a test has built by hand. */
export async function listen(app) {
  const http = app.server ?? app.listen(0, '127.0.0.1')
  await (app.server ? app.listen({ host: '127.0.0.1', port: 0 }) : once(http, 'listening'))
  onTestFinished(() => {
    http.closeAllConnections()
    return app.server ? app.close() : new Promise((resolve) => http.close(resolve))
  })
  const url = `http://127.0.0.1:${http.address().port}`
  return { url, send: (path, init) => send(url, path, init), connect: (path, init) => connect(url, path, init) }
}

const onExpressOf = (name, express) => ({
  name,
  express,
  handle: onExpress.handle,
  create: () => express().use(express.json()),
  setUp: (app, options) => app.use(onExpress.headgate(options)),
  guard: (app, guard) =>
    app.use((request, _response, next) => {
      // Express 5 parses the query anew each time that it is read.
      Object.defineProperty(request, 'query', { value: request.query, writable: true })
      guard(request)
      next()
    }),
  onError: (app, answer) =>
    app.use((error, _request, response, _next) => {
      const [status, body] = answer(error)
      response.status(status).json(body)
    }),
  async under(app, prefix, build) {
    const router = express.Router({ mergeParams: true })
    await build(router)
    app.use(prefix, router)
  },
})

/** What an app does in much the same way on each framework. `create` gives one that parses JSON. */
export const frameworks = [
  {
    name: 'Fastify 5',
    handle: onFastify.handle,
    create: () => Fastify(),
    setUp: (app, options) => app.register(onFastify.headgate, options),
    guard: (app, guard) => app.addHook('preHandler', async (request) => void guard(request)),
    onError: (app, answer) =>
      app.setErrorHandler((error, _request, reply) => {
        const [status, body] = answer(error)
        void reply.code(status).send(body)
      }),
    under: (app, prefix, build) =>
      app.register(
        async (scope) => {
          await build(scope)
        },
        { prefix },
      ),
  },
  onExpressOf('Express 5', express5),
  onExpressOf('Express 4', express4),
]

export const expressFrameworks = frameworks.slice(1)
