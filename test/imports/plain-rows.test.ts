import { Type } from '@sinclair/typebox'
import fc from 'fast-check'
import { expect, it, onTestFinished, vi } from 'vitest'
import { PlainRows } from '../../src/tables/read/plain-rows.js'
import { readRows } from '../../src/upload/read-rows.js'
import { seeded } from '../support/seeded.js'
import { outcome } from '../support/waiting.js'

const text = (format, more) => Type.String({ format, ...more })
const NUMBERS = [
  '1',
  '0',
  '-0',
  '12',
  '007',
  '1.5',
  '1,5',
  '1.200',
  '1,200',
  '1.200,5',
  '-3,25',
  '1e3',
  '9007199254740993',
  '5 €',
  '1.',
  '+2',
]
const DAYS = [
  '2025-01-31',
  '2025-02-30',
  '31.01.2025',
  '03.04.2025',
  '03/04/2025',
  '25/04/2025',
  '04/25/2025',
  '3.4.25',
]
const TIMES = [
  '2025-01-31T09:30:00Z',
  '2024-02-29T09:30:00.5+02:00',
  '2025-01-31T24:00:00Z',
  '2025-01-31T09:30:00',
  ...DAYS.map((day) => `${day} 09:30:00`),
  '30.03.2025 02:30:00',
  '26.10.2025 02:30',
  '31.01.2025 25:00:00',
  '2025-01-31 09:30:00,250',
]
/** Each schema with cells that suit it, or nearly. */
const KINDS = [
  [Type.String({ maxLength: 5 }), ['a', 'Total', "'=1", '="01"', '4.0E+12', 'too long']],
  [Type.Number({ maximum: 1000 }), NUMBERS],
  [Type.Integer(), NUMBERS],
  [text('decimal', { maxLength: 4 }), NUMBERS],
  [Type.Boolean(), ['true', 'false', 'WAHR', 'Nein', '1', 'maybe']],
  [Type.Union([Type.Literal('open'), Type.Literal('N/A')]), ['open', 'Open', 'shut']],
  [text('date'), DAYS],
  [text('date-time'), TIMES],
  [text('uuid'), ['123e4567-e89b-12d3-a456-426614174000', ' 123e4567-e89b-12d3-a456-426614174000', 'x']],
  [Type.Integer({ default: 3 }), NUMBERS],
]
const WRAPS = [(one) => one, Type.Optional, (one) => Type.Union([one, Type.Null()])]

const column = fc.tuple(fc.constantFrom(...KINDS), fc.constantFrom(...WRAPS)).chain(([[schema, cells], wrap]) =>
  fc.subarray([...cells, '', ' ', 'N/A'], { minLength: 1, maxLength: 3 }).chain((own) =>
    fc.record({
      schema: fc.constant(wrap(schema)),
      cells: fc.array(fc.constantFrom(...own), { minLength: 8, maxLength: 8 }),
    }),
  ),
)
const sheet = fc.constantFrom(
  undefined,
  { empty: ['N/A'] },
  ...['de-DE', 'en-US', 'en-GB', 'th'].map((locale) => ({ locale, timeZone: 'Europe/Berlin' })),
)

it('the short cut for plain rows gives the rows and the faults that the full path does', async () => {
  const shortcut = vi.spyOn(PlainRows.prototype, 'read')
  onTestFinished(() => shortcut.mockRestore())
  let taken = 0
  const property = fc.asyncProperty(
    fc.array(column, { minLength: 1, maxLength: 3 }),
    sheet,
    fc.constantFrom(',', ';'),
    async (columns, sheet, delimiter) => {
      const item = Type.Object(Object.fromEntries(columns.map(({ schema }, index) => [`k${index}`, schema])))
      const lineOf = (cellOf) =>
        `${columns.map((one, index) => `"${cellOf(one, index).replaceAll('"', '""')}"`).join(delimiter)}\n`
      const lines = [
        lineOf((_, index) => `k${index}`),
        ...columns[0].cells.map((_, row) => lineOf(({ cells }) => cells[row])),
      ]
      async function read() {
        const body = readRows(Buffer.from(lines.join('')), item, { sheet, maxSkipped: 100 })
        return [await outcome(body), body.faults]
      }
      shortcut.mockReset()
      const quick = await read()
      taken += shortcut.mock.results.filter(({ value }) => value).length
      shortcut.mockReturnValue(undefined)
      expect(quick).toEqual(await read())
    },
  )
  await fc.assert(property, seeded(800))
  expect(taken).toBeGreaterThan(100)
})
