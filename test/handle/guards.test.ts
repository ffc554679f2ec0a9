import { gzipSync } from 'node:zlib'
import compress from '@fastify/compress'
import multipart from '@fastify/multipart'
import { Type } from '@sinclair/typebox'
import Fastify from 'fastify'
import { HttpError, route, upload } from 'headgate'
import { createClient } from 'headgate/client'
import { handle as handleOnFastify } from 'headgate/fastify'
import qs from 'qs'
import { describe, expect, it } from 'vitest'
import { expressFrameworks, frameworks, listen } from '../support/apps.js'
import { collect } from '../support/waiting.js'

const Order = Type.Object({ orgId: Type.Integer(), name: Type.Optional(Type.String()) })
const echo = ({ params, query, headers, body }) => ({ params, query, headers, body })
const typed = (type, body) => ({ method: 'POST', headers: { 'content-type': type }, body })
const FORM = 'application/x-www-form-urlencoded'

describe.each(frameworks)("the app's guards on $name", ({ express, handle, create, guard, onError }) => {
  async function guarded(check, definition, path = '/') {
    const app = create()
    guard(app, check)
    app[definition.body ? 'post' : 'get'](path, handle({ handler: echo, ...definition }))
    onError(app, (error) => [error.status ?? error.statusCode ?? 500, { message: error.message }])
    return listen(app)
  }

  it('have the last word on the query and the headers', async () => {
    const server = await guarded(
      ({ query, headers }) => {
        query.tenant = 'ours'
        headers['x-role'] = 'reader'
        delete query.all
      },
      {
        query: Type.Object({ tenant: Type.String(), all: Type.Optional(Type.Boolean()) }),
        headers: Type.Object({ 'x-role': Type.String() }),
      },
    )
    const response = await server.send('/?tenant=theirs&all=true', { headers: { 'x-role': ['admin', 'owner'] } })
    expect(response.json()).toMatchObject({ query: { tenant: 'ours' }, headers: { 'x-role': 'reader' } })
    expect(response.json().query).not.toHaveProperty('all')
  })

  it('may have converted what they leave', async () => {
    const left = { n: 5, on: false, none: null, ids: [7], empty: [], range: { from: 1 }, either: 5, any: 5 }
    const server = await guarded(({ query }) => Object.assign(query, left, { at: new Date(0), text: 5 }), {
      query: Type.Object({
        n: Type.Integer(),
        on: Type.Boolean(),
        none: Type.Union([Type.String(), Type.Null()]),
        ids: Type.Union([Type.Integer(), Type.Array(Type.Integer())]),
        empty: Type.Array(Type.String()),
        range: Type.Object({ from: Type.Integer() }),
        either: Type.Union([Type.String(), Type.Integer()]),
        any: Type.Unknown(),
        at: Type.String({ format: 'date-time' }),
        text: Type.String(),
      }),
    })
    expect((await server.send('/')).json().query).toEqual({ ...left, at: '1970-01-01T00:00:00.000Z', text: '5' })
  })

  it('cannot be got round with brackets or commas that they did not see into', async () => {
    const ownsAll = ({ query }) => {
      if ([query.ids ?? []].flat().includes('2')) throw new HttpError(403)
    }
    const server = await guarded(ownsAll, { query: Type.Object({ ids: Type.Optional(Type.Array(Type.Integer())) }) })
    expect((await server.send('/?ids=1&ids=3')).json().query).toEqual({ ids: [1, 3] })
    for (const query of ['ids=2', 'ids=1,2', 'ids[]=2', 'ids[0]=2', 'ids%5B0%5D=2'])
      expect([400, 403], query).toContain((await server.send(`/?${query}`)).status)
  })

  it('cannot be got round with JSON in a parameter', async () => {
    const filter = Type.Object({ org: Type.String(), tags: Type.Optional(Type.Array(Type.String())) })
    const server = await guarded(() => {}, { query: Type.Object({ filter }) })
    expect((await server.send(`/?filter=${encodeURIComponent('{"org":"theirs"}')}`)).status).toBe(400)
  })

  it('never have their null made text', async () => {
    const query = Type.Object({ owner: Type.Optional(Type.String()) })
    const server = await guarded((request) => (request.query.owner = null), { query })
    expect((await server.send('/')).json().errors).toMatchObject([{ pointer: '#/owner', code: 'type' }])
  })

  it('cannot be got round with a body that they did not see into', async () => {
    const ownsOrg = ({ body }) => {
      if (body?.orgId === 2) throw new HttpError(403)
    }
    const server = await guarded(ownsOrg, { body: Order })
    const theirs = JSON.stringify({ orgId: 2 })
    const statusOf = async (type, body) => (await server.send('/', typed(type, body))).status
    expect(await statusOf('application/json', '{"orgId":1}')).toBe(200)
    expect(await statusOf('application/json', theirs)).toBe(403)
    expect(await statusOf('application/json', JSON.stringify(theirs))).toBe(400)
    // Fastify reads this as text, and Express not at all.
    expect(await statusOf('text/plain', theirs)).toBe(express ? 415 : 400)
    expect(await statusOf('application/vnd.api+json', theirs)).toBe(415)
    expect(await statusOf(FORM, 'orgId=2')).toBe(415)
    for (const type of ['application/json;', 'application/json; x', 'application/json; charset='])
      expect([403, 415], type).toContain(await statusOf(type, theirs))
  })

  it('may add to the body, and keep theirs as it was sent', async () => {
    let seen
    const server = await guarded((request) => Object.assign((seen = request.body), { orgId: 1 }), { body: Order })
    const response = await server.send('/', { method: 'POST', json: { orgId: 2, authorId: 2 } })
    expect([response.json().body, seen]).toEqual([{ orgId: 1 }, { orgId: 1, authorId: 2 }])
  })

  it('leave a missing body a 400, and a large one a 413', async () => {
    const server = await guarded(() => {}, { body: Order, bodyLimit: 30 })
    expect((await server.send('/', { method: 'POST' })).json().errors).toMatchObject([
      { pointer: '#', code: 'required' },
    ])
    expect((await server.send('/', { method: 'POST', json: { orgId: 1, name: 'x'.repeat(30) } })).status).toBe(413)
  })
})

describe.each(expressFrameworks)('on $name', ({ express, handle }) => {
  it('router.param runs, and what it leaves is checked', async () => {
    const router = express.Router().param('id', (request, response, next, id) => {
      if (id === '2') return response.sendStatus(403)
      if (id === 'me') request.params.id = 7
      next()
    })
    router.get('/:id', handle({ params: Type.Object({ id: Type.Integer() }), handler: ({ params }) => params }))
    const server = await listen(express().use('/users', router))
    const answers = await Promise.all(['1', 'me', '2', 'x'].map((id) => server.send(`/users/${id}`)))
    expect(answers.map(({ status }) => status)).toEqual([200, 200, 403, 400])
    expect(answers[1].json()).toEqual({ id: 7 })
  })

  it('an app with no parser has JSON read for it, but no form', async () => {
    const server = await listen(express().post('/', handle({ body: Order, handler: ({ body }) => body })))
    expect((await server.send('/', { method: 'POST', json: { orgId: 1 } })).json()).toEqual({ orgId: 1 })
    expect((await server.send('/', typed(FORM, 'orgId=1'))).status).toBe(415)
  })

  it("a form that the app's parser has read is taken", async () => {
    const app = express().use(express.urlencoded({ extended: true }))
    const server = await listen(app.post('/', handle({ body: Order, handler: ({ body }) => body })))
    expect((await server.send('/', typed(FORM, 'orgId=1&name=a+b&role=x'))).json()).toEqual({ orgId: 1, name: 'a b' })
    // Its guards have seen nothing of this one.
    expect((await server.send('/', { method: 'POST', json: { orgId: 2 } })).status).toBe(415)
  })

  it('an upload streams in beside express.json()', async () => {
    const app = express().use(express.json())
    const server = await listen(app.post('/', handle({ body: upload(Order), handler: ({ body }) => collect(body) })))
    expect((await server.send('/', typed('text/csv', 'orgId\n1\n'))).json()).toEqual([{ orgId: 1 }])
    expect((await server.send('/', { method: 'POST', json: [{ orgId: 1 }] })).json()).toEqual([{ orgId: 1 }])
  })
})

describe('an upload on Fastify', () => {
  const importing = (options) => handleOnFastify({ body: upload(Order, options), handler: ({ body }) => collect(body) })
  const zipped = {
    method: 'POST',
    headers: { 'content-type': 'text/csv', 'content-encoding': 'gzip' },
    body: gzipSync('orgId\n1\n'),
  }

  it.each([true, false])('is inflated once (with @fastify/compress: %s)', async (hasPlugin) => {
    const app = Fastify()
    if (hasPlugin) await app.register(compress)
    app.addContentTypeParser('text/csv', (_request, payload, done) => done(null, payload))
    const server = await listen(app.post('/', importing()))
    expect((await server.send('/', zipped)).json()).toEqual([{ orgId: 1 }])
  })

  it('fails, and is not taken for empty, if its parser drops what a hook has read', async () => {
    const app = Fastify()
    await app.register(compress)
    app.addContentTypeParser('text/csv', (_request, _payload, done) => done(null))
    const response = await (await listen(app.post('/', importing()))).send('/', zipped)
    expect([response.status, response.json().message]).toEqual([500, expect.stringContaining('done(null, payload)')])
  })

  it('may come in a form beside @fastify/multipart', async () => {
    const app = Fastify()
    await app.register(multipart)
    const { url } = await listen(app.post('/', importing({ file: 'file' })))
    const body = new FormData()
    body.set('file', new File(['orgId\n1\n'], 'orders.csv'))
    expect(await (await fetch(url, { method: 'POST', body })).json()).toEqual([{ orgId: 1 }])
  })
})

it('a file that @fastify/multipart has put in the body stays a Buffer', async () => {
  const app = Fastify()
  await app.register(multipart, { attachFieldsToBody: 'keyValues' })
  const handler = ({ body }) => [body.orgId, Buffer.isBuffer(body.file) && body.file.toString()]
  const schema = Type.Object({ orgId: Type.Integer(), file: Type.Unknown() })
  const { url } = await listen(app.post('/', handleOnFastify({ body: schema, handler })))
  const body = new FormData()
  body.set('orgId', '1')
  body.set('file', new File(['AA'], 'a.bin'))
  expect(await (await fetch(url, { method: 'POST', body })).json()).toEqual([1, 'AA'])
})

describe("the typed client's brackets", () => {
  const search = route({
    method: 'GET',
    path: '/search',
    query: Type.Object({
      tags: Type.Array(Type.String()),
      none: Type.Array(Type.String()),
      filter: Type.Object({ owner: Type.Union([Type.String(), Type.Null()]), n: Type.Integer() }),
    }),
    handler: ({ query }) => query,
  })
  const query = { tags: ['a,b'], none: [], filter: { owner: null, n: 1 } }
  const call = async (app, handle) => {
    const { url } = await listen(app.get('/search', handle(search)))
    return createClient({ baseUrl: url }).call('GET /search', { query })
  }

  it.each(frameworks)('arrive whole where the parser of $name reads them', async ({ express, handle }) => {
    const app = express?.().set('query parser', 'extended')
    const routerOptions = { querystringParser: (text) => qs.parse(text) }
    expect(await call(app ?? Fastify({ routerOptions }), handle)).toEqual(query)
  })

  it('are refused by name where it does not', async () => {
    await expect(call(Fastify(), handleOnFastify)).rejects.toMatchObject({
      problem: { errors: [{ pointer: '#/tags', code: 'syntax', params: { of: 'brackets' } }] },
    })
  })
})
