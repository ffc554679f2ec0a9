import { Type } from '@sinclair/typebox'
import { describe, expect, test } from 'vitest'
import { read } from '../support/importing.js'
import { BANKS } from './products/banks.js'
import { PAYMENTS } from './products/payments.js'
import { encoded } from './products/sample.js'
import { SHOPS } from './products/shops.js'
import { STATISTICS } from './products/statistics.js'
import { TRACKERS } from './products/trackers.js'

/** The files are made up. Only their shapes are those of the products. */
const SAMPLES = [...BANKS, ...PAYMENTS, ...SHOPS, ...TRACKERS, ...STATISTICS]

/** Without a zone, a time keeps the offset that it was written with. */
function inUtc(row: object) {
  const hasOffset = (value: unknown) => typeof value === 'string' && /T[\d:.]+[+-]\d\d:\d\d$/.test(value)
  return Object.fromEntries(
    Object.entries(row).map(([key, one]) => [key, hasOffset(one) ? new Date(one).toISOString() : one]),
  )
}

const CASES = SAMPLES.map(({ name, fields, file, encoding, rows, sheet, fault }) => ({
  name,
  fault,
  sheet,
  rows: rows.map((values) => Object.fromEntries(Object.keys(fields).map((key, at) => [key, values[at]]))),
  readWith: (options: object) => read(Type.Object(fields), 'csv', encoded(file, encoding), options),
}))

describe('an export is imported with its sheet', () => {
  test.each(CASES.filter(({ fault }) => !fault))('$name', async ({ readWith, sheet, rows }) => {
    expect(await readWith({ sheet })).toEqual(rows)
  })
})

describe('an export is refused for what its owner has to mend', () => {
  test.each(CASES.filter(({ fault }) => fault))('$name', async ({ readWith, sheet, rows, fault }) => {
    const got = await readWith({ sheet })
    expect(got.pop()).toEqual({ error: expect.arrayContaining([expect.stringMatching(fault!)]) })
    expect(got).toEqual(rows.slice(0, got.length))
  })
})

describe('without a sheet, an export gives the right rows or a fault', () => {
  test.each(CASES)('$name', async ({ readWith, rows }) => {
    const got = (await readWith({})).map(inUtc)
    const refusal = [...rows.slice(0, got.length - 1), { error: expect.any(Array) }]
    expect(got).toEqual(got.at(-1)?.error ? refusal : rows)
  })
})

describe('what a product leaves open', () => {
  const Sale = Type.Object({ at: Type.String({ format: 'date-time' }) })
  const Price = Type.Object({ id: Type.Integer(), price: Type.Optional(Type.Number({ title: 'Price (€)' })) })
  const refused = (detail: string) => [{ error: [expect.stringContaining(detail)] }]

  test.each([
    ['America/Chicago', [{ at: '2025-01-31T15:30:00.000Z' }]],
    ['Asia/Shanghai', [{ at: '2025-01-31T01:30:00.000Z' }]],
    ['Europe/Berlin', refused('ambiguous')],
    [undefined, refused('ambiguous')],
  ])('CST is settled only by a zone that has it: %s', async (timeZone, expected) => {
    expect(await read(Sale, 'csv', 'at\n2025-01-31 09:30 CST\n', { sheet: { timeZone } })).toEqual(expected)
  })

  test('the name of a zone that is not known is a fault', async () => {
    const got = await read(Sale, 'csv', 'at\n2025-01-31 09:30 XYT\n', { sheet: { timeZone: 'UTC' } })
    expect(got).toEqual(refused('unknown'))
  })

  test('a column in another currency is a fault, with or without brackets', async () => {
    expect(await read(Price, 'csv', 'id,Price in USD\n1,2\n')).toEqual(refused('convert it'))
    expect(await read(Price, 'csv', 'id,Price USD,Price GBP\n1,2,3\n')).toEqual(refused('convert it'))
  })
})
