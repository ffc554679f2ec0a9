import { Type } from '@sinclair/typebox'
import { csv, route, topic } from 'headgate'
import { openapi } from 'headgate/openapi'
import TypeOne from 'typebox'
import { describe, expect, it } from 'vitest'
import { z } from 'zod'
import { serve, ways } from '../support/serve.js'
import { writerFor } from '../support/writing.js'

const Secret = Type.String({ writeOnly: true })
const Name = Type.String()
const User = Type.Object({ name: Name, password: Secret })
const zodSecret = z.string().meta({ writeOnly: true })
const ZodUser = z.object({ name: z.string(), password: zodSecret })
const ZodTree = z.object({
  name: z.string(),
  password: zodSecret,
  get children() {
    return z.array(ZodTree).optional()
  },
})
const [ada, told] = [{ name: 'Ada', password: 'hunter2' }, { name: 'Ada' }]

describe('a writeOnly field is neither written nor required', () => {
  it.each([
    ['a plain object', User],
    ['TypeBox 1', TypeOne.Object({ name: TypeOne.String(), password: TypeOne.String({ writeOnly: true }) })],
    ['a closed object', { ...User, additionalProperties: false }],
    ['an object that lets other keys through', { ...User, additionalProperties: true }],
    ['a nullable field', Type.Object({ name: Name, password: Type.Union([Secret, Type.Null()]) })],
    ['a field behind $ref', { ...Type.Object({ name: Name, password: { $ref: '#/$defs/a' } }), $defs: { a: Secret } }],
    ['a field that another part requires', { allOf: [Type.Partial(User), { required: ['name', 'password'] }] }],
    ['a field that another key requires', { ...Type.Partial(User), dependentRequired: { name: ['password'] } }],
    ['the same in draft-07', { ...Type.Partial(User), dependencies: { name: ['password'] } }],
    // oxlint-disable-next-line no-thenable -- a keyword of JSON Schema
    ['a conditional field', { ...Type.Object({ name: Name }), if: { required: ['name'] }, then: User }],
    ['a pattern of keys', { ...Type.Object({ name: Name }), patternProperties: { '^pass': Secret } }],
    ['the other keys', Type.Object({ name: Name }, { additionalProperties: Secret })],
    ['an intersection with a record', Type.Intersect([User, Type.Record(Type.String(), Type.String())])],
    ['a union beside a branch that takes all', Type.Union([Type.Record(Type.String(), Type.String()), User])],
    ['a union beside anything', Type.Union([Type.Unknown(), User])],
    ['Zod', ZodUser],
    ['a strict Zod object with a refinement', ZodUser.strict().refine(({ name }) => name === 'Ada')],
    ['a loose Zod object', ZodUser.loose()],
    ['a Zod intersection', z.intersection(ZodUser, z.object({ name: z.string() }))],
    ['a Zod transform that passes it on', ZodUser.transform((user) => ({ ...user }))],
    ['a recursive Zod object', ZodTree],
  ])('in %s', (_name, schema) => {
    const write = writerFor(schema)
    expect([ada, told].map((value) => JSON.parse(write(value)))).toEqual([told, told])
  })

  it.each([
    [Type.Object({ users: Type.Array(Type.Union([User, Type.Null()])) })],
    [z.object({ users: z.array(z.lazy(() => ZodUser).nullable()) })],
  ])('at any depth, and whatever it holds: %#', (schema) => {
    const users = [ada, null, told, { ...ada, password: null }]
    expect(JSON.parse(writerFor(schema)({ users }))).toEqual({ users: [told, null, told, told] })
  })

  it('nor a list of such values', () => {
    const write = writerFor(Type.Object({ name: Name, codes: Type.Array(Secret) }))
    expect(JSON.parse(write({ name: 'Ada', codes: ['hunter2'] }))).toEqual(told)
  })

  it('but another branch may write a key of that name, and a transform may read it', () => {
    const tagged = (kind, token) => Type.Object({ kind: Type.Literal(kind), token })
    const write = writerFor(Type.Union([tagged('private', Secret), tagged('public', Name)]))
    expect(write({ kind: 'private', token: 'a' })).toBe('{"kind":"private"}')
    expect(write({ kind: 'public', token: 'a' })).toBe('{"kind":"public","token":"a"}')
    expect(() => write({ kind: 'public' })).toThrow('#/token is required')
    expect(writerFor(ZodUser.transform(({ password }) => password.length))(ada)).toBe('7')
  })

  it.each([[User], [ZodUser]])('while the other fields are still checked: %#', (schema) => {
    expect(() => writerFor(schema)({ password: 'hunter2' })).toThrow(/schema: #\/name [^;]*$/)
  })

  it('and OpenAPI requires it only of the caller', () => {
    const users = route({ method: 'POST', path: '/', body: User, response: User, handler: () => ada })
    const { requestBody, responses } = openapi([users], { info: { title: 'a', version: '1' } }).paths['/'].post
    expect(requestBody.content['application/json'].schema.required).toEqual(['name', 'password'])
    expect(responses[200].content['application/json'].schema.required).toEqual(['name'])
  })

  it('and cannot be a column', () => {
    const formats = [csv({ columns: ['password'] })]
    expect(() => route({ method: 'GET', path: '/', item: User, formats, stream: () => [] })).toThrow('writeOnly')
  })
})

describe.each(
  ways.flatMap((adapter) => [
    [adapter.name, 'TypeBox', adapter, User],
    [adapter.name, 'Zod', adapter, ZodUser],
  ]),
)('a writeOnly field on %s with %s', (_name, _library, adapter, schema) => {
  it('is required of a body, and left out of the value', async () => {
    const handler = ({ body }) => ({ ...body, name: body.password.toUpperCase() })
    const server = await serve(adapter, { method: 'POST', body: schema, response: schema, handler })
    expect((await server.send('/', { method: 'POST', json: ada })).json()).toEqual({ name: 'HUNTER2' })
    expect((await server.send('/', { method: 'POST', json: told })).status).toBe(400)
  })

  it('is in no format of a stream', async () => {
    const formats = ['ndjson', 'sse', 'json', 'csv']
    const server = await serve(adapter, { item: schema, formats, stream: () => [ada, told] })
    for (const accept of ['ndjson', 'sse', 'json', 'text/csv']) {
      const { text } = await server.send('/', { accept })
      expect([text.match(/Ada/g).length, /password|hunter2/.test(text)]).toEqual([2, false])
    }
  })

  it("is not in an error's data", async () => {
    const errors = { TAKEN: { status: 409, data: schema } }
    const server = await serve(adapter, {
      errors,
      handler: ({ error }) => Promise.reject(error('TAKEN', { data: ada })),
    })
    expect((await server.send()).json().data).toEqual(told)
  })

  it("is not in a topic's events", async () => {
    const users = topic({ name: 'users', item: schema })
    const client = (await serve(adapter, { stream: (ctx) => users.follow(ctx) })).connect('/', { accept: 'sse' })
    await client.opened
    await users.publish(ada)
    await client.received('Ada')
    client.leave()
    expect((await client.finished).events()).toMatchObject([
      { data: expect.not.objectContaining({ password: 'hunter2' }) },
    ])
  })
})
