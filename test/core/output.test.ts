import { Type } from '@sinclair/typebox'
import fc from 'fast-check'
import { batch } from 'headgate'
import { describe, expect, it } from 'vitest'
import { z } from 'zod'
import { seeded } from '../support/seeded.js'
import { typedValues } from '../support/typed-values.js'
import { writerFor } from '../support/writing.js'

function write(schema, value) {
  return JSON.parse(writerFor(schema)(value))
}

const EPOCH = '1970-01-01T00:00:00.000Z'
const DateTime = Type.String({ format: 'date-time' })
const Id = Type.Object({ id: Type.Integer() })
const nullable = (schema) => Type.Union([schema, Type.Null()])
const Cents = Type.Transform(Type.String()).Decode(BigInt).Encode(String)
const Tree = Type.Recursive((self) => Type.Object({ id: Type.Integer(), children: Type.Array(self) }))
const Shape = Type.Union([
  Type.Object({ kind: Type.Literal('circle'), radius: Type.Number() }),
  Type.Object({ kind: Type.Literal('square'), side: Type.Number() }),
])

class Row {
  secret = 1
  get id() {
    return 7
  }
}

describe('what is written', () => {
  it.each([
    ['only declared keys', Id, { id: 1, secret: 2 }, { id: 1 }],
    [
      'the same under additionalProperties: false',
      { ...Id, additionalProperties: false },
      { id: 1, secret: 2 },
      { id: 1 },
    ],
    ['the same in arrays', Type.Array(Id), [{ id: 1, secret: 2 }], [{ id: 1 }]],
    ['the same in a nullable object', nullable(Id), { id: 1, secret: 2 }, { id: 1 }],
    ['the same in a record', Type.Record(Type.String(), Id), { a: { id: 1, secret: 2 } }, { a: { id: 1 } }],
    ['the same in a tuple', Type.Tuple([Id, DateTime]), [{ id: 1, secret: 2 }, new Date(0)], [{ id: 1 }, EPOCH]],
    [
      'the same at every depth',
      Tree,
      { id: 1, children: [{ id: 2, children: [], secret: 3 }] },
      { id: 1, children: [{ id: 2, children: [] }] },
    ],
    ['the keys of the branch that matches', Shape, { kind: 'square', side: 1, radius: 2 }, { kind: 'square', side: 1 }],
    [
      'the branch that keeps the most',
      Type.Union([Id, Type.Object({ id: Type.Integer(), n: Type.Integer() })]),
      { id: 1, n: 2 },
      { id: 1, n: 2 },
    ],
    [
      'both sides of an intersection',
      Type.Intersect([Id, Type.Object({ n: Type.Integer() })]),
      { id: 1, n: 2, secret: 3 },
      { id: 1, n: 2 },
    ],
    [
      'extra keys that the schema allows',
      { ...Id, additionalProperties: true },
      { id: 1, more: 2 },
      { id: 1, more: 2 },
    ],
    [
      'anything under an open schema',
      Type.Object({ any: Type.Unknown() }),
      { any: { at: new Date(0) } },
      { any: { at: EPOCH } },
    ],
    ["a class's getters", Id, new Row(), { id: 7 }],
    ['a Date as ISO text', Type.Object({ at: nullable(DateTime) }), { at: new Date(0) }, { at: EPOCH }],
    [
      'an encoded Transform',
      Type.Object({ cents: nullable(Cents) }),
      { cents: 2n ** 64n },
      { cents: '18446744073709551616' },
    ],
    ['the null beside a Transform', nullable(Cents), null, null],
    [
      'no absent optional key',
      Type.Partial(Type.Object({ a: Id, b: Id })),
      { a: undefined, b: { id: 1 } },
      { b: { id: 1 } },
    ],
    ['an empty object', Type.Partial(Id), {}, {}],
    [
      'keys that are awkward in code',
      Type.Object({ 'a"b\\': Type.Integer(), '${x}`': Type.Integer(), constructor: Type.Optional(Type.String()) }),
      { 'a"b\\': 1, '${x}`': 2 },
      { 'a"b\\': 1, '${x}`': 2 },
    ],
    [
      'text that needs escapes',
      Type.Object({ s: Type.String() }),
      { s: '"\\\n\u0000\u2028😀\ud800' },
      { s: '"\\\n\u0000\u2028😀\ud800' },
    ],
    ['a multiple of a decimal step', Type.Number({ multipleOf: 0.01 }), 0.07, 0.07],
    [
      "Zod's output",
      z.object({ at: z.iso.datetime(), n: z.number().default(1) }),
      { at: new Date(0), secret: 1 },
      { at: EPOCH, n: 1 },
    ],
    ["Zod's dates", z.object({ at: z.date() }), { at: new Date(0) }, { at: EPOCH }],
    ['a Date with no schema', undefined, { at: new Date(0), gone: undefined }, { at: EPOCH }],
  ])('%s', (_name, schema, value, written) => {
    expect(write(schema, value)).toStrictEqual(written)
  })

  it.each([
    [Id, {}, '#/id is required'],
    [Id, { id: '1' }, '#/id must be an integer'],
    [Id, { id: 2n ** 53n }, '#/id is a BigInt that a number cannot hold exactly; declare a string'],
    [Id, null, '# must be an object'],
    [Id, Promise.resolve({ id: 1 }), 'a Promise'],
    [Type.Number(), Infinity, '# must be a number'],
    [nullable(DateTime), new Date(Number.NaN), '# must be a date and time'],
    [Shape, { kind: 'oval' }, '#/kind must be one of "circle", "square"'],
    [Type.Record(Type.String(), Type.Integer()), new Map([['a', 1]]), 'a Map'],
    [Type.Object({ any: Type.Unknown() }), { any: [undefined] }, 'undefined at #/any/0'],
    [Type.Unknown(), undefined, 'undefined'],
    [z.object({ id: z.int() }), { id: 1.5 }, '#/id '],
    [undefined, { list: [new Set()] }, 'a Set at #/list/0'],
    [undefined, { ids: [1].keys() }, 'an Array Iterator at #/ids'],
    [undefined, batch([1]), 'a batch()'],
    [undefined, new Error('x'), 'an Error'],
    [undefined, () => 1, 'a function'],
  ])('names the cause when it cannot: %#', (schema, value, cause) => {
    expect(() => write(schema, value)).toThrow(cause)
  })

  it('names a cycle under a recursive schema', () => {
    const node = { id: 1, children: [] }
    node.children.push(node)
    expect(() => write(Tree, node)).toThrow('a cycle')
  })
})

describe('the compiled serializer', () => {
  const halves = fc.string({
    unit: fc.constantFrom('a', '"', '\\', '\n', '\x7f', '\ud83d', '\ude00', '\uffff'),
    maxLength: 60,
    size: 'max',
  })
  const text = (schema, value) => writerFor(schema)(value)

  it('writes what JSON.stringify writes, for any schema', () => {
    const leaves = [
      [Type.String(), halves],
      [nullable(Type.Array(Id)), fc.constantFrom(null, [], [{ id: 1 }])],
      [Type.Unknown(), fc.jsonValue({ maxDepth: 2 })],
      ...[Type.Partial, (schema) => ({ ...schema, required: ['b'] }), (schema) => ({ ...schema, required: ['a'] })].map(
        (loosen) => {
          const schema = loosen(Type.Object({ a: Type.String(), b: Type.String(), c: Type.Boolean() }))
          return [schema, fc.record({ a: halves, b: halves, c: fc.boolean() }, { requiredKeys: schema.required ?? [] })]
        },
      ),
    ]
    fc.assert(
      fc.property(typedValues({ leaves, keys: ['x', '"\\', "'", '0', 'valueOf'] }), ({ schema, value }) => {
        expect(JSON.parse(text(schema, value))).toEqual(JSON.parse(JSON.stringify(value)))
      }),
      seeded(500),
    )
  })

  it('writes every number and string as JSON.stringify does', () => {
    const prices = fc.integer({ min: -1000, max: 2e9 }).map((cents) => cents / 100)
    const values = fc.oneof(
      prices,
      fc
        .tuple(fc.maxSafeInteger(), fc.nat(16), fc.nat(8))
        .map(([n, cut, shift]) => Math.trunc(n / 10 ** cut) / 10 ** shift),
      fc.double({ noNaN: true, noDefaultInfinity: true }),
      fc.constantFrom(-0, 0.1 + 0.2, 1.005, 1e-6, 1e-7, 999_999_999.999_999, 999_999_999.999_999_9, 1e9, 2 ** 31, 1e21),
      halves,
    )
    const Scalar = Type.Union([Type.Number(), Type.String()])
    const itemJson = writerFor(Scalar)
    fc.assert(
      fc.property(values, (value) => itemJson(value) === JSON.stringify(value)),
      seeded(20_000),
    )
  })

  it('writes every date as JSON.stringify does', () => {
    const dates = fc.oneof(
      fc.date({ noInvalidDate: true }),
      fc.noBias(fc.date({ min: new Date('-000001-12-01'), max: new Date('+010000-02-01'), noInvalidDate: true })),
      fc.constantFrom(
        ...['0000-01-01', '0000-02-29', '1900-03-01', '2000-02-29', '9999-12-31T23:59:59.999Z'].map(
          (text) => new Date(text),
        ),
      ),
      fc.date({ min: new Date(0), max: new Date(4e12), noInvalidDate: true }),
    )
    const json = writerFor(Type.String())
    fc.assert(
      fc.property(dates, (date) => json(date) === JSON.stringify(date)),
      seeded(5000),
    )
  })

  it('does not trust the type of a key whose condition does not apply', () => {
    const schema = JSON.parse(
      '{"type":"object","properties":{"a":{"type":"integer"}},"if":{"required":["a"]},"then":{"properties":{"b":{"type":"array","items":{"type":"integer"}}}}}',
    )
    expect(text(schema, { b: 'text' })).toBe('{"b":"text"}')
  })
})
