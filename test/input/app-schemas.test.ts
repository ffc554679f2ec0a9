import { Readable } from 'node:stream'
import swagger from '@fastify/swagger'
import { Type } from '@sinclair/typebox'
import { Validator } from '@seriousme/openapi-schema-validator'
import { csv, route, upload } from 'headgate'
import { headgate } from 'headgate/express'
import { openapi } from 'headgate/openapi'
import One from 'typebox'
import { describe, expect, it } from 'vitest'
import { adapters, fastify, mount, serve } from '../support/serve.js'

const count = { type: 'integer' }
const object = (properties, more = {}) => ({ type: 'object', properties, required: Object.keys(properties), ...more })
const User = object({ id: count, name: { type: 'string' } }, { $id: 'User' })
const user = { id: 1, name: 'a' }
const row = { ...user, password: 'secret' }
const toUser = { $ref: 'User#' }
const info = { title: 'Users', version: '1' }
const handler = () => 1

const endless = { $id: 'Endless', properties: {} }
endless.properties.self = endless

const schemas = [
  endless,
  { $id: 'Broken', type: 'text', nonsense: 1, properties: { a: null, b: { $ref: 'Nowhere#' } } },
  User,
  { $id: 'User', type: 'string', definitions: { only: count } },
  {
    $id: 'common',
    $schema: 'http://json-schema.org/draft-07/schema#',
    definitions: {
      x: count,
      inner: { $ref: '#/definitions/x' },
      outer: { $ref: 'User#/properties/id' },
      anchored: { $id: '#n', ...count },
      embedded: { $id: 'Embedded', ...count },
      unused: { nonsense: 1, $ref: 'Nowhere#' },
    },
  },
  { $id: 'http://example.com/count.json', ...count },
  { $id: 'http://example.com/near.json#', $ref: 'count.json' },
  { $id: '#anchor', ...count },
  { $id: 'Team', type: 'object', properties: { members: { type: 'array', items: { $ref: 'Member#' } } } },
  { $id: 'Member', type: 'object', properties: { id: count, team: { $ref: 'Team#' } } },
  { $id: 'Id', ...object({ id: count }) },
]

it.each([
  'User#/properties/id',
  'common#/definitions/x',
  'common#/definitions/inner',
  'common#/definitions/outer',
  'common#n',
  'Embedded',
  'http://example.com/count.json#',
  'http://example.com/near.json',
  '#anchor',
])('the reference %s is followed', async ($ref) => {
  const server = await serve(fastify, { query: object({ a: { $ref } }), handler: ({ query }) => query }, { schemas })
  expect((await server.send('/?a=5')).json()).toEqual({ a: 5 })
  expect((await server.send('/?a=x')).status).toBe(400)
})

describe.each(adapters)("the app's schemas on $name", (adapter) => {
  it.each([toUser, Type.Ref('User'), One.Ref('User')])('check a body, and cut a response down: %#', async (ref) => {
    const definition = {
      method: 'POST',
      body: ref,
      response: { type: 'array', items: ref },
      handler: ({ body }) => [body],
    }
    const server = await serve(adapter, definition, { schemas })
    expect((await server.send('/', { method: 'POST', json: row })).json()).toEqual([user])
    expect((await server.send('/', { method: 'POST', json: { id: 1 } })).json().errors).toMatchObject([
      { pointer: '#/name' },
    ])
  })

  it('convert params, query and headers', async () => {
    const Id = { $ref: 'Id#' }
    const definition = {
      path: '/:id/:n',
      params: { allOf: [Id, object({ n: count })] },
      query: Id,
      headers: Id,
      handler: ({ params, query, headers }) => [params, query, headers],
    }
    const server = await serve(adapter, definition, { schemas })
    expect((await server.send('/1/4?id=2', { headers: { id: '3' } })).json()).toEqual([
      { id: 1, n: 4 },
      { id: 2 },
      { id: 3 },
    ])
  })

  it('may refer to one another in a cycle, under strict too', async () => {
    const definition = { method: 'POST', body: { $ref: 'Team#' }, handler: ({ body }) => body }
    const server = await serve(adapter, definition, { schemas, strict: true })
    const team = (member) => ({ members: [{ team: { members: [member] } }] })
    expect((await server.send('/', { method: 'POST', json: team(row) })).json()).toEqual(team({ id: 1 }))
  })

  it('give the columns of an export and of an upload', async () => {
    const wider = { allOf: [toUser, object({ n: count })] }
    const routes = [
      route({ method: 'GET', path: '/', item: toUser, formats: ['csv', 'ndjson'], stream: () => [row] }),
      route({ method: 'GET', path: '/some', item: wider, formats: [csv({ columns: ['name'] })], stream: () => [] }),
      route({ method: 'POST', path: '/', body: upload(toUser), handler: ({ body }) => Readable.from(body).toArray() }),
    ]
    const server = await mount(adapter, routes, { schemas })
    expect((await server.send('/')).text.trim()).toBe('id,name\r\n1,a')
    expect((await server.send('/some')).text.trim()).toBe('name')
    expect((await server.send('/', { accept: 'ndjson' })).lines()).toEqual([user])
    const file = { method: 'POST', headers: { 'content-type': 'text/csv' }, body: 'ID,Name,other\n1,a,b\n' }
    expect((await server.send('/', file)).json()).toEqual([user])
  })

  it("cut an error's data down, for a route that attaches too", async () => {
    const to = route({
      method: 'POST',
      path: '/',
      item: toUser,
      errors: { TAKEN: { status: 409, data: toUser } },
      resumable: { key: () => 'k' },
      stream: () => [row],
    })
    const attach = { to, key: () => 'k', replayEnded: true }
    const before = (ctx) => {
      throw ctx.error('TAKEN', { data: row })
    }
    const routes = [
      to,
      route({ method: 'GET', path: '/', attach }),
      route({ method: 'GET', path: '/no', attach, before }),
    ]
    const server = await mount(adapter, routes, { schemas })
    await server.send('/', { method: 'POST', accept: 'sse' })
    expect((await server.send('/', { accept: 'sse' })).text).toContain(`data: ${JSON.stringify(user)}\n`)
    expect((await server.send('/no')).json().data).toEqual(user)
  })

  it('are those of each mount, for a route that is in two', async () => {
    const routes = [route({ method: 'GET', path: '/', response: toUser, handler: () => row })]
    const first = await mount(adapter, routes, { schemas })
    const second = await mount(adapter, routes, { schemas: [object({ id: count }, { $id: 'User' })] })
    expect([(await first.send()).json(), (await second.send()).json()]).toEqual([user, { id: 1 }])
    expect(() => headgate({ routes })).toThrow('$ref "User#"')
  })
})

describe('start-up', () => {
  const declare = (keys) => route({ method: 'POST', path: '/:id', handler, ...keys })
  const missing = { $ref: 'Missing#' }
  const UNKNOWN = `$ref "Missing#" points outside the schema, and no schema has that $id; list one in the option schemas`

  it.each([
    [{ body: missing }, `POST /:id: body: ${UNKNOWN}`],
    [{ body: upload(object({ a: missing })) }, `POST /:id: body: ${UNKNOWN}`],
    [{ response: missing }, `response: ${UNKNOWN}`],
    [{ errors: { NO: { status: 409, data: missing } } }, `errors: NO: data: ${UNKNOWN}`],
    [{ body: { $ref: 'User#/definitions/only' } }, 'names a part that its schema does not have'],
    [{ params: toUser }, 'params declares "name", but the path has no :name'],
    [{ query: object({ a: { $ref: 'Id#', default: 1 } }) }, 'the default 1 does not fit its own schema'],
  ])('fails in the mount for what only that can know: %#', (keys, message) => {
    const routes = [declare(keys)]
    expect(() => headgate({ routes, schemas })).toThrow(message)
  })

  it.each([
    [{ body: object({ a: missing, b: { nonsense: 1 } }) }, 'unknown keyword "nonsense"'],
    [{ body: object({ a: missing, b: { ...count, default: 'x' } }) }, 'the default "x" does not fit'],
    [{ params: object({ id: missing, other: count }) }, 'params declares "other"'],
  ])('still fails in route() for another fault: %#', (keys, message) => {
    expect(() => declare(keys)).toThrow(message)
  })

  it.each([
    [{ strict: 'true' }, 'strict must be true or false'],
    [{ schemas: { User } }, 'schemas must be an array of schemas that each have an $id'],
    [{ schemas: [User, undefined] }, 'schemas[1] must be a schema with an $id, not undefined'],
    [{ schemas: [count] }, 'schemas[0] has no $id'],
  ])('fails for a faulty option: %#', (options, message) => {
    expect(() => headgate({ routes: [], ...options })).toThrow(message)
    expect(() => openapi([], { info, ...options })).toThrow(message)
  })
})

it('OpenAPI has the schemas that routes reach, under their names', async () => {
  const routes = [
    route({ method: 'POST', path: '/', query: { $ref: 'Id#' }, body: toUser, response: { $ref: 'Team#' }, handler }),
  ]
  const document = openapi(routes, { info, schemas })
  expect(Object.keys(document.components.schemas).sort()).toEqual(['Id', 'Member', 'Problem', 'Team', 'User'])
  expect(document.paths['/'].post.parameters).toMatchObject([{ name: 'id', schema: count }])
  expect(await new Validator().validate(document)).toEqual({ valid: true })
  expect(() => openapi(routes, { info })).toThrow('list one in the option schemas')
})

it("Fastify's own schemas serve a route, and @fastify/swagger's document of it", async () => {
  const definition = { method: 'POST', body: toUser, response: toUser, handler: () => row }
  const setup = { fastify: (app) => app.addSchema(User).register(swagger, { openapi: { openapi: '3.1.0' } }) }
  const server = await serve(fastify, definition, { strict: true }, setup)
  expect((await server.send('/', { method: 'POST', json: user })).json()).toEqual(user)
  const document = JSON.parse(JSON.stringify(server.app.swagger()))
  expect(document.paths['/'].post.requestBody.content['application/json'].schema).toEqual({
    $ref: '#/components/schemas/User',
  })
  expect(await new Validator().validate(document)).toEqual({ valid: true })
})
