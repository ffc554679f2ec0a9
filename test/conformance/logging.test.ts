import { Type } from '@sinclair/typebox'
import { HttpError, route } from 'headgate'
import { pinoHttp } from 'pino-http'
import { describe, expect, it } from 'vitest'
import { adapters, fastify, mount, recordingLogger, serve, ways } from '../support/serve.js'

describe.each(ways)('the log on $name', (adapter) => {
  it.each([
    ['debug', 20, 'a finished value', { handler: () => 1 }],
    ['info', 30, 'a finished stream', { stream: () => [1] }],
    ['info', 30, 'a refusal', { query: Type.Object({ a: Type.Integer() }), handler: () => 1 }],
    ['info', 30, 'a 4xx', { handler: () => Promise.reject(new HttpError(404, 'No hunter2')) }],
    ['warn', 40, 'a recovery', { handler: () => Promise.reject(new Error('x')), catch: () => 1 }],
    ['error', 50, 'a 5xx', { handler: () => Promise.reject(new HttpError(503)) }],
  ])('has one line at %s (%i) for %s, with no input in it', async (_name, level, _case, definition) => {
    const server = await serve(adapter, { path: '/:id', ...definition })
    await server.send('/hunter2?a=hunter2', { headers: { authorization: 'hunter2' } })
    await server.ends.at(0)
    expect(server.logs.all).toMatchObject([{ level, route: 'GET /:id', requestId: expect.any(String) }])
    expect(JSON.stringify(server.logs.all)).not.toContain('hunter2')
  })

  it('holds the stack, the cause chain and the members of an AggregateError', async () => {
    const refused = Object.assign(new Error('refused'), { code: 'ECONNREFUSED', params: ['hunter2'] })
    const error = new Error('export failed', { cause: new AggregateError([refused], 'no host') })
    const server = await serve(adapter, { handler: () => Promise.reject(error) })
    await server.send()
    const { err } = await server.logs.at(0)
    expect(err).toMatchObject({
      message: 'export failed',
      stack: expect.stringContaining('logging.test.ts'),
      cause: { type: 'AggregateError', errors: [{ message: 'refused', code: 'ECONNREFUSED' }] },
    })
    expect(JSON.stringify(err)).not.toContain('hunter2')
  })

  it("uses the request's own logger and id", async () => {
    const { logs, logger } = recordingLogger()
    const server = await serve(
      adapter,
      { handler: () => Promise.reject(new Error('broken')) },
      { logger: undefined },
      {
        server: { loggerInstance: logger, genReqId: () => 'abc' },
        express: (app) => app.use(pinoHttp({ logger, genReqId: () => 'abc', quietReqLogger: true })),
      },
    )
    expect((await server.send()).json().requestId).toBe('abc')
    expect(await logs.find(({ msg }) => msg === 'request failed')).toMatchObject({
      reqId: 'abc',
      err: { message: 'broken' },
    })
  })
})

describe.each(adapters)("the app's hooks on $name", (adapter) => {
  const routes = ['open', 'guarded'].map((name) =>
    route({
      method: 'GET',
      path: `/${name}`,
      meta: { auth: name === 'guarded' },
      query: Type.Object({ n: Type.Integer() }),
      handler: ({ locals }) => locals,
    }),
  )
  const signIn = (request) => (request.user = request.headers.authorization)
  const perRoute =
    adapter === fastify
      ? {
          routeOptions: ({ meta }) =>
            meta.auth
              ? { onRequest: async (request, reply) => (signIn(request) ? undefined : reply.code(401).send()) }
              : undefined,
        }
      : {
          middleware: ({ meta }) =>
            meta.auth ? (request, response, next) => (signIn(request) ? next() : response.sendStatus(401)) : undefined,
        }

  it('run before the gate, and locals picks up what they leave', async () => {
    const server = await mount(adapter, routes, { ...perRoute, locals: ({ user = 'nobody' }) => ({ user }) })
    expect((await server.send('/guarded?n=x')).status).toBe(401)
    expect((await server.send('/guarded?n=1', { headers: { authorization: 'ada' } })).json()).toEqual({ user: 'ada' })
    expect((await server.send('/open?n=1')).json()).toEqual({ user: 'nobody' })
  })

  it("fail through the app's error handler when they reject", async () => {
    const reject = () => Promise.reject(Object.assign(new Error('No'), { statusCode: 403 }))
    const options =
      adapter === fastify ? { routeOptions: () => ({ preHandler: reject }) } : { middleware: () => [reject] }
    const server = await mount(adapter, routes, options)
    expect((await server.send('/open?n=1')).status).toBe(403)
  })
})

describe.each(ways)('a mount on $name with no hook and a quiet log', (adapter) => {
  it('still logs a failure, and lets go of every request', async () => {
    const handler = ({ query }) => (query.n === 0 ? Promise.reject(new Error('broken')) : 1)
    const { logs, logger } = recordingLogger()
    logger.level = 'warn'
    const options = { logger, onEnd: undefined, shutdownGraceMs: Infinity }
    const server = await serve(adapter, { query: Type.Object({ n: Type.Integer() }), handler }, options)
    const statuses = []
    for (const n of ['1', 'x', '0']) statuses.push((await server.send(`/?n=${n}`)).status)
    await server.close()
    expect([statuses, logs.all]).toMatchObject([[200, 400, 500], [{ level: 50, status: 500 }]])
  })
})
