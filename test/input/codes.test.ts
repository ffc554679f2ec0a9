import { Type } from '@sinclair/typebox'
import { ArgumentError, HttpError, upload } from 'headgate'
import { xlsx } from 'headgate/xlsx'
import * as One from 'typebox'
import * as v from 'valibot'
import { describe, expect, it } from 'vitest'
import { z } from 'zod'
import { z as z3 } from 'zod3'
import { readPage } from '../support/docs.js'
import { importing } from '../support/importing.js'
import { adapters, fastify, serve } from '../support/serve.js'
import { collect } from '../support/waiting.js'
import { bookOf } from '../support/workbooks.js'

const object = (a) => ({ type: 'object', properties: { a } })
const text = (format) => ({ type: 'string', format })
const [STRING, INTEGER, NUMBER] = ['string', 'integer', 'number'].map((type) => ({ type }))

/** Each of these gives a function that provokes a 400 on a server. */
const post = (body, init) => async (adapter) =>
  (await serve(adapter, { method: 'POST', body, handler: () => 1 })).send('/', { method: 'POST', ...init })
const json = (schema, value) => post(schema, { json: value })
const raw = (body) => post({}, { body, headers: { 'content-type': 'application/json' } })
const query = (schema, search) => async (adapter) =>
  (await serve(adapter, { query: object(schema), handler: () => 1 })).send(`/?${search}`)
const file =
  (type, content, item = object(STRING), { options, ...more } = {}) =>
  async (adapter) =>
    (await importing(adapter, { body: upload(item, options), ...more })).post(type, content)
const PAIR = { type: 'object', required: ['a', 'b'], properties: { a: STRING, b: STRING } }
const cells = (schema, values, sheet) =>
  file(
    'csv',
    `a;b\n${values.map((value) => `${value};x\n`).join('')}`,
    { ...PAIR, properties: { a: schema, b: STRING } },
    { sheet },
  )
const throwing = (error) => async (adapter) => (await serve(adapter, { handler: () => Promise.reject(error) })).send()
const fail = () => {
  throw new Error('secret')
}
async function rejectAll({ body }) {
  for await (const item of body) body.reject(item, 'a', 'is taken')
}
const byHand = new HttpError(400)
byHand.problem.errors = [{ in: 'body', pointer: '#', detail: 'is odd' }]
const BERLIN = { timeZone: 'Europe/Berlin' }
const MANY = Array.from({ length: 30 }, (_, index) => index)

const CASES = [
  ['required', {}, json(PAIR, { a: '' })],
  ['required', {}, raw('')],
  ['required', {}, json(v.object({ a: v.string() }), {})],
  ['dependentRequired', {}, json({ dependentRequired: { a: ['b'] } }, { a: 1 })],
  ['dependentRequired', {}, json({ dependencies: { a: ['b'] } }, { a: 1 })],
  ['type', { types: ['integer'] }, query(INTEGER, 'a=x')],
  ['type', { types: ['integer'] }, query(INTEGER, 'a=1.5')],
  ['type', { types: ['integer'] }, cells(INTEGER, ['x'])],
  ['type', { types: ['string'], format: 'date' }, json(text('date'), 1)],
  ['type', { types: ['integer'], values: ['all'] }, query({ anyOf: [INTEGER, { const: 'all' }] }, 'a[b]=1')],
  ['const', { value: 1 }, json({ const: 1 }, 2)],
  ['enum', { values: MANY.slice(0, 25), more: 5 }, json({ enum: MANY }, -1)],
  ['enum', { values: [1, 2] }, json(z.literal([1, 2]), 3)],
  ['enum', { values: [] }, json(z.union([z.literal('a'), z.literal('b')]), 'c')],
  ['enum', { values: [] }, json(z.enum(['a', 'b'], 'is not a voucher'), 'c')],
  ['const', {}, json(z.literal('sesame', 'is wrong'), 'c')],
  ['pattern', {}, json(z.string().regex(/^sesame/, 'is wrong'), 'b')],
  ['minimum', { limit: 1 }, query({ ...INTEGER, minimum: 1 }, 'a=0')],
  ['minimum', { limit: '2024-01-01' }, json({ ...text('date'), formatMinimum: '2024-01-01' }, '2023-01-01')],
  ['minimum', { limit: '5' }, json(z.coerce.bigint().min(5n), '1')],
  ['maximum', { limit: '1970-01-01T00:00:00.000Z' }, json(z.coerce.date().max(new Date(0)), '2024-01-01')],
  ['exclusiveMinimum', { limit: 1 }, json({ exclusiveMinimum: 1 }, 1)],
  ['exclusiveMaximum', { limit: 1 }, json({ exclusiveMaximum: 1 }, 1)],
  ['multipleOf', { limit: 2 }, json({ multipleOf: 2 }, 1)],
  ['minLength', { limit: 1 }, json({ minLength: 1 }, '')],
  ['maxLength', { limit: 1 }, json({ maxLength: 1 }, 'ab')],
  ['pattern', { pattern: '^a' }, json({ pattern: '^a' }, 'b')],
  ['pattern', { pattern: '^a' }, json(z.string().regex(/^a/), 'b')],
  ['pattern', {}, json(z3.string().regex(/^a/), 'b')],
  ['format', { format: 'decimal' }, cells(text('decimal'), ['twelve'])],
  ['minItems', { limit: 1 }, json({ minItems: 1 }, [])],
  ['maxItems', { limit: 1 }, json({ prefixItems: [{}], items: false }, [1, 2])],
  ['uniqueItems', {}, json({ uniqueItems: true }, [1, 1])],
  ['contains', { min: 1 }, json({ contains: STRING }, [1])],
  ['minProperties', { limit: 1 }, json({ minProperties: 1 }, {})],
  ['maxProperties', { limit: 0 }, json({ maxProperties: 0 }, { a: 1 })],
  ['additionalProperties', { allowed: ['a'] }, json({ ...object({}), additionalProperties: false }, { b: 1 })],
  [
    'additionalProperties',
    { allowed: ['a'], column: 2 },
    file('csv', 'a,b\n', { ...object(STRING), additionalProperties: false }),
  ],
  ['additionalProperties', { keys: ['b'] }, json(z.strictObject({}), { b: 1, ['c'.repeat(5000)]: 1 })],
  ['propertyNames', {}, json({ propertyNames: { maxLength: 1 } }, { ab: 1 })],
  ['anyOf', {}, json({ anyOf: [{ minimum: 5 }, { maximum: 1 }] }, 3)],
  ['oneOf', {}, json({ oneOf: [INTEGER, NUMBER] }, 1)],
  ['not', {}, json({ not: STRING }, 'a')],
  ['invalid', {}, throwing(new ArgumentError('a', 'is late'))],
  ['invalid', {}, throwing(byHand)],
  ['invalid', {}, json(Type.Transform(Type.String()).Decode(fail).Encode(String), 'a')],
  ['invalid', {}, json(z.string().transform(fail), 'a')],
  ['invalid', {}, json(v.string(), 1)],
  ['rejected', {}, file('csv', 'a\nx\n', undefined, { handler: rejectAll })],
  ['syntax', { of: 'json', expected: expect.any(String), position: 3, line: 2, column: 2 }, raw('[\n x')],
  ['syntax', { of: 'json', expected: expect.any(String) }, file('ndjson', '{x\n')],
  ['syntax', { of: 'brackets' }, query({ type: 'array' }, 'a[0]=1&a[2]=1')],
  ['syntax', { of: 'quotes' }, cells(STRING, ['"a"b'])],
  ['encoding', { encoding: 'utf-8' }, query(STRING, 'a=%ff')],
  ['encoding', { encoding: 'gzip' }, post({}, { json: [1, 2, 3], headers: { 'content-encoding': 'gzip' } })],
  ['duplicate', {}, query(STRING, 'a=1&a=2')],
  ['duplicate', { columns: [1, 2] }, file('csv', 'a,a\n1,2\n')],
  ['precision', { limit: Number.MAX_SAFE_INTEGER }, raw('9007199254740993')],
  ['unsafe', { text: '__proto__' }, raw('{"__proto__":1}')],
  ['tooMany', { of: 'levels', limit: 64 }, raw('['.repeat(100))],
  ['truncated', {}, file('json', '[{},')],
  ['empty', {}, file('ndjson', '\n')],
  [
    'noFile',
    { field: 'f' },
    file(
      'multipart/form-data; boundary=b',
      '--b\r\nContent-Disposition: form-data; name="x"\r\n\r\n1\r\n--b--\r\n',
      undefined,
      { options: { file: 'f' } },
    ),
  ],
  ['fileType', { type: 'pdf' }, file('csv', '%PDF-1.7\n')],
  [
    'missingTab',
    { name: 'A', found: ['Data'] },
    file('csv', bookOf([]), PAIR, { options: { formats: [xlsx()] }, sheet: { name: 'A' } }),
  ],
  ['noHeader', { columns: ['a', 'b'] }, file('csv', '1,2\n', PAIR)],
  [
    'missingColumns',
    { columns: ['b'], found: ['a', expect.stringMatching(/^c{1,100}\.\.\.$/)] },
    file('csv', `a,${'c'.repeat(500)}\n`, PAIR),
  ],
  ['cellCount', { count: 3, expected: 2 }, file('csv', 'a,b\n1,2,3\n', PAIR)],
  ['strayRow', { kind: 'header' }, file('csv', 'a,b\n1,2\na,b\n', PAIR)],
  ['ambiguous', { of: 'dateOrder' }, cells(text('date'), ['03/04/2024'])],
  ['ambiguous', { of: 'percentage' }, cells(NUMBER, ['12%'])],
  ['ambiguous', { of: 'time', zone: 'Europe/Berlin' }, cells(text('date-time'), ['2024-10-27 02:30'], BERLIN)],
  ['damaged', { kind: 'formula', error: '#REF!' }, cells(NUMBER, ['#REF!'])],
  ['currency', { found: '£', expected: '€' }, cells(NUMBER, ['€1', '£2'])],
  ['skippedTime', { zone: 'Europe/Berlin' }, cells(text('date-time'), ['2024-03-31 02:30'], BERLIN)],
]

const faultsOf = (response) => response.json().errors.map(({ code, params }) => ({ code, params }))

describe.each(adapters)('on $name', (adapter) => {
  it.each(CASES)('a fault has the code %s, with %j', async (code, params, provoke) => {
    expect(faultsOf(await provoke(adapter))).toEqual([{ code, params }])
  })

  it('a fault that is skipped has its code too', async () => {
    const handler = async ({ body }) => (await collect(body), body.faults)
    const response = await file('csv', 'a\nx\n', object(INTEGER), { options: { maxSkipped: 1 }, handler })(adapter)
    expect(response.json()).toMatchObject([{ code: 'type', params: { types: ['integer'] }, line: 2 }])
  })
})

it('every code is provoked above, and stands in docs/reference/errors.md', () => {
  const [, members] = /interface FaultParams \{(.*?)^\}/ms.exec(readPage('src/core/errors/fault.ts'))
  const codes = members.match(/(?<=^ {2})\w+(?=:)/gm).toSorted()
  const [, section] = /^## Faults$(.*?)^## /ms.exec(readPage('docs/reference/errors.md'))
  const documented = section.match(/^\| `[^|]+/gm).flatMap((cell) => cell.match(/\w+/g))
  expect(documented.toSorted()).toEqual(codes)
  expect(new Set(CASES.map(([code]) => code))).toEqual(new Set(codes))
})

describe.each([
  ['Zod 4', z],
  ['Zod 3', z3],
])('%s has the code and params of TypeBox for', (_name, zod) => {
  const tagged = (make, literal) => ['a', 'b'].map((tag) => make({ tag: literal(tag) }))
  const TAGGED = [
    Type.Union(tagged(Type.Object, Type.Literal)),
    zod.discriminatedUnion('tag', tagged(zod.object, zod.literal)),
  ]
  const LITERALS = Type.Union([Type.Literal('a'), Type.Literal('b')])

  it.each([
    ['required', undefined, Type.String(), zod.string()],
    ['required', undefined, LITERALS, zod.enum(['a', 'b'])],
    ['required', undefined, Type.Union([Type.String(), Type.Number()]), zod.union([zod.string(), zod.number()])],
    ['type', 1, Type.String(), zod.string()],
    ['type', 1.5, Type.Integer(), zod.number().int()],
    ['type', true, Type.Union([Type.String(), Type.Number()]), zod.union([zod.string(), zod.number()])],
    ['const', 'b', Type.Literal('a'), zod.literal('a')],
    ['enum', 'c', LITERALS, zod.enum(['a', 'b'])],
    ['enum', 1, LITERALS, zod.enum(['a', 'b'])],
    ['enum', { tag: 'c' }, ...TAGGED],
    ['enum', {}, ...TAGGED],
    ['minimum', 0, Type.Number({ minimum: 1 }), zod.number().min(1)],
    ['maximum', 2, Type.Number({ maximum: 1 }), zod.number().max(1)],
    ['exclusiveMinimum', 0, Type.Number({ exclusiveMinimum: 0 }), zod.number().positive()],
    ['exclusiveMaximum', 1, Type.Number({ exclusiveMaximum: 1 }), zod.number().lt(1)],
    ['multipleOf', 1, Type.Number({ multipleOf: 2 }), zod.number().multipleOf(2)],
    ['minLength', 'a', Type.String({ minLength: 2 }), zod.string().length(2)],
    ['maxLength', 'ab', Type.String({ maxLength: 1 }), zod.string().max(1)],
    ['minItems', [], Type.Array(Type.Any(), { minItems: 1 }), zod.array(zod.any()).min(1)],
    ['maxItems', [1, 2], Type.Array(Type.Any(), { maxItems: 1 }), zod.array(zod.any()).max(1)],
    ['format', 'a', Type.String({ format: 'email' }), zod.string().email()],
    ['format', 'a', Type.String({ format: 'date-time' }), zod.string().datetime()],
    ['format', 'a', Type.String({ format: 'uri' }), zod.string().url()],
    ['not', 1, Type.Never(), zod.never()],
    [
      'anyOf',
      {},
      Type.Union([Type.Object({ b: Type.Null() }), Type.Object({ c: Type.Null() })]),
      zod.union([zod.object({ b: zod.null() }), zod.object({ c: zod.null() })]),
    ],
    ['invalid', 'a', One.Refine(One.String(), () => false), zod.string().refine(() => false)],
  ])('%s, given %j', async (code, a, typebox, own) => {
    const expected = faultsOf(await json({ ...object(typebox), required: ['a'] }, { a })(fastify))
    expect(expected).toMatchObject([{ code }])
    expect(faultsOf(await json(zod.object({ a: own }), { a })(fastify))).toEqual(expected)
  })
})
