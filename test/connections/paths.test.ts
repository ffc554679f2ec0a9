import { once } from 'node:events'
import { Type } from '@sinclair/typebox'
import express5 from 'express'
import express4 from 'express4'
import { memoryStore, route } from 'headgate'
import { headgate } from 'headgate/express'
import { describe, expect, it, onTestFinished } from 'vitest'
import { z } from 'zod3'
import { send } from '../support/http.js'
import { adapters, mount, serve } from '../support/serve.js'

const SSE = { accept: 'sse' }
const from = (id) => ({ ...SSE, headers: { 'last-event-id': id } })
const report = route({ method: 'GET', path: '/report', resumable: true, stream: () => [1, 2] })

describe.each([
  ['Express 5', express5],
  ['Express 4', express4],
])("the app's path middleware on %s", (_name, express) => {
  const auth = (_request, response) => response.sendStatus(401)
  const paths = ['/admin/users', '/straße/users', '/a@b/users', '/users/:id', '/teams/:id/users']
  const routes = paths.map((path) => route({ method: 'GET', path, handler: ({ params }) => params }))

  async function listen(setUp, served = routes) {
    const app = express()
    setUp(app, headgate({ routes: served, logger: false }))
    const http = app.listen(0, '127.0.0.1')
    onTestFinished(() => http.close())
    await once(http, 'listening')
    return (path, init) => send(`http://127.0.0.1:${http.address().port}`, path, init)
  }

  const arrangements = {
    'on the app': (guarded) => (app, gate) => app.use(`/api${guarded}`, auth).use('/api', gate),
    'as a route': (guarded) => (app, gate) => {
      app.all([`/api${guarded}`, `/api${guarded}/users`], auth)
      app.use('/api', gate)
    },
    'in a router that minds letter case': (guarded) => (app, gate) =>
      app.use('/api', express.Router({ caseSensitive: true }).use(guarded, auth).use(gate)),
    'in a mounted app': (guarded) => (app, gate) => app.use('/api', express().use(guarded, auth).use(gate)),
    'above a mounted app': (guarded) => (app, gate) => app.use(`/api${guarded}`, auth).use('/api', express().use(gate)),
  }

  it.each([
    ['no stack', undefined],
    ['layers that cannot match', [{ handle() {} }]],
    ['layers that do not say what they matched', [{ handle() {}, match: () => true }]],
    ['routes with no methods', [{ handle() {}, match: () => false, route: {} }]],
  ])('is passed by no path that has another spelling, if the router shows %s', async (_what, stack) => {
    function hideRouter(request, _response, next) {
      Object.defineProperty(request, 'app', { value: { router: { stack }, path: () => '' } })
      next()
    }
    const ask = await listen((app, gate) => app.use('/users/@me', auth).use(hideRouter).use(gate))
    const statuses = ['@me', '%40me', '%61da', 'ada'].map(async (id) => (await ask(`/users/${id}`)).status)
    expect(await Promise.all(statuses)).toEqual([401, 400, 400, 200])
  })

  describe.each(Object.entries(arrangements))('%s', (_name, arrange) => {
    it.each([
      [
        '/admin',
        ['/admin/users', '/%61dmin/users', '/ad%6Din/users', '/ad%6din/users', '//admin/users', '/ADMIN/users'],
      ],
      ['/stra%C3%9Fe', ['/stra%C3%9Fe/users', '/stra%c3%9fe/users', '/%73tra%C3%9Fe/users', '/stra\xdfe/users']],
      ['/straße', ['/stra%C3%9Fe/users']],
      ['/a@b', ['/a@b/users', '/a%40b/users']],
      ['/users/@me', ['/users/@me', '/users/%40me', '/users/@m%65']],
      ['/users/%40me', ['/users/@me', '/users/%40me']],
      ['/teams/core.x', ['/teams/core.x/users', '/teams/%63ore.x/users', '/teams/core%2Ex/users']],
    ])('at %s is passed by no spelling', async (guarded, spellings) => {
      const ask = await listen(arrange(guarded))
      for (const path of spellings) expect(`${path} ${(await ask(`/api${path}`)).status}`).toMatch(/ 40[014]$/)
      expect((await ask('/api/users/a%40b')).json()).toEqual({ id: 'a@b' })
    })
  })

  it.each(['/api//admin/users#a', 'http://127.0.0.1/api//admin/users', '/api\\/admin/users#'])(
    'is not passed by %s',
    async (path) => {
      const ask = await listen(arrangements['on the app']('/admin'))
      expect([400, 404]).toContain((await ask(path)).status)
    },
  )

  function rewrite(request, _response, next) {
    request.url = request.url.replace('/v1/', '/')
    next()
  }
  const guarding = (gate) => express().use('/users/admin', auth).use(gate)

  it.each([
    ['in an app that is mounted in a router', (app, gate) => app.use(express.Router().use('/v1', guarding(gate)))],
    ['in an app with two paths', (app, gate) => app.use(['/v1', '/v2'], guarding(gate))],
    ['in an app of its own', (app, gate) => app.use(express().use('/v1/users/admin', auth)).use('/v1', gate)],
    ['before a rewrite', (app, gate) => app.use('/v1/users/admin', auth).use(rewrite, gate)],
    ['for HEAD alone', (app, gate) => app.head('/v1/users/admin', auth).use('/v1', gate)],
  ])('%s is not passed by a needless escape', async (_name, setUp) => {
    const ask = await listen(setUp)
    const statusOf = async (id) => (await ask(`/v1/users/${id}`, { method: 'HEAD' })).status
    expect(await Promise.all(['admin', '%61dmin', 'a%40b'].map(statusOf))).toEqual([401, 400, 200])
  })

  it('leaves a needless escape alone where no middleware minds it', async () => {
    const ask = await listen(arrangements['on the app']('/admin'))
    expect((await ask('/api/users/%61%7E')).json()).toEqual({ id: 'a~' })
  })

  it('that reads the path itself sees every plain segment as it is declared', async () => {
    const check = (request, response, next) => (request.path.startsWith('/admin') ? auth(request, response) : next())
    const ask = await listen((app, gate) => app.use(check, gate))
    expect((await ask('/%61dmin/users')).status).toBe(404)
  })

  it("guards a prefix's parameter too, and the refusal says why", async () => {
    const ask = await listen((app, gate) => app.use('/orgs/secret', auth).use('/orgs/:org', gate))
    expect((await ask('/orgs/%73ecret/admin/users')).json()).toMatchObject({
      status: 400,
      detail: expect.stringContaining("the app's middleware does not recognise"),
    })
  })

  it('lets a non-ASCII path through, in either letter case of its escapes', async () => {
    const seen = []
    const note = (request, _response, next) => next(void seen.push(request.originalUrl))
    const ask = await listen((app, gate) => app.use('/stra%C3%9Fe', note).use(gate))
    const spellings = ['/stra%C3%9Fe/users', '/stra%c3%9fe/users']
    for (const path of spellings) expect((await ask(path)).status).toBe(200)
    expect(seen).toEqual(spellings)
  })

  it('does not count what comes after the mount, or is for another method', async () => {
    const ask = await listen((app, gate) => app.post('/users/@me', auth).use(gate).use('/users/@me', auth))
    expect((await ask('/users/%40me')).json()).toEqual({ id: '@me' })
  })

  it.each([true, false])('keeps a stream to its path through nested routers (mergeParams: %s)', async (mergeParams) => {
    const nest = (app, gate) => app.use('/orgs/:org', express.Router({ mergeParams }).use('/teams/:team', gate))
    const ask = await listen(nest, [report])
    const [{ id }] = (await ask('/orgs/a/teams/x/report', SSE)).events()
    const statusAt = async (prefix) => (await ask(`${prefix}/report`, from(id))).status
    const prefixes = ['/orgs/b/teams/x', '/orgs/a/teams/y', '/orgs/a/teams/x']
    expect(await Promise.all(prefixes.map(statusAt))).toEqual([410, 410, 200])
  })
})

describe.each(adapters)('a prefix with a parameter on $name', (adapter) => {
  const app = { prefix: '/orgs/:org' }

  it.each([
    ['no schema', undefined, { org: 'é', id: '7' }],
    ['a schema', Type.Object({ id: Type.Integer() }), { id: 7 }],
    ['a closed schema', Type.Object({ id: Type.Integer() }, { additionalProperties: false }), { id: 7 }],
    ['an open schema', Type.Object({ id: Type.Integer() }, { additionalProperties: true }), { org: 'é', id: 7 }],
    ['a closed schema that does not tell its keys', z.object({ id: z.string() }).strict(), { id: '7' }],
  ])('with %s', async (_name, params, expected) => {
    const definition = { path: '/:id', params, handler: (ctx) => [ctx.params, ctx.locals] }
    const server = await serve(adapter, definition, { locals: (request) => request.params.org }, app)
    expect((await server.send('/orgs/%C3%A9/7')).json()).toEqual([expected, 'é'])
  })

  it('keeps a stream to its path, even if the route has a parameter of the same name', async () => {
    const server = await serve(adapter, { path: '/:org', resumable: true, stream: () => [1, 2] }, {}, app)
    const [{ id }] = (await server.send('/orgs/a/x', SSE)).events()
    expect((await server.send('/orgs/b/x', from(id))).status).toBe(410)
  })

  it.each(adapters)('lets $name go on with a stream under that path, and under no other', async (other) => {
    const store = memoryStore()
    const [{ id }] = (await (await mount(adapter, [report], { store }, app)).send('/orgs/a/report', SSE)).events()
    const [same, plain] = await Promise.all([app, {}].map((where) => mount(other, [report], { store }, where)))
    expect((await same.send('/orgs/%61/report', from(id))).events()).toMatchObject([{ data: 2 }, { event: 'done' }])
    expect((await same.send('/orgs/b/report', from(id))).status).toBe(410)
    expect((await plain.send('/report', from(id))).status).toBe(410)
  })
})
