import { Ajv2020 } from 'ajv/dist/2020.js'
import formats from 'ajv-formats'
import fc from 'fast-check'
import { csv, event, sse } from '../../src/index.js'
import { describe, expect, it } from 'vitest'
import { json } from '../../src/core/formats/json.js'
import { ndjson } from '../../src/core/formats/ndjson.js'
import { addItem } from '../../src/core/formats/frames.js'
import { Group } from '../../src/core/output/group.js'
import { compileOutput } from '../../src/core/output/output-schema.js'
import { seeded } from '../support/seeded.js'

const UUID = '123e4567-e89b-42d3-A456-426614174000'
const units = [
  'a',
  'é',
  '€',
  '"',
  '\\',
  '\n',
  '\r',
  '\0',
  ',',
  ';',
  '=',
  '-',
  ' ',
  '1',
  '\x7f',
  '\ud83d',
  '\ude00',
  '😀',
]
const short = fc.string({ unit: fc.constantFrom(...units), maxLength: 5 })
const strings = fc.oneof(
  { weight: 8, arbitrary: short },
  {
    weight: 2,
    arbitrary: fc
      .tuple(short, fc.constantFrom(30, 127, 128, 40_000, 140_000))
      .map(([text, length]) => ''.padEnd(length, text)),
  },
  {
    weight: 4,
    arbitrary: fc.constantFrom(
      UUID,
      `urn:uuid:${UUID}`,
      UUID.replace('e', 'g'),
      UUID.replace('e', '\u0165'),
      '-2.50',
      '2024-02-30T00:00:00Z',
    ),
  },
)
const numbers = fc.oneof(
  fc.integer({ min: -3, max: 12 }),
  fc.double(),
  fc.integer().map((n) => n / 100),
)
const dates = fc.oneof(fc.date(), fc.date({ min: new Date(0), max: new Date(4e12) }))
const anyScalar = fc.oneof(strings, numbers, dates, fc.constantFrom(true, false, null))

const LEAVES = [
  [{ type: 'string' }, fc.oneof(strings, dates)],
  [{ type: 'string', minLength: 2, maxLength: 3 }, short],
  [{ type: 'string', pattern: '^[aé]' }, short],
  [{ type: 'string', format: 'uuid' }, fc.oneof(strings, fc.uuid())],
  [{ type: ['string', 'null'], format: 'date-time' }, fc.oneof(dates, dates, anyScalar)],
  [{ type: 'integer', minimum: 0, exclusiveMaximum: 10 }, numbers],
  [{ type: 'integer', multipleOf: 2, minimum: -99, maximum: 99 }, numbers],
  [{ type: 'number' }, numbers],
  [{ type: 'boolean' }, fc.boolean()],
  [{ enum: ['a', '=é"', 1, null], minLength: 2 }, fc.constantFrom('a', '=é"', 1, null)],
  [{ oneOf: [{ type: 'integer' }, { type: 'number', minimum: 5 }] }, numbers],
  [{ allOf: [{ type: 'number' }, { not: { const: 1 } }] }, numbers],
  [{ anyOf: [{ type: 'string', maxLength: 1 }, { const: 'aa' }, { type: 'number', maximum: 0 }] }, anyScalar],
]
const KEYS = ['a', 'b', '0', 'é"', '$error', 'valueOf', 'k'.repeat(100)]

/** Schemas, each with values that mostly fit it. These have no undeclared key, and theirs are in the schema's order. */
const { kind, object } = fc.letrec((tie) => ({
  kind: fc
    .oneof(
      { maxDepth: 3 },
      { weight: 4, arbitrary: fc.constantFrom(...LEAVES) },
      tie('array'),
      tie('object'),
      tie('nullable'),
    )
    .map(([schema, values]) => [schema, fc.oneof({ weight: 15, arbitrary: values }, anyScalar)]),
  nullable: tie('kind').map(([schema, values]) => [{ anyOf: [schema, { type: 'null' }] }, fc.option(values)]),
  array: fc
    .tuple(tie('kind'), fc.constantFrom({}, { minItems: 1, maxItems: 2 }))
    .map(([[items, values], limits]) => [{ type: 'array', items, ...limits }, fc.array(values, { maxLength: 3 })]),
  object: fc
    .tuple(
      fc.dictionary(fc.constantFrom(...KEYS), tie('kind'), { maxKeys: 3 }),
      fc.subarray(KEYS),
      fc.constantFrom({}, { additionalProperties: false }),
    )
    .map(([kinds, wanted, more]) => {
      const pick = (index) => Object.fromEntries(Object.entries(kinds).map(([key, pair]) => [key, pair[index]]))
      const required = wanted.filter((key) => Object.hasOwn(kinds, key))
      return [
        { type: 'object', properties: pick(0), required, ...more },
        fc.record(pick(1), { requiredKeys: required.slice(1), noNullPrototype: true }),
      ]
    }),
}))
const casesOf = (kinds) =>
  kinds.chain(([schema, values]) =>
    fc.array(values, { minLength: 8, maxLength: 8 }).map((items) => ({ schema, items })),
  )

/** The bytes of a stream that goes on after each item that fails, and how many of its items took the general path. */
function streamOf(format, output, items, { inOnePass = true } = {}) {
  const [group, own] = [new Group(), format.encoder(output)]
  const encoder = inOnePass ? own : { item: (...args) => own.item(...args) }
  const seen = { failed: 0, general: 0 }
  function check(value) {
    seen.general++
    return output.check(value)
  }
  group.add(own.start?.() ?? '')
  for (const item of items) {
    try {
      addItem(group, encoder, { check }, item)
    } catch {
      seen.failed++
    }
  }
  group.add(own.end?.() ?? '')
  return { ...seen, bytes: Buffer.from(group.take()) }
}

/** JSON has a value for each of these, but not the same one. */
function isLossy(value) {
  if (value instanceof Date) return Number.isNaN(value.getTime())
  if (typeof value === 'number') return !Number.isFinite(value)
  return typeof value === 'object' && value !== null && Object.values(value).some(isLossy)
}

describe('the one-pass writer', () => {
  it("has Ajv's verdict and JSON.stringify's bytes, and leaves nothing of an item that fails", () => {
    const ajv = formats(new Ajv2020({ strict: false, ownProperties: true }))
    const total = { items: 0, failed: 0, general: 0 }
    fc.assert(
      fc.property(casesOf(kind), ({ schema, items }) => {
        const validate = ajv.compile(schema)
        const valid = items.filter((item) => !isLossy(item) && validate(JSON.parse(JSON.stringify(item))))
        const { bytes, failed, general } = streamOf(json, compileOutput('item', schema), items)
        expect(bytes.equals(Buffer.from(JSON.stringify(valid)))).toBe(true)
        total.items += items.length
        total.failed += failed
        total.general += general
      }),
      seeded(300, 20_261_219),
    )
    // Both verdicts are well tried, and few valid items need the general path.
    expect(Math.min(total.failed, total.items - total.failed)).toBeGreaterThan(total.items / 5)
    expect(total.general - total.failed).toBeLessThan(total.items / 10)
  })

  it('writes each format as the general path does', () => {
    const all = [ndjson, sse(), csv(), csv({ delimiter: ';', escapeFormulas: false })]
    fc.assert(
      fc.property(casesOf(object), ({ schema, items }) => {
        const output = compileOutput('item', schema)
        const events = items.map((item, id) => (id % 3 ? item : event(item, { id, name: 'é' })))
        const lastTwo = output.columns.slice(-2).toReversed()
        for (const format of [...all, ...(lastTwo.length > 0 ? [csv({ columns: lastTwo })] : [])]) {
          const [fast, general] = [true, false].map((inOnePass) => streamOf(format, output, events, { inOnePass }))
          expect(fast.bytes.equals(general.bytes)).toBe(true)
        }
      }),
      seeded(150, 20_261_219),
    )
  })

  const Text = { type: 'string' }
  const manyKeys = Array.from({ length: 400 }, (_, index) => `column${index}`)

  it.each([
    ['a long array', { type: 'array', items: Text }, Array(50_000).fill('é\0')],
    [
      'a row of many columns',
      { properties: Object.fromEntries(manyKeys.map((key) => [key, Text])) },
      Object.fromEntries(manyKeys.map((key) => [key, '\0'.repeat(127)])),
    ],
  ])('writes %s that is larger than its buffer, between others', (_name, schema, value) => {
    const broken = Array.isArray(value) ? [...value, 1] : { ...value, column399: 1 }
    const { bytes, general } = streamOf(json, compileOutput('item', schema), [value, broken, value])
    expect([bytes.toString() === JSON.stringify([value, value]), general]).toEqual([true, 1])
  })

  it('keeps streams apart that take turns, even from within a getter', () => {
    const output = compileOutput('item', { type: 'object', properties: { a: Text, b: Text } })
    const [one, other] = [new Group(), new Group()]
    const add = (group, item) => addItem(group, ndjson.encoder(output), output, item)
    add(one, { a: '1' })
    add(other, { a: '2' })
    add(one, {
      a: '3',
      get b() {
        add(other, { a: '4' })
        return '5'
      },
    })
    add(other, { a: '6' })
    expect([one, other].map((group) => String(group.take()))).toEqual([
      '{"a":"1"}\n{"a":"3","b":"5"}\n',
      '{"a":"2"}\n{"a":"4"}\n{"a":"6"}\n',
    ])
  })

  it('is not used by a format that has changed a built-in one', () => {
    const base = csv()
    const format = {
      encoder(items) {
        const encoder = base.encoder(items)
        return { ...encoder, item: (value) => encoder.item(value).toUpperCase() }
      },
    }
    const output = compileOutput('item', { type: 'object', properties: { a: Text, b: Text } })
    expect(String(streamOf(format, output, [{ a: 'x', b: 'y' }]).bytes)).toBe('a,b\r\nX,Y\r\n')
    const reversed = { encoder: (items) => base.encoder({ ...items, columns: ['b', 'a'] }) }
    expect(String(streamOf(reversed, output, [{ a: 'x', b: 'y' }]).bytes)).toBe('b,a\r\ny,x\r\n')
  })
})
