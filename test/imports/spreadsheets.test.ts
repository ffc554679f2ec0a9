import { Type } from '@sinclair/typebox'
import { describe, expect, it } from 'vitest'
import { z } from 'zod'
import { bytewise, fault, read } from '../support/importing.js'

const [NUMBER, INTEGER, TEXT, BOOLEAN] = [Type.Number(), Type.Integer(), Type.String(), Type.Boolean()]
const [DAY, TIME, DECIMAL] = ['date', 'date-time', 'decimal'].map((format) => Type.String({ format }))
const { Optional } = Type
const [US, GB, DE] = ['en-US', 'en-GB', 'de-DE'].map((locale) => ({ locale }))
const BERLIN = { ...DE, timeZone: 'Europe/Berlin' }
const NEW_YORK = { ...US, timeZone: 'America/New_York' }

/** In the files here, ` / ` is a line break. */
const rowsOf = (fields, file, sheet) => read(Type.Object(fields), 'csv', file.replaceAll(' / ', '\n'), { sheet })
const valuesOf = async (...args) => (await rowsOf(...args)).map((row) => (row.error ? row : row.v))

describe('a column is known', () => {
  const Weight = Type.Number({ title: 'Weight (kg)' })

  it.each([
    [
      { date: DAY, debit: Optional(NUMBER), credit: Optional(NUMBER) },
      'Date;Débit;Crédit / 31.01.2025;12,50;',
      { date: '2025-01-31', debit: 12.5 },
    ],
    [
      { sku: TEXT, weight: Optional(NUMBER), inStock: Type.Boolean({ default: true }) },
      'SKU,Weight (kg),In stock? / A1,2.5,no',
      { sku: 'A1', weight: 2.5, inStock: false },
    ],
    [{ sku: Type.String({ title: 'Item no.' }) }, 'ITEM NO / A1', { sku: 'A1' }],
    [{ v: Type.Union([Type.Number({ title: 'Größe' }), Type.Null()]) }, 'GROSSE [cm] / 1', { v: 1 }],
    [{ price: NUMBER }, 'Price (old),Price / 1,2', { price: 2 }],
    [{ v: Weight }, 'Weight (lb),Weight (kg) / 1,2', { v: 2 }],
    [{ v: Type.Number({ title: 'Price (€)' }) }, 'Price (EUR) / 1', { v: 1 }],
    [{ name: Type.String({ title: 'Title' }), title: TEXT }, 'Title,name / a,b', { title: 'a', name: 'b' }],
  ])('by its closest name: %#', async (fields, file, row) => {
    expect(await rowsOf(fields, file)).toEqual([row])
  })

  it("by the sheet's titles, and by a title of Zod's", async () => {
    const item = z.object({ sku: z.string(), price: z.number().meta({ title: 'Preis' }) })
    const sheet = { titles: { sku: ['Nr.', 'Artikelnummer'] } }
    expect(await read(item, 'csv', 'Artikelnummer;Preis\nA1;2,5', { sheet })).toEqual([{ sku: 'A1', price: 2.5 }])
  })

  it('by its own name where the schema takes any', async () => {
    const item = Type.Object({ weight: Optional(NUMBER) }, { additionalProperties: TEXT })
    expect(await read(item, 'csv', 'weight (kg),x\n1,2')).toEqual([fault(/has no|has none/)])
    expect(await read(item, 'csv', 'weight (kg),weight\n1,2')).toEqual([{ 'weight (kg)': '1', weight: 2 }])
  })

  it.each([
    [{ price: NUMBER }, 'Price (net),Price (gross) / 1,2', /two columns that could be "price"/],
    [{ debit: NUMBER, débit: NUMBER }, 'Dèbit / 1', /could be "debit" or "débit"/],
    [{ v: Weight }, 'Weight (lb) / 1', /"Weight \(lb\)", but "Weight \(kg\)" is needed/],
    [
      { name: TEXT, price: Type.Number({ title: 'Unit price' }) },
      'Liste / Bezeichnung;Preis / Tee;2,50',
      /none of the columns "name", "Unit price", while it has "Bezeichnung", "Preis".*line 2/,
    ],
  ])('or else is a fault: %#', async (fields, file, message) => {
    expect(await rowsOf(fields, file)).toEqual([fault(message)])
  })
})

describe('what a cell leaves open', () => {
  const numbers = { v: NUMBER, w: Optional(NUMBER), x: Optional(NUMBER) }
  const days = { v: DAY, w: Optional(DAY) }

  it.each([
    [numbers, 'w;v / 52.52;1.200 / 48.14;85,50', undefined, [1200, 85.5]],
    [numbers, 'v / "2,000" / "1,250.50"', undefined, [2000, 1250.5]],
    [numbers, 'v;w / 1,789; / 1,65;', undefined, [1.789, 1.65]],
    [numbers, 'v;w / $1.200; / $1.200.300;', undefined, [1200, 1_200_300]],
    [days, 'v / 03/02/2025 / 31/01/2025', undefined, ['2025-02-03', '2025-01-31']],
    [days, 'v,w / 03/02/2025,31/01/2025 / 01/31/2025,', undefined, ['2025-03-02', '2025-01-31']],
    [
      { v: TIME },
      'v / 3/2/2025 9:00 UTC / 1/31/2025 9:00 UTC',
      undefined,
      ['2025-03-02T09:00:00Z', '2025-01-31T09:00:00Z'],
    ],
  ])('is settled by its own column first: %#', async (fields, file, sheet, expected) => {
    expect(await valuesOf(fields, file, sheet)).toEqual(expected)
  })

  it.each([
    [numbers, 'v;w / 1.200;52.52', DE, [1200]],
    [numbers, 'v / "1,200"', US, [1200]],
    [numbers, 'v / 1.200', DE, [1200]],
    [days, 'v,w / 03/02/2025,31/01/2025', US, ['2025-03-02']],
    [days, 'v / 03/02/2025', GB, ['2025-02-03']],
    [days, 'v / 03.02.2025', US, ['2025-02-03']],
    [numbers, 'v;w;x / 1.200;2,5;3,5', undefined, [1200]],
    [days, 'v,w / 03/02/2025,01/31/2025', undefined, ['2025-03-02']],
    [numbers, 'v,w / 1.234,7', undefined, [1.234]],
    [numbers, 'v,ids / 1.234,"1,2"', undefined, [1.234]],
    [{ v: INTEGER, w: NUMBER }, 'v;w;lat / 1.234;2,5;52.52', undefined, [1234]],
  ])('then by the locale, then by the other columns: %#', async (fields, file, sheet, expected) => {
    expect(await valuesOf(fields, file, sheet)).toEqual(expected)
  })

  it.each([
    [numbers, 'v;w;x / 1.200;2,5;3.5', undefined, /both ways/],
    [numbers, 'v;w / 1.200; / 2,5; / 2.5;', undefined, /line 4|both ways/],
    [numbers, 'v;w / 1.200; / 2,5;', US, /not written as expected/],
    [days, 'v / 03/02/2025 / 31/01/2025', US, /not written as expected/],
    [days, 'v / 03/02/2025', { locale: 'ja-JP' }, /is ambiguous/],
    [days, 'v / 03/04/2025 / 31/02/2025 / 13/00/2025', undefined, /is ambiguous/],
    [days, 'v / 12/11/24 / 12/31/24', { locale: 'en-CA' }, /^# shows that/],
    [days, 'v / 03.02.2025 / 01.31.2025', undefined, /is ambiguous/],
  ])('or else is a fault: %#', async (fields, file, sheet, message) => {
    expect((await rowsOf(fields, file, sheet)).at(-1).error[0]).toMatch(message)
  })

  it.each([
    [numbers, 'v\tw\n1.234\t\n', '7\t\n', '2,5\t'],
    [numbers, 'v\tw\n1.234\t\n', '7\t\n', '7\t2,5'],
    [days, 'v,w\n03/02/2025,31/01/2025\n', '2025-01-01,\n', '01/31/2025,'],
  ])('ends the upload if rows past the look ahead contradict it: %#', async (fields, head, filler, last) => {
    const file = head + filler.repeat(2 ** 18 / filler.length + 1) + last
    const found = await read(Type.Object(fields), 'csv', file, { maxSkipped: 10 })
    expect(found.at(-1)).toEqual(fault(/^# shows that .* in the column "v" may have been misread/))
  })
})

it.each([
  ...['$12.50', '12,50 €', 'EUR 12,50', '12.50 USD', 'R$ 12,50', 'Fr. 12.50', '+£12.50', '12,50\u00a0zł'].map(
    (cell) => [NUMBER, cell, undefined, 12.5],
  ),
  ...['-$12.50', '$-12.50', '(12.50)', '($12.50)', '$ (12.50)', '12.50-', '- $12.50', '-12,50 €'].map((cell) => [
    NUMBER,
    cell,
    undefined,
    -12.5,
  ]),
  ...['12 kg', '12.50 CR', '--1', '-(1)', '(1', '$1 €', '50¢', '1-2', '#1'].map((cell) => [
    NUMBER,
    cell,
    undefined,
    /must be a number/,
  ]),
  [NUMBER, ' $ -   ', undefined, 0],
  [NUMBER, '1.200,-', undefined, 1200],
  [NUMBER, '5+', undefined, /must be a number/],
  [NUMBER, '5,00+', undefined, 5],
  [Type.Number({ title: 'Price (€)' }), '$5', undefined, /its column is in €/],
  [DAY, '23-Mar-2025', { locale: 'fi-FI' }, /must be a date/],
  [DAY, '31.01.25', { locale: 'sv-SE' }, /two digits/],
  [NUMBER, '12,- €', undefined, 12],
  [NUMBER, '#DIV/0!', undefined, /shows the error #DIV\/0!/],
  [TIME, '31.01.2025 9:30 Uhr', BERLIN, '2025-01-31T08:30:00.000Z'],
  [TIME, '30.03.2025 02:30:00', BERLIN, /clocks skipped/],
  [NUMBER, '12%', undefined, /12 or 0.12/],
  [INTEGER, '($1,234)', undefined, -1234],
  ...[
    ['12.50', '12.50'],
    ['1.234,50 €', '1234.50'],
    ['(0,10)', '-0.10'],
    ['.5', '0.5'],
    ['12345678901234567890.123456789', '12345678901234567890.123456789'],
    ['1.5E-03', '0.0015'],
    ['1.5e3', '1500'],
    ['7E+00', '7'],
    ['1,255E+01', '12.55'],
    ['-1\u066b234', '-1.234'],
    ['1.23457E+11', /rounded/],
    ['abc', /must be a number, such as 12.50/],
  ].map(([cell, value]) => [DECIMAL, cell, undefined, value]),
  [DAY, '45688', DE, /must be a date.*format its column as a date/],
  ...[
    ['45688,39583', BERLIN],
    ['45.688,40', BERLIN],
    ['0,39583', BERLIN],
    ['45688', DE],
    ['45688.39583', undefined],
  ].map(([cell, sheet]) => [TIME, cell, sheet, /must be a date and time, not a serial number; format its column as/]),
  [Type.Union([DAY, INTEGER]), '45688', DE, 45_688],
  [DECIMAL, 'zwölf', DE, /must be a number, such as 12,50/],
  [DECIMAL, 'twelve', GB, /must be a number, such as 12\.50/],
  ...['Y', 't', 'WAHR', 'oui'].map((cell) => [BOOLEAN, cell, undefined, true]),
  ...['N', 'f', 'FAUX'].map((cell) => [BOOLEAN, cell, undefined, false]),
  [Type.Array(TEXT), 'red, blue', undefined, ['red', 'blue']],
  [Type.Array(TEXT), 'red', undefined, ['red']],
  [Type.Array(TEXT), 'red; blue', undefined, /must have commas/],
  [DAY, '20250131', undefined, '2025-01-31'],
  [DAY, '2/8/15', US, '2015-02-08'],
  [DAY, '2/8/15', GB, '2015-08-02'],
  [DAY, '2/8/15', {}, /two digits/],
  [DAY, '23-Jan-15', GB, '2015-01-23'],
  [DAY, '31.12.29', DE, '2029-12-31'],
  [DAY, '01.01.30', DE, '1930-01-01'],
  [DAY, '25/01/31', { locale: 'ja-JP' }, '2025-01-31'],
  [DAY, '25/01/31', US, /two digits/],
  [DAY, '3. März 2025', DE, '2025-03-03'],
  [DAY, '03-Mrz-25', DE, '2025-03-03'],
  [DAY, '1er février 2025', { locale: 'fr-FR' }, '2025-02-01'],
  [DAY, '3 de enero de 2025', { locale: 'es' }, '2025-01-03'],
  [DAY, '2025年1月31日', undefined, '2025-01-31'],
  [TIME, '22/Sep/25 9:26 AM', NEW_YORK, '2025-09-22T13:26:00.000Z'],
  [TIME, 'July 13, 2022 8:54\u202fAM', NEW_YORK, '2022-07-13T12:54:00.000Z'],
  [TIME, 'July 13, 2022 8:54 PM (GMT+2)', NEW_YORK, '2022-07-13T18:54:00.000Z'],
  [TIME, '2021-02-03 13:12', BERLIN, '2021-02-03T12:12:00.000Z'],
  [TIME, '2021-02-03 13:12:01,123456', BERLIN, '2021-02-03T12:12:01.123456Z'],
  [TIME, '2021-02-03 13:12', DE, /with a time zone/],
  [TIME, '2021-02-30 13:12', BERLIN, /must be a date/],
  [TIME, '2025-03-30 02:30', BERLIN, /clocks skipped in Europe\/Berlin/],
  [TIME, '2025-10-26 02:30', BERLIN, /clocks repeated/],
  [TIME, '2025-10-26 02:30+01:00', BERLIN, '2025-10-26T01:30:00.000Z'],
  [TEXT, '4.00638E+12', {}, /rounded by a spreadsheet/],
  [TEXT, '4,00638E+12', DE, /rounded by a spreadsheet/],
  [TEXT, '1.23456789012345E+020', {}, /rounded by a spreadsheet/],
  [TEXT, '1.00E+02', {}, /taken for a number by a spreadsheet/],
  [TEXT, '7E+00', {}, '7E+00'],
  [TEXT, '="a""b"&"c"', {}, 'a"bc'],
  [TEXT, '="a"&A1&"c"', {}, '="a"&A1&"c"'],
  [TEXT, '4.00638E+12', undefined, '4.00638E+12'],
  [TEXT, '="01067"', {}, '01067'],
  [TEXT, '="01067"', undefined, '="01067"'],
  [TEXT, 'N/A', { empty: ['N/A'] }, 'N/A'],
  [Optional(NUMBER), ' n/a', { empty: ['N/A'] }, undefined],
  [Type.Union([DAY, Type.Null()]), '-', { empty: ['-'] }, null],
])('a cell of %j that holds %j, under the sheet %j, gives %s', async (v, cell, sheet, expected) => {
  const file = `id,v\n1,"${cell.replaceAll('"', '""')}"`
  const [row] = await read(Type.Object({ id: INTEGER, v }), 'csv', file, { sheet })
  expect(row).toEqual(expected instanceof RegExp ? fault(expected) : { id: 1, v: expected })
})

it.each([
  ['v (GMT)', '2025-01-31T09:30:00.000Z'],
  ['v (PST)', fault(/with a time zone/)],
  ['v (UTC+8)', fault(/with a time zone/)],
])("the header %s outranks the sheet's zone", async (header, expected) => {
  expect(await valuesOf({ v: TIME }, `${header} / 2025-01-31 09:30`, BERLIN)).toEqual([expected])
})

it('a second header is no row with a list', async () => {
  const rows = await rowsOf({ name: TEXT, tags: Type.Array(TEXT) }, 'name,tags / name,tags')
  expect(rows).toEqual([fault(/second header/)])
})

it('a column keeps to one currency', async () => {
  expect(await valuesOf({ v: NUMBER }, 'v / $1 / 2 / €3')).toEqual([1, 2, fault(/is in €, but its column is in \$/)])
  expect(await valuesOf({ v: NUMBER }, 'v (€) / 1 EUR / €2 / $3')).toEqual([
    1,
    2,
    fault(/is in \$, but its column is in €/),
  ])
})

describe('a row of totals', () => {
  const fields = { item: TEXT, v: NUMBER }

  it.each([
    'Total amount,6.50',
    'Gesamtsumme,6.50',
    'TOTAL EUR,6.50',
    'Total (2 items),6.5',
    'Total 2025,6.50',
    'Total,6.51',
  ])('is a fault: %s', async (last) => {
    expect(await valuesOf(fields, `item,v / Tea,2.50 / Jam,4.00 / ${last}`)).toEqual([2.5, 4, fault(/row of totals/)])
  })

  it.each(['Total Care,6.50', 'Total,6.80'])('is not %s', async (last) => {
    expect(await valuesOf(fields, `item,v / Tea,2.50 / Jam,4.00 / ${last}`)).toEqual([2.5, 4, expect.any(Number)])
  })

  it('may be zero, and is not one row rounded', async () => {
    expect(await valuesOf(fields, 'item,v / a,5 / b,-5 / Total,0')).toEqual([5, -5, fault(/row of totals/)])
    expect(await valuesOf(fields, 'item,v / Shell,60.40 / Total,60')).toEqual([60.4, 60])
  })

  it('is told below subtotals and skipped rows, and for decimals', async () => {
    const item = Type.Object({ item: TEXT, v: DECIMAL })
    const file = 'item,v\nA,1\nSubtotal,1\nB,2\nC,3\nSubtotal,5\nTotal,6\nD,1O\nTotal,16'
    expect((await read(item, 'csv', file, { maxSkipped: 9 })).map((row) => row.item)).toEqual(['A', 'B', 'C'])
  })
})

it('with a sheet, a row may lack optional cells at its end', async () => {
  const [fields, file] = [{ a: TEXT, b: TEXT, v: Optional(NUMBER) }, 'a,b,v,note / x,y,1 / x,y / x']
  expect(await valuesOf(fields, file, {})).toEqual([1, undefined, fault(/has 1 of the header's 4 cells/)])
  expect((await valuesOf(fields, file))[0].error).toHaveLength(3)
})

describe('a file that is not UTF-8', () => {
  const Named = Type.Object({ name: TEXT })
  const named = (hex) => Buffer.concat([Buffer.from('name\n'), Buffer.from(hex, 'hex')])

  it.each([
    ['de-DE', '4dfc6c6c65722080', 'Müller €'],
    ['pl-PL', 'a3f3649f', 'Łódź'],
    ['ru-RU', 'cceef1eae2e0', 'Москва'],
    ['zh-CN', 'b1b1bea9', '北京'],
    ['ja-JP', '938c8b9e', '東京'],
  ])('is read in the code page of %s, and UTF-8 still as UTF-8', async (locale, hex, name) => {
    for (const file of [named(hex), `name\n${name}`]) {
      expect(await read(Named, 'csv', bytewise(file), { sheet: { locale } })).toEqual([{ name }])
    }
  })

  it.each([
    ['another script', 'cceef1eae2e0'],
    ['the letters of an old Mac', '4d9f6c6c6572'],
    ['the letters of DOS', '4d816c6c6572'],
    ['UTF-8 with a broken character', '4dc3bc6c6cc3a9c3'],
  ])('is refused if it has %s', async (_what, hex) => {
    expect(await read(Named, 'csv', named(hex), { sheet: DE })).toEqual([fault(/save it as "CSV UTF-8"/)])
  })
})
