import { Type } from '@sinclair/typebox'
import fc from 'fast-check'
import qs from 'qs'
import { describe, expect, it } from 'vitest'
import { HttpError } from '../../src/core/errors/http-error.js'
import { parseJson } from '../../src/core/gate/body/json.js'
import { scanJson } from '../../src/core/gate/body/json-scanner.js'
import { Gate } from '../../src/core/gate/gate.js'
import { InputSchema } from '../../src/core/gate/input-schema.js'
import { Unreadable } from '../../src/core/gate/limits.js'
import { seeded } from '../support/seeded.js'
import { typedValues } from '../support/typed-values.js'

/** The value of a query, or the error that refuses it. */
function reader(schema) {
  const gate = new Gate({ schemas: { query: new InputSchema('query', schema) } })
  return (query, method = 'GET') => {
    const input = gate.admit({ params: {}, request: { url: `/?${query}`, method } })
    return input instanceof HttpError ? input : input.query
  }
}

function isPlain(value) {
  if (typeof value !== 'object' || value === null) return value !== undefined
  const prototype = Array.isArray(value) ? Array.prototype : Object.prototype
  return Object.getPrototypeOf(value) === prototype && Object.values(value).every(isPlain)
}

describe('the query parser and the converter', () => {
  it('give back a valid value as qs writes it', () => {
    fc.assert(
      fc.property(typedValues({ minLength: 1 }), ({ schema, value }) => {
        expect(reader(Type.Object({ a: schema }))(qs.stringify({ a: value }))).toEqual({ a: value })
      }),
      seeded(300),
    )
  })

  it('agree with the short cut for simple queries', () => {
    const read = reader(
      Type.Partial(
        Type.Object({
          a: Type.Integer({ maximum: 9 }),
          b: Type.String(),
          c: Type.Boolean({ default: true }),
          valueOf: Type.Number(),
        }),
      ),
    )
    const pair = fc.tuple(
      fc.constantFrom('a', 'b', 'c', '%62', 'valueOf'),
      fc.constantFrom('=1', '=007', '=12345678901', '=10', '=+1', '=1.5', '=', '', '=%E9', '=x=%', '=off'),
    )
    const outcome = (result) => result.problem ?? result
    fc.assert(
      fc.property(fc.array(pair, { maxLength: 3 }), (pairs) => {
        const query = pairs.map((parts) => parts.join('')).join('&')
        // An undeclared key changes nothing, but takes the long way.
        expect(outcome(read(query))).toEqual(outcome(read(`${query}&other=1`)))
      }),
      seeded(2000),
    )
  })

  const pieces = [
    'a',
    'b',
    'c',
    '&a',
    '&b',
    '&c',
    '=',
    '=',
    '[',
    ']',
    '[]',
    '[0]',
    '[1]',
    '[a]',
    '[b]',
    '%',
    '%E9',
    '%00',
    '+',
    ',',
    '1',
    '-1.5',
    'e9',
    'null',
    'on',
    'x',
    '__proto__',
    '[__proto__]',
    '[constructor]',
    '[prototype]',
    '[toString]',
    '[length]',
  ]
  const queries = fc
    .array(fc.oneof({ weight: 9, arbitrary: fc.constantFrom(...pieces) }, fc.string()), { maxLength: 14 })
    .map((parts) => `a${parts.join('')}`)
  const Node = Type.Recursive((self) =>
    Type.Union([
      Type.Integer(),
      Type.Null(),
      Type.Literal('x'),
      Type.Array(self),
      Type.Partial(Type.Object({ a: self, b: Type.Boolean({ default: true }) })),
    ]),
  )

  it.each([
    ['a recursive union', Type.Partial(Type.Object({ a: Node, b: Node }))],
    ['records', Type.Record(Type.String(), Type.Record(Type.String(), Type.Unknown()))],
    ['anything', Type.Unknown()],
    [
      'a closed object',
      Type.Object(
        { a: Type.Tuple([Type.Number(), Type.String()]), b: Type.Optional(Type.Array(Type.Boolean())) },
        { additionalProperties: false },
      ),
    ],
    [
      'a union at the top',
      Type.Union([Type.Object({ a: Type.Integer() }), Type.Object({ a: Type.Array(Type.String()), b: Type.Null() })]),
    ],
  ])('give a value or a 400 for any text under %s, and change no prototype', (_name, schema) => {
    const read = reader(schema)
    const before = Reflect.ownKeys(Object.prototype)
    fc.assert(
      fc.property(queries, fc.constantFrom('GET', 'POST'), (query, method) => {
        const result = read(query, method)
        if (result instanceof HttpError && result.status === 400) return
        expect(result).not.toBeInstanceOf(Error)
        expect(isPlain(result)).toBe(true)
      }),
      seeded(3000),
    )
    expect(Reflect.ownKeys(Object.prototype)).toEqual(before)
  })
})

it('the JSON scanner takes what JSON.parse takes, and says where the rest goes wrong', () => {
  const outcome = (parse, text) => {
    try {
      return { value: parse(text) }
    } catch (error) {
      return { error }
    }
  }
  const damaged = fc
    .tuple(
      fc.json({ maxDepth: 3 }),
      fc.nat(),
      fc.nat(2),
      fc.constantFrom('', '"', '\\', ',', '}', ']', '0', '-', 'e', '\n', '\u00a0'),
    )
    .map(([text, at, cut, insert]) => text.slice(0, at % text.length) + insert + text.slice((at % text.length) + cut))
  fc.assert(
    fc.property(damaged, (text) => {
      const [ours, theirs] = [outcome(parseJson, text), outcome(JSON.parse, text)]
      const isSyntax = ours.error?.detail?.includes('position') ?? false
      expect('value' in ours ? ours : ours.error instanceof Unreadable).toEqual('value' in ours ? theirs : true)
      expect(isSyntax && 'value' in theirs).toBe(false)
    }),
    seeded(5000),
  )
})

it('a JSON body that skips the scanner is one that it would have passed', () => {
  const scalars = fc.constantFrom(
    '1',
    '-0',
    '1e400',
    '1E-400',
    '9007199254740993',
    '-1.00000000000000001',
    '0.12345678901234567',
    '1e+2',
    'true',
    'false',
    '"a:"',
    '"\\\\"',
    '"\\":"',
    '"9007199254740993"',
    '"[{"',
  )
  const keys = fc.constantFrom('"a"', '"\\u0061"', '"b\\\\"', '":"', '"__proto__"', '"\\u005f_proto__"', '"c"', '"d"')
  const { text } = fc.letrec((tie) => ({
    text: fc.oneof({ maxDepth: 3 }, scalars, tie('array'), tie('object')),
    array: fc.array(tie('text'), { maxLength: 3 }).map((elements) => `[${elements.join(', ')}]`),
    object: fc
      .array(fc.tuple(keys, tie('text')), { maxLength: 3 })
      .map((pairs) => `{${pairs.map((pair) => pair.join(' :')).join()}}`),
  }))
  function faultOf(read, body) {
    try {
      read(body)
      return undefined
    } catch (error) {
      return error
    }
  }
  fc.assert(
    fc.property(text, (body) => {
      expect(faultOf(parseJson, body)).toEqual(faultOf(scanJson, body))
    }),
    seeded(2000, 20_261_219),
  )
})
