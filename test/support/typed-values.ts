import { Type } from '@sinclair/typebox'
import fc from 'fast-check'

const text = fc.oneof(
  fc.string({ unit: 'binary' }),
  fc.string(),
  fc.constantFrom('', 'null', 'true', '1', 'a,b', '%41', ' '),
)
const numbers = fc.double({ noNaN: true, min: -1e15, max: 1e15 }).map((number) => number + 0)
const dates = fc
  .date({ min: new Date(0), max: new Date('9999-01-01'), noInvalidDate: true })
  .map((date) => date.toISOString())

const LEAVES = [
  [Type.String(), text],
  [Type.Integer(), fc.maxSafeInteger()],
  [Type.Number(), numbers],
  [Type.Boolean(), fc.boolean()],
  [Type.String({ format: 'date-time' }), dates],
  [Type.Union([Type.Literal('a'), Type.Literal(2)]), fc.constantFrom('a', 2)],
]

/** A random schema with a value that fits it. `minLength` is the least size of an array. */
export function typedValues({ minLength = 0, keys = ['x', 'y', 'é z'], leaves = [] } = {}) {
  const { kind } = fc.letrec((tie) => ({
    kind: fc.oneof({ maxDepth: 3 }, fc.constantFrom(...LEAVES, ...leaves), tie('array'), tie('object')),
    array: tie('kind').map(([schema, values]) => [Type.Array(schema), fc.array(values, { minLength, maxLength: 3 })]),
    object: fc.dictionary(fc.constantFrom(...keys), tie('kind'), { minKeys: 1 }).map((kinds) => {
      const pick = (index) => Object.fromEntries(Object.entries(kinds).map(([key, pair]) => [key, pair[index]]))
      return [Type.Object(pick(0)), fc.record(pick(1), { noNullPrototype: true })]
    }),
  }))
  return kind.chain(([schema, values]) => values.map((value) => ({ schema, value })))
}
