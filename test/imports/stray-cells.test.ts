import { Type } from '@sinclair/typebox'
import { readRows } from 'headgate'
import { describe, expect, it } from 'vitest'
import { fault, read } from '../support/importing.js'
import { collect } from '../support/waiting.js'

const Day = Type.String({ format: 'date' })

async function skipping(properties, file, sheet) {
  const body = readRows(Buffer.from(file), Type.Object(properties), { sheet, maxSkipped: 5 })
  return { items: await collect(body), faults: body.faults, ignored: body.ignoredColumns }
}

describe('a cell that is written unlike its column', () => {
  it.each([
    ['en-GB', Day, '25/04/2025\n03/04/2025', '04/25/2025', '2025-04-03', 'dateOrder'],
    [undefined, Day, '25/04/2025\n03/04/2025', '04/25/2025', '2025-04-03', 'dateOrder'],
    ['de-DE', Type.Number(), '"1,5"\n1.200', '2.5', 1200, 'decimalSign'],
  ])('is a fault of its row under %s, once the column has shown its way', async (locale, a, usual, stray, last, of) => {
    const rows = `${usual}\n`.repeat(500)
    const { items, faults } = await skipping({ a }, `a\n${rows}${stray}\n${rows}`, { locale })
    expect([items.length, items.at(-1), faults]).toMatchObject([
      2000,
      { a: last },
      [{ row: 1002, code: 'ambiguous', params: { of } }],
    ])
  })

  it('fails the file if rows have rested on the locale, which it names', async () => {
    const file = `a\n${'03/04/2025\n'.repeat(30_000)}04/25/2025\n`
    const got = await read(Type.Object({ a: Day }), 'csv', file, { sheet: { locale: 'en-GB' }, maxSkipped: 5 })
    expect(got.at(-1)).toEqual(fault(/en-GB/))
  })
})

it('a fault that rests on the locale names it', async () => {
  const { faults } = await skipping({ a: Day }, 'a\n04/25/2025\n03/04/2025\n', { locale: 'en-GB' })
  expect(faults.at(-1)).toMatchObject({ detail: expect.stringContaining('en-GB'), params: { locale: 'en-GB' } })
})

it('a column that has no name is listed as ignored if it is filled', async () => {
  const Anzahl = Type.Integer()
  expect((await skipping({ Anzahl }, ';Anzahl\n31.12.1950;5\n')).ignored).toEqual(['(column 1)'])
  expect((await skipping({ Anzahl }, ';Anzahl\n;5\n')).ignored).toEqual([])
})

it('a percentage is its number only where the column is in percent', async () => {
  const quality = Type.Number()
  expect((await skipping({ quality }, 'Quality (%)\n79%\n80\n')).items).toEqual([{ quality: 79 }, { quality: 80 }])
  expect((await skipping({ quality }, 'Quality\n79%\n')).faults).toMatchObject([{ params: { of: 'percentage' } }])
})

it('full-width digits are digits, except in free text', async () => {
  const { items } = await skipping(
    { n: Type.Number(), day: Day, text: Type.String() },
    'n,day,text\n－１２．５,２０２５／１／３１,１２\n',
  )
  expect(items).toEqual([{ n: -12.5, day: '2025-01-31', text: '１２' }])
})

it('a NUL is a fault of its row, if its column is read', async () => {
  const { items, faults } = await skipping({ a: Type.String() }, 'a,b\nx,y\0\nx\0,y\n')
  expect([items, faults]).toMatchObject([
    [{ a: 'x' }],
    [{ row: 3, column: 'a', code: 'damaged', params: { kind: 'nul' } }],
  ])
})
