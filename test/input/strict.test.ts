import { Readable } from 'node:stream'
import swagger from '@fastify/swagger'
import { Type } from '@sinclair/typebox'
import { route, upload } from 'headgate'
import { openapi } from 'headgate/openapi'
import { describe, expect, it } from 'vitest'
import { z } from 'zod'
import { echo, refused } from '../support/echo.js'
import { adapters, expresses, fastify, mount, serve } from '../support/serve.js'

const FORM = 'application/x-www-form-urlencoded'
const form = (body) => ({ method: 'POST', headers: { 'content-type': FORM }, body })
const name = Type.String()
const id = Type.Integer({ readOnly: true })
const User = Type.Object({ id, name })
const Closed = Type.Object({ id, name }, { additionalProperties: false })
const sent = { id: 7, name: 'a', admin: true }
const kept = { name: 'a' }
const object = (properties, more = {}) => ({ type: 'object', properties, ...more })

async function given(adapter, schema, json, more = {}) {
  return (await echo(adapter, 'body', schema, { strict: true, ...more }))('/', { json })
}

describe.each(adapters)('strict on $name', (adapter) => {
  it.each([
    [undefined, undefined, sent],
    [undefined, true, kept],
    [true, undefined, kept],
    [true, false, kept],
    [false, true, sent],
  ])('as %s on the route and %s on the mount', async (strict, onMount, expected) => {
    const definition = { method: 'POST', strict, body: User, handler: ({ body }) => body }
    const server = await serve(adapter, definition, { strict: onMount })
    expect((await server.send('/', { method: 'POST', json: sent })).json()).toEqual(expected)
  })

  it('answers a form with a 415 that offers none, even if the form is empty', async () => {
    const ask = await echo(adapter, 'body', Type.Optional(User), { strict: true })
    const refusal = { status: 415, detail: 'Send the body as JSON with Content-Type: application/json' }
    expect(await ask('/', form('name=a'))).toEqual(refusal)
    expect(await ask('/', form(''))).toEqual(refusal)
    expect(await ask('/', { headers: { 'content-type': ';' }, body: '{}' })).toEqual(refusal)
  })

  it.each([
    ['application/x-ndjson', JSON.stringify({ ...sent, id: 'x' }), []],
    ['application/json', JSON.stringify([sent]), []],
    ['text/csv', 'ID,name,admin\nx,a,true\n', ['ID', 'admin']],
    ['text/csv', 'name\na\n', []],
  ])("drops keys from an upload's items, as %s", async (type, text, ignored) => {
    const handler = async ({ body }) => ({ items: await Readable.from(body).toArray(), ignored: body.ignoredColumns })
    const server = await serve(adapter, { method: 'POST', body: upload(User), handler }, { strict: true })
    const response = await server.send('/', { method: 'POST', headers: { 'content-type': type }, body: text })
    expect(response.json()).toEqual({ items: [kept], ignored })
  })

  it('takes the form of an upload that has file, and a readOnly column of a closed item', async () => {
    const definition = {
      method: 'POST',
      body: upload(Closed, { file: 'f' }),
      handler: ({ body }) => Readable.from(body).toArray(),
    }
    const server = await serve(adapter, definition, { strict: true })
    const body = new FormData()
    body.set('f', new Blob(['id,name\n7,a\n']), 'users.csv')
    expect(await (await fetch(server.url, { method: 'POST', body })).json()).toEqual([kept])
  })
})

describe.each(expresses)("strict behind a parser of the app's, on $name", (adapter) => {
  const behind = (parser) => ({ strict: true, app: { express: (app, express) => app.use(parser(express)) } })

  it('takes a form that it has read', async () => {
    const ask = await echo(
      adapter,
      'body',
      Closed,
      behind((express) => express.urlencoded({ extended: true })),
    )
    expect(await ask('/', form('name=a&id=x'))).toEqual(kept)
  })

  it.each(['raw', 'text'])('refuses a form that express.%s() has only gathered', async (parser) => {
    const ask = await echo(
      adapter,
      'body',
      User,
      behind((express) => express[parser]({ type: '*/*' })),
    )
    expect(await ask('/', form('name=a'))).toMatchObject({ status: 415 })
  })

  it('leaves its value as it is, and copies only where a key is dropped', async () => {
    const handler = ({ body, locals }) => ({ body, parsed: locals, isShared: body.b === locals.b })
    const server = await serve(
      adapter,
      { method: 'POST', body: Type.Object({ a: Type.Array(User), b: User }), handler },
      { strict: true, locals: (request) => request.body },
      { express: (app, express) => app.use(express.json()) },
    )
    const json = { a: [sent], b: kept }
    const response = await server.send('/', { method: 'POST', json })
    expect(response.json()).toEqual({ body: { a: [kept], b: kept }, parsed: json, isShared: true })
  })
})

describe('a strict body', () => {
  const Tree = Type.Recursive((This) => Type.Object({ id, kids: Type.Array(This) }))
  const Loose = Type.Record(Type.String(), Type.Unknown())
  const tagged = (kind, more) => Type.Object({ kind: Type.Literal(kind), ...more })
  const n = Type.Integer()

  it.each([
    ['a list', Type.Array(User), [sent, kept], [kept, kept]],
    ['a tuple', Type.Tuple([n, User]), [1, sent], [1, kept]],
    ['a record', Type.Record(Type.String(), User), { x: sent, 5: sent }, { x: kept, 5: kept }],
    ['a record with a pattern', Type.Record(Type.Integer(), User), { 5: sent, x: 1 }, { 5: kept }],
    ['an intersection', Type.Intersect([User, Type.Object({ n })]), { ...sent, n: 1 }, { ...kept, n: 1 }],
    ['a recursive schema', Tree, { id: 1, kids: [{ id: 2, x: 1, kids: [] }] }, { kids: [{ kids: [] }] }],
    ['a nullable object', Type.Array(Type.Union([User, Type.Null()])), [sent, null], [kept, null]],
    ['an open object', Type.Object({ id, name }, { additionalProperties: true }), sent, { name: 'a', admin: true }],
    [
      'an object that names no keys',
      object({ a: { type: 'object' }, b: {} }),
      { a: sent, b: sent },
      { a: sent, b: sent },
    ],
    ['a key that is only required', object({ name }, { required: ['admin'] }), sent, { name: 'a', admin: true }],
    ['a closed object, with a readOnly key', Closed, { id: 'x', name: 'a' }, kept],
    ['a readOnly key with a default', object({ name, id: { ...id, default: 1 } }), sent, kept],
    ['keys that objects inherit', User, { ...kept, constructor: 1, toString: 2 }, kept],
    [
      'a tagged union',
      Type.Array(Type.Union([tagged('a', { id }), tagged('b', { id: n })])),
      [
        { kind: 'a', id: 1, x: 1 },
        { kind: 'b', id: 1, x: 1 },
      ],
      [{ kind: 'a' }, { kind: 'b', id: 1 }],
    ],
    [
      'two branches that fit',
      Type.Union([Type.Object({ o: Type.Object({ a: n }) }), Type.Object({ o: Type.Object({ b: n }), c: n })]),
      { o: { a: 1, b: 2, x: 3 }, c: 4, x: 5 },
      { o: { a: 1, b: 2 }, c: 4 },
    ],
    ['a branch that does not fit', Type.Union([User, Type.Object({ admin: n })]), sent, kept],
    ['a looser branch', Type.Union([Loose, Type.Object({ u: User })]), { u: sent }, { u: { name: 'a', admin: true } }],
    ['a looser branch that alone fits', Type.Union([User, Loose]), { id: 7, name: 5 }, { name: 5 }],
    ['a branch that asks for the key', Type.Union([User, Type.Object({ id: n, n })]), { id: 7, n: 1 }, { id: 7, n: 1 }],
    [
      'conditional parts',
      object(
        { o: object({ a: n }) },
        // oxlint-disable-next-line unicorn/no-thenable
        { if: { required: ['flag'] }, then: { allOf: [object({ o: object({ b: n }), c: n })] } },
      ),
      { flag: 1, o: { a: 1, b: 2, x: 3 }, c: 4, x: 5 },
      { flag: 1, o: { a: 1, b: 2 }, c: 4 },
    ],
  ])('has only what is declared in %s', async (_name, schema, json, expected) => {
    expect(await given(fastify, schema, json)).toEqual(expected)
  })

  it('is still refused for what is wrong', async () => {
    expect((await given(fastify, Closed, sent)).faults).toEqual([expect.stringMatching(/^#\/admin /)])
    expect(await given(fastify, User, { id: 1 })).toEqual(refused('#/name is required'))
  })

  it('still requires a key where a shared schema is not marked readOnly', async () => {
    const Base = object({ id: n }, { required: ['id'] })
    const schema = object({ a: { allOf: [{ $ref: '#/$defs/Base' }, object({ id })] }, b: { $ref: '#/$defs/Base' } })
    expect(await given(fastify, { ...schema, $defs: { Base } }, { a: {}, b: {} })).toEqual(
      refused('#/b/id is required'),
    )
  })

  it('is walked once at each level of a recursive union', async () => {
    const Chain = Type.Recursive((This) =>
      Type.Union([Type.Object({ n, next: Type.Optional(This) }), Type.Object({ name, id, next: Type.Optional(This) })]),
    )
    const chain = (link) => Array.from({ length: 60 }).reduce((next) => ({ ...link, next }), link)
    expect(await given(fastify, Chain, chain(sent))).toEqual(chain(kept))
  })

  it('takes defaults, but none in a PATCH, whose query still does', async () => {
    const size = Type.Integer({ default: 5 })
    const body = Type.Object({ size, inner: Type.Object({ size }) })
    expect(await given(fastify, body, { inner: {} })).toEqual({ size: 5, inner: { size: 5 } })
    const patch = {
      method: 'PATCH',
      query: Type.Object({ size }),
      handler: (ctx) => ({ value: [ctx.body, ctx.query] }),
    }
    expect(await given(fastify, body, { inner: {} }, patch)).toEqual([{ inner: {} }, { size: 5 }])
    expect(await given(fastify, body, { inner: {} }, { method: 'PATCH', strict: false })).toHaveProperty('size', 5)
  })
})

describe('a strict body of Zod', () => {
  const marked = z.int().meta({ readOnly: true })

  it('loses what meta marks, and not what readonly() freezes', async () => {
    const frozen = z.array(z.string()).readonly()
    const schema = z.object({
      id: marked,
      both: marked.readonly().optional(),
      tags: frozen,
      more: frozen.describe('More').optional(),
      list: z.array(z.strictObject({ id: marked, name: z.string() }).readonly()),
      loose: z.looseObject({ id: marked }),
    })
    const same = { tags: ['a'], more: ['b'] }
    expect(
      await given(fastify, schema, { ...same, id: 1, both: 1, x: 1, list: [{ ...kept, id: 1 }], loose: sent }),
    ).toEqual({
      ...same,
      list: [kept],
      loose: { name: 'a', admin: true },
    })
  })

  it('keeps its refinements, and makes each default anew, in a PATCH too', async () => {
    let count = 0
    const schema = z
      .object({ id: marked, name: z.string(), n: z.int().default(() => ++count) })
      .refine((user) => user.name !== 'root', 'is taken')
    const ask = await echo(fastify, 'body', schema, { strict: true, method: 'PATCH' })
    const first = await ask('/', { json: sent })
    expect(await ask('/', { json: sent })).toEqual({ ...kept, n: first.n + 1 })
    expect(await ask('/', { json: { name: 'root' } })).toEqual(refused('# is taken'))
  })
})

describe('the document of a strict route', () => {
  const body = Type.Object({ id, name, size: Type.Integer({ default: 5 }) })
  const routes = [
    route({ method: 'PATCH', path: '/', body, handler: () => 1 }),
    route({ method: 'PUT', path: '/', strict: false, body, handler: () => 1 }),
    route({ method: 'POST', path: '/', body: upload(body), handler: () => 1 }),
  ]
  const bySwagger = async () => {
    const setup = { fastify: (app) => app.register(swagger, { openapi: { openapi: '3.1.0' } }) }
    return (await mount(fastify, routes, { strict: true }, setup)).app.swagger()
  }

  it.each([
    ['openapi()', () => openapi(routes, { info: { title: 'Users', version: '1' }, strict: true })],
    ['@fastify/swagger', bySwagger],
  ])('has no form, no default in a PATCH and no readOnly column, by %s', async (_name, make) => {
    const { patch, put, post } = (await make()).paths['/']
    expect(Object.keys(patch.requestBody.content)).toEqual(['application/json'])
    expect(Object.keys(put.requestBody.content)).toEqual(['application/json', FORM])
    const { schema } = patch.requestBody.content['application/json']
    expect([schema.required, schema.properties.size]).toEqual([['name'], { type: 'integer' }])
    expect(post.requestBody.content['text/csv'].schema.description).toContain('the columns name, size,')
  })
})
