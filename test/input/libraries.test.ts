import { Type } from '@sinclair/typebox'
import axios from 'axios'
import { ArgumentError, route } from 'headgate'
import qs from 'qs'
import * as v from 'valibot'
import { describe, expect, it } from 'vitest'
import { z } from 'zod'
import { z as z3 } from 'zod3'
import { echo, refused } from '../support/echo.js'
import { findProgram, run } from '../support/programs.js'
import { adapters } from '../support/serve.js'

const curl = findProgram('curl')

describe.each(adapters)('what real clients send to $name', (adapter) => {
  const Search = Type.Object({
    text: Type.String(),
    ids: Type.Array(Type.Integer()),
    since: Type.String({ format: 'date-time' }),
    range: Type.Optional(Type.Object({ min: Type.Number() })),
  })
  const flat = { text: 'a&b=c, 100% é+', ids: [1, 2], since: '2024-01-31T09:30:00.000Z' }
  const nested = { ...flat, range: { min: 0.5 } }

  it.each(['indices', 'brackets', 'repeat', 'comma'])('qs with %s', async (arrayFormat) => {
    const ask = await echo(adapter, 'query', Search)
    expect(await ask(`/?${qs.stringify(nested, { arrayFormat })}`)).toEqual(nested)
  })

  it('axios, in a query and in a form', async () => {
    const [query, body] = [await echo(adapter, 'query', Search), await echo(adapter, 'body', Search)]
    const params = { ...nested, since: new Date(nested.since) }
    expect((await axios.get(query.server.url, { params, proxy: false })).data.value).toEqual(nested)
    const headers = { 'content-type': 'application/x-www-form-urlencoded' }
    expect((await axios.post(body.server.url, params, { headers, proxy: false })).data.value).toEqual(nested)
  })

  it('fetch with URLSearchParams, in a query and in a form', async () => {
    const [query, body] = [await echo(adapter, 'query', Search), await echo(adapter, 'body', Search)]
    const params = new URLSearchParams(flat)
    expect(await (await fetch(`${query.server.url}/?${params.toString()}`)).json()).toEqual({ value: flat })
    expect(await (await fetch(body.server.url, { method: 'POST', body: params })).json()).toEqual({ value: flat })
  })

  it.skipIf(!curl)('curl, with a form and with JSON that it calls a form', async () => {
    const { server } = await echo(adapter, 'body', Search)
    const post = async (...args) => JSON.parse((await run(curl, ['-s', '--noproxy', '*', ...args, server.url])).stdout)
    expect(await post('--data-urlencode', `text=${flat.text}`, '-d', `ids=1,2&since=${flat.since}`)).toEqual({
      value: flat,
    })
    expect(await post('-d', JSON.stringify(flat))).toMatchObject({ status: 415 })
  })

  it('an HTML form with blank fields and a box left unticked', async () => {
    const Form = Type.Object({
      note: Type.String(),
      age: Type.Optional(Type.Integer()),
      born: Type.Optional(Type.String({ format: 'date' })),
      terms: Type.Boolean(),
      news: Type.Boolean({ default: false }),
    })
    const init = {
      body: 'note=&age=&born=&terms=on&submit=Save',
      headers: { 'content-type': 'application/x-www-form-urlencoded' },
    }
    expect(await (await echo(adapter, 'body', Form))('/', init)).toEqual({ note: '', terms: true, news: false })
  })
})

describe.each(adapters)('schema libraries on $name', (adapter) => {
  const PLAIN = {
    type: 'object',
    properties: {
      limit: { $ref: '#/definitions/limit' },
      tags: { type: 'array', items: { enum: ['a', 'b'] } },
      on: { type: 'boolean', nullable: true },
    },
    definitions: { limit: { type: 'integer', maximum: 9, default: 5 } },
  }
  const ZOD = z.object({
    limit: z.int().max(9).default(5),
    tags: z.array(z.enum(['a', 'b'])).optional(),
    on: z.boolean().nullish(),
  })

  it.each([
    ['plain JSON Schema', PLAIN],
    ['Zod', ZOD],
  ])('%s gets the same conversions', async (_name, schema) => {
    const ask = await echo(adapter, 'query', schema)
    expect(await ask('/?limit=&tags=a,b&on&other=1')).toEqual({ limit: 5, tags: ['a', 'b'], on: true })
    expect(await ask('/?limit=1.5')).toEqual(refused('#/limit must be an integer, with no fraction'))
    expect(await ask('/?limit=10&tags=c')).toEqual(
      refused(expect.stringMatching(/^#\/limit .*9/), expect.stringMatching(/^#\/tags\/0 .*"a"/)),
    )
  })

  it("runs Zod's transforms and refinements", async () => {
    const Tree = z.object({
      name: z
        .string()
        .trim()
        .refine((name) => name !== 'root', 'is reserved'),
      get children() {
        return z.array(Tree).default([])
      },
    })
    const ask = await echo(adapter, 'body', Tree)
    expect(await ask('/', { json: { name: ' a ', children: [{ name: 'b' }] } })).toEqual({
      name: 'a',
      children: [{ name: 'b', children: [] }],
    })
    expect(await ask('/', { json: { name: 'a', children: [{ name: 'root' }] } })).toEqual(
      refused('#/children/0/name is reserved'),
    )
  })

  const Zods = z.object({
    site: z.url().refine((url) => new URL(url).protocol === 'https:'),
    pin: z.string().transform(() => {
      throw new ArgumentError('pin', 'is wrong')
    }),
    yes: z.preprocess((text) => text === 'ja', z.boolean()),
    list: z.preprocess((text) => JSON.parse(text), z.array(z.int())),
    big: z.coerce.bigint().transform(String),
    day: z.coerce.date(),
    flag: z.stringbool(),
    note: z.string(),
  })

  it.each([
    ['site=x', refused('# could not be decoded')],
    ['pin=1', refused('#/pin is wrong')],
    ['yes=ja&list=[1]', { yes: true, list: [1] }],
    ['big=&day=&flag=&note=', { note: '' }],
    [
      'big=9007199254740993&day=1970-01-02&flag=yes',
      { big: '9007199254740993', day: '1970-01-02T00:00:00.000Z', flag: true },
    ],
  ])("meets Zod's own conversions with ?%s", async (query, expected) => {
    expect(await (await echo(adapter, 'query', Zods.partial()))(`/?${query}`)).toEqual(expected)
  })

  it('checks every key of a record, one with a line break too', async () => {
    const ask = await echo(adapter, 'body', Type.Record(Type.String(), Type.Integer()))
    expect(await ask('/', { json: { 'a\nb': 'text' } })).toEqual(refused('#/a%0Ab must be an integer'))
  })

  it('gives text as it is to a library with no JSON Schema, and keeps values out of its messages', async () => {
    const ask = await echo(
      adapter,
      'query',
      v.object({ n: v.pipe(v.string(), v.transform(Number)), role: v.optional(v.picklist(['admin'])) }),
    )
    expect(await ask('/?n=5')).toEqual({ n: 5 })
    expect(JSON.stringify(await ask('/?n=5&role=hunter2'))).toMatch(/^(?!.*hunter2).*#\/role/)
  })

  it('gives text as it is to Zod 3, which needs z.coerce and its own way to read a list', async () => {
    const plain = await echo(adapter, 'query', z3.object({ n: z3.number() }))
    expect(await plain('/?n=5')).toEqual(refused('#/n Expected number, received string'))

    const schema = z3.object({
      n: z3.coerce.number().int(),
      on: z3.coerce.boolean(),
      tags: z3.array(z3.string()),
    })
    const ask = await echo(adapter, 'query', schema.partial())
    expect(await ask('/?n=5&tags=a&tags=b')).toEqual({ n: 5, tags: ['a', 'b'] })
    expect(await ask('/?n=&on=false&tags[]=a')).toEqual({ n: 0, on: true, tags: ['a'] })
    expect(await ask('/?tags=a')).toEqual(refused('#/tags Expected array, received string'))

    const body = await echo(adapter, 'body', z3.object({ n: z3.number() }))
    expect(await body('/', { json: { n: 5 } })).toEqual({ n: 5 })
  })

  it('decodes Transforms, and refuses at the pointer of one that throws', async () => {
    const Big = Type.Transform(Type.String()).Decode(BigInt).Encode(String)
    const Even = Type.Transform(Type.Integer())
      .Decode((n) => {
        if (n % 2) throw new ArgumentError('n', 'must be even')
        return n / 2
      })
      .Encode((half) => half * 2)
    const Day = Type.Transform(Type.String({ format: 'date' }))
      .Decode((day) => new Date(day))
      .Encode(String)
    const schema = Type.Object({
      ids: Type.Array(Big),
      n: Even,
      day: Type.Union([Day, Type.Null()], { default: '1970-01-02' }),
    })
    const handler = ({ query }) => ({ value: [typeof query.ids[0], query.n, query.day.getTime()] })
    const ask = await echo(adapter, 'query', schema, { handler })
    expect(await ask('/?ids=1&n=4')).toEqual(['bigint', 2, 86_400_000])
    expect(await ask('/?ids=1&ids=hunter2&n=3')).toEqual(refused('#/ids/1 could not be decoded', '#/n must be even'))
  })

  it.each([
    ['a Zod refinement', z.object({ a: z.string().refine(async () => false) })],
    [
      'a Transform',
      Type.Object({
        a: Type.Transform(Type.String())
          .Decode(() => Promise.reject(new Error('late')))
          .Encode(String),
      }),
    ],
  ])('lets nothing past %s that turns out to be async', async (_name, schema) => {
    const ask = await echo(adapter, 'query', schema)
    expect(await ask('/?a=1')).toMatchObject({ status: 500 })
    expect((await ask.server.logs.at(0)).err.message).toContain('validation must be synchronous')
  })
})

it.each([
  [
    'a Transform',
    Type.Object({
      a: Type.Transform(Type.String())
        .Decode(async (a) => a)
        .Encode(String),
    }),
  ],
  ['an Ajv schema', { $async: true, type: 'object' }],
  ['a Valibot schema', v.objectAsync({})],
])('%s that is declared async is refused at declaration', (_name, query) => {
  expect(() => route({ method: 'GET', path: '/', query, handler: () => 1 })).toThrow(
    'so that a 400 comes before any work',
  )
})
