import { Type } from '@sinclair/typebox'
import { describe, expect, it } from 'vitest'
import { InputSchema } from '../../src/core/gate/input-schema.js'
import { findHeader } from '../../src/tables/read/header.js'
import { TableReader } from '../../src/tables/read/table-reader.js'
import { termsOf } from '../../src/tables/read/table.js'
import { toSheet } from '../../src/tables/sheet/sheet.js'
import { Findings } from '../../src/upload/findings.js'
import { toSettings } from '../../src/upload/options.js'

/** Reads rows that no text was cut for. Gives each item, or the details of its faults. */
function readCells(item, lines, options) {
  const settings = toSettings(new InputSchema('body', item), { maxSkipped: 100 })
  const [findings, terms] = [new Findings(settings), termsOf(settings.schema, toSheet(options))]
  const candidates = lines.map((cells, start) => [{ start, names: cells.map(String) }])
  const header = findHeader(candidates, terms.matcher)
  const table = new TableReader(terms, findings)
  const rows = lines.map((cells, index) => ({ cells, line: index + 1, row: index + 1, length: 10 }))
  table.begin(header, rows.splice(0, header.start + 1).slice(0, -1))
  Array.from([table.read(rows), table.release()], (steps) => [...steps])
  return findings.found.map((found) => found.faults?.map(({ detail, column }) => `${column}: ${detail}`) ?? found.item)
}

const at = (text) => ({ wallTime: Date.parse(`${text}Z`) })
const [Day, Time, Decimal] = ['date', 'date-time', 'decimal'].map((format) => Type.String({ format }))
const BERLIN = { locale: 'de-DE', timeZone: 'Europe/Berlin' }

describe('a cell that has its type already', () => {
  it.each([
    [1.234, Type.Number(), 1.234],
    [7, Type.Integer(), 7],
    [1.234, Decimal, '1.234'],
    [-1.5e-7, Decimal, '-0.00000015'],
    [1e21, Type.String(), '1000000000000000000000'],
    [false, Type.Boolean(), false],
    [1, Type.Boolean(), true],
    [true, Type.String(), 'true'],
    [0, Type.Union([Type.Number(), Type.Null()]), 0],
    [at('2025-03-04T00:00'), Day, '2025-03-04'],
    [at('2025-07-04T00:00'), Time, '2025-07-03T22:00:00.000Z'],
    [at('2025-03-04T09:30'), Type.String(), '2025-03-04 09:30:00'],
  ])('needs no locale: %j', (cell, schema, value) => {
    expect(readCells(Type.Object({ a: schema }), [['a'], [cell]], BERLIN)).toEqual([{ a: value }])
  })

  it('is a time of UTC where there is no zone', () => {
    expect(readCells(Type.Object({ a: Time }), [['a'], [at('2025-07-04T09:30')]])).toEqual([
      { a: '2025-07-04T09:30:00.000Z' },
    ])
  })

  it.each([
    [1.5, Type.Integer(), 'must be an integer'],
    [true, Type.Number(), 'must be a number'],
    [45_000, Day, 'must be a date'],
    [at('2025-03-04T09:30'), Day, 'must be a date'],
    [at('2025-03-04T00:00'), Type.Number(), 'must be a number'],
    [at('2025-03-30T02:30'), Time, 'is a time that the clocks skipped'],
  ])('is a fault of its row where it does not fit: %j', (cell, schema, words) => {
    expect(readCells(Type.Object({ a: schema }), [['A'], [cell]], BERLIN)).toEqual([
      [expect.stringContaining(`A: ${words}`)],
    ])
  })
})

describe('a table of such cells and text', () => {
  const Line = Type.Object({ name: Type.String(), price: Type.Number() })

  it('has its title and blank rows skipped, its text converted, and its totals told', () => {
    const lines = [['Prices'], ['Name', 'Price'], ['Tea', 1.5], ['', ''], [10, '1.002,5'], ['Total', 1004]]
    expect(readCells(Line, lines, BERLIN)).toEqual([
      { name: 'Tea', price: 1.5 },
      { name: '10', price: 1002.5 },
      ['undefined: is a row of totals; remove it (line 6)'],
    ])
  })

  it('may not have a row above its header', () => {
    expect(() =>
      readCells(Line, [
        ['Tea', 1.5],
        ['name', 'price'],
      ]),
    ).toThrow(expect.objectContaining({ detail: expect.stringContaining('above its header') }))
  })
})
