import { createHook } from 'node:async_hooks'
import { Type } from '@sinclair/typebox'
import { ArgumentError, HttpError, route } from 'headgate'
import supertest from 'supertest'
import { describe, expect, it, vi } from 'vitest'
import { adapters, handlers, mount, serve, ways } from '../support/serve.js'

describe.each(ways)('the gate on $name', (adapter) => {
  const schemas = {
    method: 'POST',
    path: '/shops/:id',
    params: Type.Object({ id: Type.Integer({ minimum: 1 }) }),
    query: Type.Object({ limit: Type.Integer({ maximum: 1000, default: 10 }) }),
    headers: Type.Object({ 'x-tenant': Type.String() }),
    body: Type.Object({ name: Type.String() }),
  }

  it('hands validated, converted input to the route', async () => {
    const { http } = await serve(adapter, {
      ...schemas,
      handler: ({ params, query, headers, body }) => ({ params, query, headers, body }),
    })
    const response = await supertest(http).post('/shops/7').set('X-Tenant', 'acme').send({ name: 'Ada' })
    expect(response.body).toEqual({
      params: { id: 7 },
      query: { limit: 10 },
      headers: { 'x-tenant': 'acme' },
      body: { name: 'Ada' },
    })
  })

  it('lists every bad parameter in one 400, and runs none of the route', async () => {
    const hooks = { check: vi.fn(), stream: vi.fn(), catch: vi.fn(), finally: vi.fn() }
    const server = await serve(adapter, { ...schemas, ...hooks })
    const response = await server.send('/shops/0?limit=5000', { method: 'POST', json: { name: 1 } })

    expect(response.status).toBe(400)
    expect(response.headers['content-type']).toMatch(/^application\/problem\+json/)
    expect(response.json()).toEqual({
      type: 'about:blank',
      title: 'Bad Request',
      status: 400,
      detail: 'params/id must be at least 1 (and 3 more)',
      code: 'INVALID_REQUEST',
      requestId: expect.any(String),
      errors: [
        { in: 'params', pointer: '#/id', detail: 'must be at least 1', code: 'minimum', params: { limit: 1 } },
        { in: 'query', pointer: '#/limit', detail: 'must be at most 1000', code: 'maximum', params: { limit: 1000 } },
        { in: 'headers', pointer: '#/x-tenant', detail: 'is required', code: 'required', params: {} },
        { in: 'body', pointer: '#/name', detail: 'must be a string', code: 'type', params: { types: ['string'] } },
      ],
    })
    expect(await server.ends.at(0)).toMatchObject({ outcome: 'refused', status: 400, route: 'POST /shops/:id' })
    for (const hook of Object.values(hooks)) expect(hook).not.toHaveBeenCalled()
    expect(server.errors.all).toEqual([])
  })

  it('lists 20 bad parameters at most', async () => {
    const server = await serve(adapter, { method: 'POST', body: Type.Array(Type.Integer()), handler: () => 1 })
    const response = await server.send('/', { method: 'POST', json: Array(50).fill('x') })
    expect(response.json().errors).toHaveLength(20)
  })

  it('makes no promise between the last hook of the app and a 400', async () => {
    let promises = 0
    let counted
    const counter = createHook({ init: (_id, type) => void (promises += Number(type === 'PROMISE')) })
    const count = (response, next) => {
      counter.enable()
      next()
      counter.disable()
      counted = { promises, answered: response.writableEnded }
    }
    const server = await serve(
      adapter,
      { query: schemas.query, async *stream() {} },
      {},
      {
        fastify: (app) => app.addHook('preHandler', (_request, reply, done) => count(reply.raw, done)),
        express: (app) => app.use((_request, response, next) => count(response, next)),
      },
    )
    expect((await server.send('/?limit=x')).status).toBe(400)
    // On Fastify, `handle` gives a promise, on which Fastify then waits.
    expect(counted).toEqual({ promises: adapter === handlers[0] ? 2 : 0, answered: true })
  })

  it('refuses with what check throws', async () => {
    const stream = vi.fn(() => [])
    const server = await serve(adapter, {
      query: Type.Object({ from: Type.Integer(), to: Type.Integer() }),
      check({ query }) {
        if (query.from > query.to) throw new ArgumentError('from', 'must not be after to')
        if (query.to > 100) throw new HttpError(403, 'Too far')
      },
      stream,
    })
    expect((await server.send('/?from=2&to=1')).json().errors).toEqual([
      { in: 'query', pointer: '#/from', detail: 'must not be after to', code: 'invalid', params: {} },
    ])
    expect((await server.send('/?from=2&to=101')).status).toBe(403)
    expect(stream).not.toHaveBeenCalled()
    expect((await server.ends.at(1)).outcome).toBe('refused')
  })

  it.each([
    ['id', 'params', '#/id'],
    ['limit', 'query', '#/limit'],
    ['x-tenant', 'headers', '#/x-tenant'],
    ['name', 'body', '#/name'],
    ['name.first', 'body', '#/name/first'],
  ])('places an ArgumentError for %s by the schema that declares it', async (name, place, pointer) => {
    const server = await serve(adapter, {
      ...schemas,
      async *stream() {
        throw new ArgumentError(name, 'is wrong')
      },
    })
    const init = { method: 'POST', headers: { 'x-tenant': 'a' }, json: { name: 'x' } }
    expect((await server.send('/shops/1', init)).json().errors).toEqual([
      { in: place, pointer, detail: 'is wrong', code: 'invalid', params: {} },
    ])
  })

  it('fails with 500 when check returns a promise, whose verdict would come too late', async () => {
    const handler = vi.fn()
    const server = await serve(adapter, { check: () => Promise.reject(new Error('late')), handler })
    expect((await server.send()).status).toBe(500)
    expect((await server.logs.at(0)).err.message).toContain('check() must be synchronous')
    expect(handler).not.toHaveBeenCalled()
  })

  it('gives a route only the input that it declares', async () => {
    const server = await serve(adapter, {
      path: '/:name',
      handler: ({ params, query, headers, body }) => ({ params, query, headers, body }),
    })
    const response = await server.send('/caf%C3%A9?a=1', { headers: { 'x-a': '1' } })
    expect(response.json()).toEqual({ params: { name: 'café' }, query: {}, headers: {} })
  })
})

// Through `handle`, the framework matches them.
describe.each(adapters)('the paths of a mount on $name', (adapter) => {
  const routes = ['/orders/:id', '/orders/export', '/orders/:id/lines', '/straße'].map((path) =>
    route({ method: 'GET', path, handler: () => path }),
  )

  it.each([
    ['/api/orders/export', '/orders/export'],
    ['/api/orders/7', '/orders/:id'],
    ['/api/orders/a%2Fb', '/orders/:id'],
    ['/api/orders/export/lines', '/orders/:id/lines'],
    ['/api/stra%C3%9Fe', '/straße'],
  ])('sends %s to %s', async (path, declared) => {
    const server = await mount(adapter, routes, {}, { prefix: '/api' })
    expect((await server.send(path)).json()).toBe(declared)
  })

  it.each(['/api/orders/', '/api/orders/7/', '/api/Orders/7', '/api/orders//lines', '/orders/7'])(
    'leaves %s to the app',
    async (path) => {
      const server = await mount(adapter, routes, {}, { prefix: '/api' })
      expect((await server.send(path)).status).toBe(404)
      expect(server.ends.all).toEqual([])
    },
  )

  it.each(['/orders/%E9', '/orders/100%'])('answers 400 to %s', async (path) => {
    const server = await mount(adapter, routes)
    expect((await server.send(path)).status).toBe(400)
  })
})
