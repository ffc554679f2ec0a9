import { Type } from '@sinclair/typebox'
import { ArgumentError, route, upload } from 'headgate'
import { openapi } from 'headgate/openapi'
import * as One from 'typebox'
import { describe, expect, it } from 'vitest'
import { z } from 'zod'
import { echo, refused } from '../support/echo.js'
import { importing } from '../support/importing.js'
import { adapters, serve } from '../support/serve.js'

const Age = Type.Integer({ minimum: 18, maximum: 99, errorMessage: { type: 'T', minimum: 'M' } })
const pair = (errorMessage) =>
  Type.Object({ a: Age, b: Type.Array(Type.String()) }, { additionalProperties: false, errorMessage })
const tuple = (errorMessage) => Type.Tuple([Type.String(), Type.String()], { errorMessage })
const pets = (errorMessage) =>
  Type.Union([Type.Object({ is: Type.Literal('cat'), a: Age }), Type.Object({ is: Type.Literal('dog') })], {
    errorMessage,
  })
const decoding = (error) =>
  Type.Transform(Type.String({ errorMessage: 'S' }))
    .Decode(() => {
      throw error
    })
    .Encode(String)
const conditional = (then, errorMessage) => ({
  if: { required: ['a'] },
  // oxlint-disable-next-line unicorn/no-thenable -- a keyword of JSON Schema
  then,
  errorMessage,
})
const LONG = 'k'.repeat(100)

describe.each(adapters)('errorMessage on $name', (adapter) => {
  it.each([
    ['a string', Type.String({ minLength: 2, errorMessage: 'S' }), 'a', ['# S']],
    ['a string in TypeBox 1', One.String({ errorMessage: 'S' }), 1, ['# S']],
    ['a keyword', Age, 1, ['# M']],
    ['no other keyword', Age, 100, ['# must be at most 99']],
    ['all below a string, but for a nearer one', pair('S'), { a: 1, b: [1], c: 1 }, ['#/a M', '#/b/0 S', '#/c S']],
    ['required', pair({ required: 'R' }), {}, ['#/a R', '#/b R']],
    ['required by key', pair({ required: { b: 'R' } }), {}, ['#/a is required', '#/b R']],
    ['properties', pair({ properties: { a: 'A', b: 'B' } }), { a: 100, b: [1] }, ['#/a A', '#/b/0 B']],
    ['no missing key by properties', pair({ properties: { b: 'B' } }), { a: 20 }, ['#/b is required']],
    [
      'additionalProperties, and the rest',
      pair({ additionalProperties: 'X', _: 'D' }),
      { a: 100, c: 1 },
      ['#/a D', '#/b D', '#/c X'],
    ],
    ['no inner fault by an outer keyword', pair({ type: 'O' }), { a: 20, b: 1 }, ['#/b must be an array']],
    ['items by index', tuple({ items: ['A', 'B'] }), [1, 2], ['#/0 A', '#/1 B']],
    ['all items', tuple({ items: 'I' }), [1, 2], ['#/0 I', '#/1 I']],
    ['a nullable type', Type.Union([Age, Type.Null()]), 'a', ['# T']],
    ['the branch that was meant', pets({ anyOf: 'U' }), { is: 'cat', a: 1 }, ['#/a M']],
    ['a union', pets({ anyOf: 'U' }), { is: 'cow' }, ['#/is U']],
    ['an enum of one', { enum: ['a'], errorMessage: { enum: 'E' } }, 'b', ['# E']],
    ['the type of an enum', { type: 'string', enum: ['a', 'b'], errorMessage: { type: 'T' } }, 1, ['# T']],
    ['a reference', { items: { $ref: '#/$defs/age' }, $defs: { age: Age } }, [1], ['#/0 M']],
    ['a long key', Type.Object({ [LONG]: Age }), { [LONG]: 1 }, [`#/${LONG.slice(0, 64)}... M`]],
    ['a key of that name', Type.Object({ errorMessage: Age }), { errorMessage: 1 }, ['#/errorMessage M']],
    [
      'a key that every object inherits',
      { required: ['valueOf'], errorMessage: { required: {} } },
      {},
      ['#/valueOf is required'],
    ],
    ['a dependency', { dependencies: { a: ['b'] }, errorMessage: { dependencies: { a: 'D' } } }, { a: 1 }, ['#/b D']],
    [
      'a keyword under then',
      conditional({ required: ['b'], errorMessage: { required: { b: 'R' } } }),
      { a: 1 },
      ['#/b R'],
    ],
    ['if', conditional({ required: ['b'] }, { if: 'I' }), { a: 1 }, ['#/b I']],
    ['a Transform that throws', decoding(new Error('secret')), 'a', ['# S']],
    ['no ArgumentError', decoding(new ArgumentError('a', 'is late')), 'a', ['# is late']],
  ])('words %s', async (_name, schema, json, faults) => {
    expect(await (await echo(adapter, 'body', schema))('/', { json })).toEqual(refused(...faults))
  })

  it('words text that cannot be converted, and keeps the code and params', async () => {
    const query = Type.Object({ n: Age, m: Age, list: Type.Array(Type.Union([Age, Type.Null()])) })
    const { server } = await echo(adapter, 'query', query)
    expect((await server.send('/?n=abc&m=1&list=20&list=x')).json()).toMatchObject({
      detail: 'query/n T (and 2 more)',
      errors: [
        { pointer: '#/n', detail: 'T', code: 'type', params: { types: ['integer'] } },
        { pointer: '#/list/1', detail: 'T', code: 'type' },
        { pointer: '#/m', detail: 'M', code: 'minimum', params: { limit: 18 } },
      ],
    })
  })

  it.each([
    ['csv', 'a\nx\n1\n'],
    ['ndjson', '\n{"a":"x"}\n{"a":1}\n'],
  ])('words the faults of an upload of %s', async (type, file) => {
    const server = await importing(adapter, { body: upload(Type.Object({ a: Age })) })
    expect((await server.post(type, file)).json().errors).toMatchObject([
      { detail: 'T (line 2)', code: 'type' },
      { detail: 'M (line 3)', code: 'minimum' },
    ])
  })

  it('changes nothing for output', async () => {
    const item = Type.Object({ a: Age }, { errorMessage: 'was ${/a}' })
    const server = await serve(adapter, {
      query: Type.Object({ a: Type.Integer() }),
      response: item,
      handler: ({ query }) => query,
    })
    expect((await server.send('/?a=20')).json()).toEqual({ a: 20 })
    expect((await server.send('/?a=1')).status).toBe(500)
    expect((await server.errors.at(0)).error.message).toContain('must be at least 18')
  })
})

const declare = (body, more) => route({ method: 'POST', path: '/', body, handler: () => ({ a: 20, b: [] }), ...more })

it.each([
  [1, 'errorMessage must be a string, or an object of them by keyword, not'],
  [{ minimun: 'M' }, 'errorMessage has the unknown keyword "minimun"'],
  [{ minimum: { a: 'M' } }, 'errorMessage.minimum must be a string'],
  [{ required: { a: 1 } }, 'errorMessage.required.a must be a string'],
  [{ properties: 'P' }, 'errorMessage.properties must be an object'],
  [{ items: ['A', null] }, 'errorMessage.items.1 must be a string'],
  ['is ${0}', 'errorMessage cannot fill in ${0}'],
])('the errorMessage %j is refused at declaration, with its place', (errorMessage, message) => {
  const declaring = () => declare(Type.Object({ a: Type.Integer({ errorMessage }) }))
  expect(declaring).toThrow(message)
  expect(declaring).toThrow('(at #/a)')
})

it("Zod's metadata of that name is left alone", () => {
  expect(() => declare(z.string().meta({ errorMessage: 1 }))).not.toThrow()
})

it('errorMessage stays out of OpenAPI', () => {
  const routes = [declare(pair('S'), { query: pair('S'), response: pair('S') })]
  const document = JSON.stringify(openapi(routes, { info: { title: 'a', version: '1' } }))
  expect(document).toContain('"minimum":18')
  expect(document).not.toMatch(/errorMessage|wording/)
})
