import swagger from '@fastify/swagger'
import { Type } from '@sinclair/typebox'
import Fastify from 'fastify'
import { route } from 'headgate'
import { headgate as onExpress } from 'headgate/express'
import { handle as handleOnFastify, headgate as onFastify } from 'headgate/fastify'
import { describe, expect, it } from 'vitest'
import { frameworks, listen } from '../support/apps.js'
import { adapters, mount, recordingLogger } from '../support/serve.js'
import { Journal } from '../support/waiting.js'

const User = Type.Object({ name: Type.String() }, { $id: 'User' })
const one = () => 1

describe.each(frameworks)('handle on $name', ({ name, express, handle, create, setUp, under, onError }) => {
  it('needs no set-up, and gives the request', async () => {
    const app = create().get('/', handle({ stream: ({ request }) => [request.headers['x-user']] }))
    expect((await (await listen(app)).send('/', { headers: { 'x-user': 'ada' } })).lines()).toEqual(['ada'])
  })

  it("takes the framework's own paths", async () => {
    const [app, params] = [create(), Type.Object({ id: Type.Optional(Type.Integer()) })]
    app.get(name === 'Express 5' ? '/a{/:id}' : '/a/:id?', handle({ params, handler: (ctx) => ctx.params }))
    const files = route({ method: 'GET', path: '/files/*rest', handler: (ctx) => ctx.params.rest })
    app.get(name === 'Express 5' ? '/files/*rest' : '/files/*', handle(files))
    const server = await listen(app)
    const answers = await Promise.all(
      ['/a', '/a/7', '/files/x/y', '/a/x', '/files/..%2Fx'].map((path) => server.send(path)),
    )
    expect(answers.map(({ status, json }) => (status === 200 ? json() : status))).toEqual([
      {},
      { id: 7 },
      'x/y',
      400,
      400,
    ])
  })

  it('refuses a wildcard that climbs', async () => {
    const server = await listen(create().get(name === 'Express 5' ? '/w/*rest' : '/w/*', handle({ handler: one })))
    const statusOf = async (path) => (await server.send(path)).status
    expect([await statusOf('/w/a/b..c'), await statusOf('/w/a/..%2f..%2fx')]).toEqual([200, 400])
  })

  it('has the options of the nearest set-up, and says which route it was', async () => {
    const [app, handler, ends, { logs, logger }] = [
      create(),
      handle({ handler: ({ locals }) => locals }),
      new Journal(),
      recordingLogger(),
    ]
    const named = (scope) => ({ logger, locals: () => scope, onEnd: (end) => ends.add(end) })
    await setUp(app, named('outer'))
    await under(app, '/a', (scope) => scope.get('/x', handler))
    await under(app, '/orgs/:org', async (scope) => {
      await setUp(scope, named('inner'))
      scope.get('/x/:id', handler)
    })
    const server = await listen(app.get('/x', handler))
    const answers = []
    for (const path of ['/a/x', '/orgs/7/x/7', '/x']) answers.push((await server.send(path)).json())
    await ends.at(2)
    const places = [
      ['/a', 'GET /x'],
      ['/orgs/:org', 'GET /x/:id'],
      [undefined, 'GET /x'],
    ]
    expect(answers).toEqual(['outer', 'inner', 'outer'])
    for (const { all } of [ends, logs]) expect(all.map(({ prefix, route: key }) => [prefix, key])).toEqual(places)
  })

  it('is strict unless it is told otherwise', async () => {
    const body = Type.Object({ name: Type.String(), role: Type.String({ default: 'user' }) })
    const [app, definition] = [create(), { body, handler: (ctx) => ctx.body }]
    app.patch('/strict', handle(definition)).patch('/loose', handle({ ...definition, strict: false }))
    const server = await listen(app)
    const patch = async (path) => (await server.send(path, { method: 'PATCH', json: { name: 'x', author: 2 } })).json()
    expect([await patch('/strict'), await patch('/loose')]).toEqual([
      { name: 'x' },
      { name: 'x', author: 2, role: 'user' },
    ])
  })

  it("knows the set-up's schemas", async () => {
    const app = create()
    await setUp(app, { schemas: [User] })
    const server = await listen(app.post('/', handle({ body: Type.Ref('User'), handler: ({ body }) => body })))
    expect((await server.send('/', { method: 'POST', json: { name: 'Ada', x: 1 } })).json()).toEqual({ name: 'Ada' })
  })

  it("keeps two routes' named streams apart", async () => {
    const [app, running] = [create(), new Journal()]
    await setUp(app, { shutdownGraceMs: 0 })
    const handler = handle({
      formats: ['sse'],
      resumable: { key: () => 'same', whenRunning: 'refuse' },
      timeoutMs: 60_000,
      async *stream() {
        yield 'first'
        await running.at(0)
      },
    })
    const server = await listen(app.get('/a', handler).get('/b', handler))
    const statuses = []
    for (const path of ['/a', '/b', '/a']) statuses.push((await server.connect(path).opened).statusCode)
    running.add('done')
    expect(statuses).toEqual([200, 200, 409])
  })

  it.each([
    [{ path: '/x', handler: one }, /mount the route/],
    [{ handler: one, quary: {} }, /handle\(\): unknown key "quary"/],
    [{ query: Type.String(), handler: one }, /handle\(\): query: must be an object schema/],
    [undefined, /needs the keys of a route/],
  ])('refuses %j at start-up', (definition, message) => {
    expect(() => handle(definition)).toThrow(message)
  })

  it.each([
    [route({ method: 'PUT', path: '/', handler: one }), /was given PUT \/; use its method, or mount the route/],
    [{ item: Type.Ref('Nobody'), stream: () => [] }, /Nobody/],
    [{ body: User, handler: one }, /a GET has no body/],
  ])('refuses what only the app can show to be wrong, as soon as it can: %#', async (definition, message) => {
    const app = create()
    await setUp(app, {})
    app.get('/', handle(definition))
    onError(app, (error) => [500, { message: error.message }])
    const said = express
      ? (await (await listen(app)).send('/')).json().message
      : await app.ready().catch((error) => error.message)
    expect(said).toMatch(message)
  })
})

describe('a set-up', () => {
  it('on Express refuses the options of a mount, and routes that are undefined', () => {
    expect(() => onExpress({ middleware: one })).toThrow(/middleware is for a mount/)
    expect(() => onExpress({ routes: undefined })).toThrow(/routes must be an array/)
  })

  it.each([
    [[{ prefix: '/api' }], /prefix is for a mount/],
    [[{}, {}], /registered twice/],
  ])('on Fastify refuses %j', async (all, message) => {
    const app = Fastify()
    for (const options of all) app.register(onFastify, options)
    await expect(app.ready()).rejects.toThrow(message)
  })

  it('on Fastify need not be awaited', async () => {
    const app = Fastify().register(onFastify, { locals: () => 'given' })
    app.get('/', handleOnFastify({ handler: ({ locals }) => locals }))
    expect((await app.inject('/')).json()).toBe('given')
  })

  it("shows a handler to @fastify/swagger, beside the route's own schema", async () => {
    const app = Fastify()
    await app.register(swagger, { openapi: { openapi: '3.1.0' } })
    await app.register(onFastify)
    app.addSchema(User)
    const params = Type.Object({ id: Type.Integer() })
    const handler = handleOnFastify({ params, item: Type.Ref('User'), summary: 'Members', stream: () => [] })
    await app.register(async (scope) => void scope.get('/:id/members', { schema: { tags: ['orgs'] } }, handler), {
      prefix: '/orgs',
    })
    await app.ready()
    const operation = app.swagger().paths['/orgs/{id}/members'].get
    expect(operation).toMatchObject({
      summary: 'Members',
      tags: ['orgs'],
      parameters: [{ in: 'path', name: 'id', schema: { type: 'integer' } }],
    })
    expect(operation.responses[200].content).toHaveProperty(['application/x-ndjson'])
    expect(operation.responses).toHaveProperty('400')
  })
})

describe('a mount', () => {
  const routes = [route({ method: 'GET', path: '/x', handler: ({ request }) => request.headers['x-user'] })]

  it.each(adapters)('on $name gives the request, and says under which prefix it stands', async (adapter) => {
    const server = await mount(adapter, routes, {}, { prefix: '/api' })
    expect((await server.send('/api/x', { headers: { 'x-user': 'ada' } })).json()).toBe('ada')
    for (const told of [server.ends, server.logs])
      expect(await told.at(0)).toMatchObject({ route: 'GET /x', prefix: '/api' })
  })

  it("on Fastify knows the app's addSchema", async () => {
    const app = Fastify().addSchema(User)
    const me = route({ method: 'GET', path: '/', response: Type.Ref('User'), handler: () => ({ name: 'Ada', x: 1 }) })
    await app.register(onFastify, { routes: [me] })
    expect((await app.inject('/')).json()).toEqual({ name: 'Ada' })
  })

  it("on Fastify has one prefix when a plugin of the app's passes its options on", async () => {
    const app = Fastify().register((scope, options) => onFastify(scope, options), { routes, prefix: '/api' })
    expect((await app.inject('/api/x')).statusCode).toBe(204)
  })
})
