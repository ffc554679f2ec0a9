import { Type } from '@sinclair/typebox'
import { route } from 'headgate'
import * as One from 'typebox'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { z } from 'zod'
import { writerFor } from '../support/writing.js'

const BIG = 2n ** 63n - 1n
const Day = Type.String({ format: 'date' })
const nullable = (schema) => Type.Union([schema, Type.Null()])

/** Writes a row whose one column has this schema. */
function write(schema, value) {
  const row = '_zod' in schema ? z.object({ column: schema }) : Type.Object({ column: schema })
  return JSON.parse(writerFor(row)({ column: value })).column
}

describe("a driver's value", () => {
  it.each([
    [Type.Integer(), -(2n ** 53n) + 1n, Number.MIN_SAFE_INTEGER],
    [nullable(Type.Number()), 5n, 5],
    [z.int(), 5n, 5],
    [Type.String(), BIG, String(BIG)],
    [z.string(), 5n, '5'],
    [Type.Union([Type.Integer(), Type.String()]), BIG, String(BIG)],
    [Type.BigInt({ minimum: -1n, maximum: BIG }), BIG, String(BIG)],
    [Type.BigInt(), '-12', '-12'],
    [One.Type.BigInt(), -1n, '-1'],
    [z.bigint().max(BIG).nullable(), BIG, String(BIG)],
    [z.record(z.string(), z.array(z.bigint())), { a: [1n] }, { a: ['1'] }],
    [Type.Array(nullable(Type.Date())), [new Date(0), null], ['1970-01-01T00:00:00.000Z', null]],
    [z.date(), new Date(0), '1970-01-01T00:00:00.000Z'],
    [nullable(Day), new Date('1969-12-31'), '1969-12-31'],
    [z.iso.date(), new Date('2024-02-29'), '2024-02-29'],
    [Type.String({ contentEncoding: 'base64' }), Buffer.from('é'), 'w6k='],
    [nullable(Type.Uint8Array({ maxByteLength: 2 })), Uint8Array.of(0, 0xc3, 0xa9).subarray(1), 'w6k='],
    [z.union([z.number(), z.bigint()]), BIG, String(BIG)],
    [z.preprocess((text) => text.slice(0, 10), z.iso.date()), new Date(5), '1970-01-01'],
    [z.preprocess(Number, z.number()), 2n ** 60n, 2 ** 60],
    [
      z.object({ a: z.int() }).and(z.object({ n: z.int() }).transform(({ n }) => ({ b: 2 * n }))),
      { a: 1, n: 2 },
      { a: 1, b: 4 },
    ],
    [Type.Union([Type.Partial(Type.Object({ a: Day })), Type.Uint8Array()]), Uint8Array.of(1), 'AQ=='],
    [z.base64(), Buffer.from('é'), 'w6k='],
    [z.instanceof(Buffer), Buffer.from('é'), 'w6k='],
  ])('is written as its schema says: %#', (schema, value, written) => {
    expect(write(schema, value)).toEqual(written)
  })

  it.each([
    [nullable(Type.Integer()), 2n ** 53n, 'is a BigInt that a number cannot hold exactly; declare a string'],
    [z.number(), BIG, 'is a BigInt that a number cannot hold exactly; declare a string'],
    [Type.BigInt({ maximum: BIG }), BIG + 1n, `must be at most ${BIG}`],
    [Type.BigInt(), '1.5', 'must match'],
    [Type.Date({ minimumTimestamp: 1 }), new Date(0), 'must have a Timestamp that is at least 1'],
    [Type.Date(), new Date(Number.NaN), 'must be a date and time'],
    [Day, new Date('2024-01-01T00:00:00.001Z'), 'is a Date with a time of day'],
    [z.iso.date(), new Date('2024-01-01T00:00:00.001Z'), 'is a Date with a time of day'],
    [Type.String(), Buffer.of(1), "is bytes; declare a string with contentEncoding: 'base64'"],
    [Type.Uint8Array({ maxByteLength: 1 }), Buffer.of(1, 2), 'must have a ByteLength that is at most 1'],
  ])('is otherwise an error that names the column: %#', (schema, value, message) => {
    expect(() => write(schema, value)).toThrow(`#/column ${message}`)
  })

  // In São Paulo that day began at one.
  it.each(['Pacific/Kiritimati', 'America/Los_Angeles', 'America/Sao_Paulo'])(
    'at midnight in %s is that day',
    (zone) => {
      vi.stubEnv('TZ', zone)
      onTestFinished(() => vi.unstubAllEnvs())
      const local = new Date(2018, 10, 4)
      expect(local.getTimezoneOffset()).not.toBe(0)
      expect([local, new Date('2018-11-04')].map((date) => write(Day, date))).toEqual(['2018-11-04', '2018-11-04'])
    },
  )
})

it.each([
  [Type.Symbol(), 'cannot carry the type "symbol"'],
  [Type.String({ format: 'money' }), 'unknown format "money"'],
  [Type.String({ maxLenght: 1 }), 'unknown keyword "maxLenght"'],
])('an error about a schema names the column: %#', (total, message) => {
  const item = Type.Object({ id: Type.Integer(), lines: Type.Array(Type.Object({ total: nullable(total) })) })
  const declare = () => route({ method: 'GET', path: '/', item, stream: () => [] })
  expect(declare).toThrow(message)
  expect(declare).toThrow('(at #/lines/total)')
})
