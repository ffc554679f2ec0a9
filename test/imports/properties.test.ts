import { gzipSync } from 'node:zlib'
import { Type } from '@sinclair/typebox'
import fc from 'fast-check'
import { csv, route, upload } from 'headgate'
import { expect, it } from 'vitest'
import { importing, read, TYPES } from '../support/importing.js'
import { seeded } from '../support/seeded.js'
import { fastify, mount } from '../support/serve.js'
import { collect } from '../support/waiting.js'

const nullable = (schema) => Type.Union([schema, Type.Null()])
const Item = Type.Object({
  '=text': Type.String(),
  id: Type.Integer(),
  price: Type.Number(),
  paid: Type.Boolean(),
  note: nullable(Type.String({ minLength: 1 })),
  count: Type.Optional(Type.Integer()),
  at: nullable(Type.String({ format: 'date-time' })),
  lines: Type.Array(Type.Object({ sku: Type.String() })),
})

const awkward = fc.constantFrom(...Array.from('"\',;|\t\r\n =+-@\\1.é😀\ufeff\ufffd\x01\x1a'), 'null', '\r\n')
const text = (minLength) =>
  fc.oneof(fc.string({ unit: awkward, minLength }), fc.string({ unit: 'grapheme', minLength }))
const item = fc.record(
  {
    '=text': text(0),
    id: fc.maxSafeInteger(),
    price: fc
      .oneof(
        fc.double({ noNaN: true, noDefaultInfinity: true }),
        fc.integer({ min: -99_999, max: 99_999 }).map((n) => n / 1000),
      )
      .map((n) => n + 0),
    paid: fc.boolean(),
    note: fc.option(text(1)),
    count: fc.integer(),
    at: fc.option(
      fc.date({ min: new Date(0), max: new Date(4e12), noInvalidDate: true }).map((date) => date.toISOString()),
    ),
    lines: fc.array(fc.record({ sku: text(0) }, { noNullPrototype: true }), { maxLength: 2 }),
  },
  { requiredKeys: ['=text', 'id', 'price', 'paid', 'note', 'at', 'lines'], noNullPrototype: true },
)

function cutAt(bytes, places) {
  const ends = [...places.map((place) => place % (bytes.length + 1)).toSorted((a, b) => a - b), bytes.length]
  return ends.map((end, index) => bytes.subarray(ends[index - 1] ?? 0, end))
}
const places = fc.array(fc.nat(), { maxLength: 8 })

it.each([
  ['NDJSON', 'ndjson', []],
  ['JSON', 'json', []],
  ['CSV', 'csv', []],
  ['CSV with tabs and a BOM', csv({ delimiter: '\t', bom: true }), []],
  // Without one price that shows its decimal sign, such a file may be refused as ambiguous.
  [
    'CSV with semicolons',
    csv({ delimiter: ';' }),
    [{ '=text': '', id: 1, price: 0.5, paid: true, note: null, at: null, lines: [] }],
  ],
])('any rows that are exported as %s are imported as they were', async (_name, format, more) => {
  let rows
  const server = await mount(fastify, [
    route({ method: 'GET', path: '/', item: Item, formats: [format], stream: () => rows }),
    route({ method: 'POST', path: '/', body: upload(Item), handler: ({ body }) => collect(body) }),
  ])
  await fc.assert(
    fc.asyncProperty(fc.array(item, { minLength: 1, maxLength: 6 }), places, async (given, cuts) => {
      rows = [...given, ...more]
      const { bytes, headers } = await server.send()
      const type = headers['content-type']
      expect(
        (await server.send('/', { method: 'POST', body: bytes, headers: { 'content-type': type } })).json(),
      ).toEqual(rows)
      expect(await read(Item, type, cutAt(bytes, cuts))).toEqual(rows)
    }),
    seeded(80),
  )
})

const Loose = Type.Partial(Type.Object({ a: Type.Number(), b: Type.String(), c: Type.String({ format: 'date' }) }))
const pieces = fc
  .constantFrom(
    ...Array.from('[]{}",;:\r\n\t \\abc1.'),
    'a,b,c\n',
    'a;b\n',
    '{"a":1}',
    '[{"b":"é"},',
    '1.234',
    '1,5',
    'sep=',
    '\ufeff',
  )
  .map((piece) => Buffer.from(piece))
const junk = fc.oneof(
  fc.uint8Array().map((bytes) => Buffer.from(bytes)),
  fc
    .array(fc.oneof({ weight: 30, arbitrary: pieces }, { weight: 1, arbitrary: fc.uint8Array({ maxLength: 2 }) }), {
      maxLength: 25,
      size: 'max',
    })
    .map((all) => Buffer.concat(all)),
)

it.each(Object.keys(TYPES))('any bytes as %s end in rows or a 4xx, wherever they are cut', async (format) => {
  const readFrom = (chunks) => read(Loose, format, chunks)
  await fc.assert(
    fc.asyncProperty(junk, places, async (bytes, cuts) => {
      const whole = await readFrom([bytes])
      expect(whole.at(-1)?.error).not.toBeInstanceOf(Error)
      // In UTF-16, the text before a broken character depends on the chunks.
      fc.pre(!/UTF-16/.test(JSON.stringify(whole)))
      expect(await readFrom(cutAt(bytes, cuts))).toEqual(whole)
    }),
    seeded(600),
  )
})

it('any bytes, compressed or said to be, get rows or a 4xx from a server', async () => {
  const server = await importing(fastify, { body: upload(Loose) })
  const codings = fc.constantFrom('identity', 'gzip', 'br', 'deflate')
  await fc.assert(
    fc.asyncProperty(
      junk,
      fc.constantFrom(...Object.keys(TYPES)),
      codings,
      fc.boolean(),
      async (bytes, format, coding, isPacked) => {
        const { status } = await server.post(format, isPacked ? gzipSync(bytes) : bytes, {
          headers: { 'content-encoding': coding },
        })
        expect([200, 400]).toContain(status)
      },
    ),
    seeded(150),
  )
})
