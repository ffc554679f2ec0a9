import { Type } from '@sinclair/typebox'
import fc from 'fast-check'
import { csv, route, topic } from 'headgate'
import { describe, expect, it } from 'vitest'
import { z } from 'zod'
import { Group } from '../../src/core/output/group.js'
import { compileOutput } from '../../src/core/output/output-schema.js'
import { csvFormat } from '../../src/tables/csv-out/format.js'
import { compileSheet } from '../../src/tables/sheet/sheet.js'
import { seeded } from '../support/seeded.js'
import { adapters, serve } from '../support/serve.js'
import { Journal } from '../support/waiting.js'

const BOM = '\ufeff'
const GERMAN = { locale: 'de-DE', timeZone: 'Europe/Berlin' }
const Decimal = Type.String({ format: 'decimal' })
const Time = Type.String({ format: 'date-time' })
const Product = Type.Object({ zip: Type.String({ title: 'Postcode' }), price: Type.Number(), at: Time })
const PRODUCT = { zip: '01067', price: -1.5, at: new Date('2025-01-31T08:30:00Z') }
const PLAIN = 'zip,price,at\r\n01067,-1.5,2025-01-31T08:30:00.000Z\r\n'
const IN_GERMAN = `${BOM}Postcode;price;at\r\n"=""01067""";-1,5;2025-01-31 09:30:00\r\n`
const products = { item: Product, formats: ['csv'], stream: () => [PRODUCT] }
const shielded = (text) => `"=""${text}"""`

describe.each(adapters)('an export with a sheet on $name', (adapter) => {
  const exported = async (definition) => (await (await serve(adapter, { ...products, ...definition })).send()).text

  /** Expects each value to be written as the cell beside it. */
  async function expectCells(schema, sheet, pairs) {
    const item = Type.Object({ value: schema, end: Type.Integer() })
    const text = await exported({ item, sheet, stream: () => pairs.map(([value]) => ({ value, end: 0 })) })
    const lines = text.split('\r\n').slice(1, -1)
    expect(lines.map((line) => line.slice(0, -2))).toEqual(pairs.map(([, cell]) => cell))
  }

  it('has a byte-order mark, titles and shielded digits, even if the sheet is empty', async () => {
    expect(await exported({ sheet: {} })).toBe(
      `${BOM}Postcode,price,at\r\n"=""01067""",-1.5,2025-01-31T08:30:00.000Z\r\n`,
    )
    expect(await exported({})).toBe(PLAIN)
  })

  it('has its header when there are no items', async () => {
    expect(await exported({ sheet: GERMAN, stream: () => [] })).toBe(`${BOM}Postcode;price;at\r\n`)
  })

  it.each([
    ['the first of its titles', { zip: ['PLZ', 'Ort'], price: 'Preis' }, 'PLZ,Preis,at'],
    ['its own title, if the sheet has none for it', { zip: undefined, price: 'Preis' }, 'Postcode,Preis,at'],
    ['a title quoted and guarded as any text is', { zip: '=A1', price: 'a, "b"' }, `${shielded('=A1')},"a, ""b""",at`],
    ['no title that two columns share', { zip: 'Same', price: 'same' }, 'Postcode,price,at'],
    ['no title that is another key', { price: 'At' }, 'Postcode,price,at'],
  ])('has as a header %s', async (_name, titles, header) => {
    expect(await exported({ sheet: { titles }, stream: () => [] })).toBe(`${BOM}${header}\r\n`)
  })

  it('shields text that a spreadsheet would damage, and no other', async () => {
    const damaged = ['01067', '400638133393', '12345678901234567890', '1.10', '1,5', '1e5', '3/4', '-12.50', '09:30']
    damaged.push('  12', '2025-01-31T09:30:00', '9:30 AM', '€ 5', '1\u00a0234')
    const harmless = ['0', '1067', '-5', '99999999999', 'A01', '1st', '500T', '']
    await expectCells(Type.String(), {}, [
      ...damaged.map((text) => [text, shielded(text)]),
      ...harmless.map((text) => [text, text]),
    ])
  })

  it('writes what could be a formula as text, with no mark to be seen', () =>
    expectCells(Type.String(), {}, [
      ...['=1+1', '+49 30 1', '@A1', '-A1', ' =1', '\t1', '＝1'].map((text) => [text, shielded(text)]),
      ['="&A1&"1', shielded('=""""&A1&""""1')],
      ['01"&A1&"', '"01""&A1&"""'],
      ['a;=1+1', '"a;=1+1"'],
      [`+${'a'.repeat(254)}`, shielded(`+${'a'.repeat(254)}`)],
      [`+${'😀'.repeat(128)}`, shielded(`+${'😀'.repeat(126)}""&""😀😀`)],
    ]))

  it('keeps the apostrophe on text that no formula can hold, or that would not come back', () =>
    expectCells(Type.String(), {}, [
      ['- a\n- b', `"'- a\n- b"`],
      [`=${'a'.repeat(8100)}`, `'=${'a'.repeat(8100)}`],
      ['="01"', `"'=""01"""`],
      ["'=1", "''=1"],
    ]))

  it('guards text in a column of decimals, which Zod does not check', async () => {
    const item = z.object({ price: z.string().meta({ format: 'decimal' }) })
    const stream = () => ['=1+1', '1"&A1&"1234567890123456', 'n.a.'].map((price) => ({ price }))
    expect(await exported({ item, sheet: GERMAN, stream })).toBe(
      `${BOM}price\r\n${shielded('=1+1')}\r\n"1""&A1&""1234567890123456"\r\nn.a.\r\n`,
    )
  })

  it('leaves formulas to run if it is told to', async () => {
    const formats = [csv({ escapeFormulas: false })]
    expect(await exported({ sheet: {}, formats, stream: () => [{ ...PRODUCT, zip: '=1+1' }] })).toContain('\n=1+1,')
  })

  it.each([
    ['integers', Type.Integer()],
    ['numbers', Type.Number()],
    ['anything', Type.Unknown()],
  ])('writes a number of over 15 whole digits as text, in a column of %s', (_name, schema) =>
    expectCells(schema, GERMAN, [
      [999_999_999_999_999, '999999999999999'],
      [4_000_123_412_341_237, shielded('4000123412341237')],
      [-4_000_123_412_341_237, shielded('-4000123412341237')],
      [1e21, '1e+21'],
      [2 ** 80, shielded('1,2089258196146292e+24')],
    ]),
  )

  it.each([
    ['integers', Type.Integer()],
    ['text', Type.String()],
    ['decimals', Decimal],
    ['another format', Type.String({ format: 'uri-reference' })],
  ])('does the same for a BigInt, in a column of %s', (_name, schema) =>
    expectCells(schema, {}, [[4_000_123_412_341_237n, shielded('4000123412341237')]]),
  )

  it('leaves a float a number', () => expectCells(Type.Number(), GERMAN, [[0.1 + 0.2, '0,30000000000000004']]))

  it('writes neither as text without a sheet', async () => {
    const stream = () => [{ id: 4_000_123_412_341_237, phone: '+49 30 1', note: 'a;=1' }]
    expect(await exported({ item: undefined, stream })).toBe("id,phone,note\r\n4000123412341237,'+49 30 1,a;=1\r\n")
  })

  it.each([
    ['en-US', 'a,b\r\n-1234.5,"x,y;z"'],
    ...['de-CH', 'de-LI', 'it-CH', 'rm', 'es-PE', 'ar-SA', 'ar-MA'].map((name) => [name, 'a;b\r\n-1234.5;"x,y;z"']),
    ...['es-MX', 'hy', 'th-TH'].map((name) => [name, 'a,b\r\n-1234.5,"x,y;z"']),
    ['de-DE', 'a;b\r\n-1234,5;"x,y;z"'],
    ['fr_FR', 'a;b\r\n-1234,5;"x,y;z"'],
  ])('has the decimal sign and the delimiter of %s', async (locale, text) => {
    const item = Type.Object({ a: Type.Number(), b: Type.String() })
    const stream = () => [{ a: -1234.5, b: 'x,y;z' }]
    expect(await exported({ item, sheet: { locale }, stream })).toBe(`${BOM}${text}\r\n`)
  })

  it('keeps the points of JSON in a cell', () =>
    expectCells(Type.Array(Type.Number()), GERMAN, [[[1.5, 2], '[1.5,2]']]))

  it('writes a decimal as a number, or as text if a spreadsheet would round it', () =>
    expectCells(Decimal, GERMAN, [
      ['-12.50', '-12,50'],
      ['1234567890123.45', '1234567890123,45'],
      ['1.500000000000000000', '1,500000000000000000'],
      ['12345678901234.56', shielded('12345678901234,56')],
      ['1'.repeat(256), shielded(['1'.repeat(127), '1'.repeat(127), '11'].join('""&""'))],
    ]))

  it('has times in its zone, with an offset only in a repeated hour', () =>
    expectCells(Time, GERMAN, [
      [new Date('2025-07-31T22:30:00Z'), '2025-08-01 00:30:00'],
      ['2025-01-31T03:30:00-05:00', '2025-01-31 09:30:00'],
      ['2024-03-31T00:59:59Z', '2024-03-31 01:59:59'],
      ['2024-03-31T01:00:00Z', '2024-03-31 03:00:00'],
      ['2024-10-26T23:59:59Z', '2024-10-27 01:59:59'],
      ['2024-10-27T00:00:00Z', '2024-10-27 02:00:00+02:00'],
      [new Date('2024-10-27T01:59:59Z'), '2024-10-27 02:59:59+01:00'],
      ['2024-10-27T02:00:00Z', '2024-10-27 03:00:00'],
    ]))

  it.each([
    ['de-DE', ','],
    ['en-GB', '.'],
    [undefined, '.'],
  ])('has the decimal sign of the locale %s in a fraction of a second', (locale, sign) =>
    expectCells(Time, { ...GERMAN, locale }, [
      [new Date('2025-07-31T22:30:00.250Z'), `2025-08-01 00:30:00${sign}250`],
      ['2025-07-31T22:30:00.25Z', `2025-08-01 00:30:00${sign}250`],
      ['2025-01-31T03:30:00.123456-05:00', `2025-01-31 09:30:00${sign}123456`],
      [new Date('2024-10-27T00:00:00.001Z'), `2024-10-27 02:00:00${sign}001+02:00`],
    ]),
  )

  it('quotes a time whose decimal comma is also the delimiter', async () => {
    const stream = () => [{ ...PRODUCT, at: new Date('2025-01-31T08:30:00.250Z') }]
    const text = await exported({ sheet: GERMAN, formats: [csv({ delimiter: ',' })], stream })
    expect(text).toContain(',"2025-01-31 09:30:00,250"\r\n')
  })

  it('leaves a Date as its ISO text in a column of plain text', () =>
    expectCells(Type.String(), GERMAN, [[PRODUCT.at, '2025-01-31T08:30:00.000Z']]))

  it('leaves a day as it is in any zone', () =>
    expectCells(Type.String({ format: 'date' }), { timeZone: 'America/Los_Angeles' }, [['2025-01-31', '2025-01-31']]))

  it.each([
    [{ bom: false }, IN_GERMAN.slice(1)],
    [{ delimiter: '\t' }, IN_GERMAN.replaceAll(';', '\t')],
    [{ delimiter: ',' }, `${BOM}Postcode,price,at\r\n"=""01067""","-1,5",2025-01-31 09:30:00\r\n`],
    [{ columns: ['price', 'zip'] }, `${BOM}price;Postcode\r\n-1,5;"=""01067"""\r\n`],
  ])('gives way to csv(%j)', async (options, text) => {
    expect(await exported({ sheet: GERMAN, formats: [csv(options)] })).toBe(text)
  })

  it('needs no item schema', async () => {
    expect(await exported({ item: undefined, sheet: { ...GERMAN, titles: { zip: 'Postcode' } } })).toBe(IN_GERMAN)
  })

  it('takes titles and formats from Zod', async () => {
    const price = z.string().meta({ format: 'decimal' })
    const item = z.object({ zip: z.string().meta({ title: 'Postcode' }).nullable(), price, at: z.iso.datetime() })
    const stream = () => [{ zip: '01067', price: '-1.5', at: '2025-01-31T08:30:00Z' }]
    expect(await exported({ item, sheet: GERMAN, stream })).toBe(IN_GERMAN)
  })

  it('asks a function for each request, after before, and is plain if that gives undefined', async () => {
    const sheets = [GERMAN, undefined]
    async function before({ locals }) {
      locals.sheet = await Promise.resolve(sheets.shift())
    }
    const definition = { ...products, before, sheet: ({ locals }) => locals.sheet }
    const server = await serve(adapter, definition, { locals: () => ({}) })
    expect((await server.send()).text).toBe(IN_GERMAN)
    expect((await server.send()).text).toBe(PLAIN)
  })

  it('is a 500 that says what to do if the function gives a promise', async () => {
    const server = await serve(adapter, { ...products, sheet: () => Promise.resolve(GERMAN) })
    expect((await server.send()).status).toBe(500)
    expect((await server.errors.at(0)).error.message).toContain('sheet() must be synchronous')
  })

  it.each([
    [{ locale: 'not a locale' }, 'The locale "not a locale" is unknown'],
    [{ locale: 'zz' }, 'The locale "zz" is unknown'],
    [{ timeZone: 'Mars/Olympus' }, 'The time zone "Mars/Olympus" is unknown'],
  ])('is a 400 for %j, also to HEAD, and does not open the source', async (sheet, detail) => {
    let opened = 0
    const server = await serve(adapter, { ...products, sheet: () => sheet, stream: () => [opened++] })
    const [got, head] = [await server.send(), await server.send('/', { method: 'HEAD' })]
    expect([got.status, head.status, opened]).toEqual([400, 400, 0])
    expect(got.json().detail).toContain(detail)
    expect(server.complaints()).toEqual([])
  })

  it.each(['ndjson', 'json', 'sse'])('leaves %s as it is, and does not ask the function', async (accept) => {
    const texts = []
    for (const sheet of [undefined, GERMAN, () => ({ locale: 'zz' })]) {
      const server = await serve(adapter, { ...products, formats: ['csv', accept], sheet })
      texts.push((await server.send('/', { accept })).text)
    }
    expect(texts[0]).toContain(JSON.stringify(PRODUCT))
    expect(texts).toEqual([texts[0], texts[0], texts[0]])
  })

  it('gives each reader of one topic its own sheet', async () => {
    const sheets = [GERMAN, { ...GERMAN, titles: { zip: 'PLZ' } }, { ...GERMAN, timeZone: 'Asia/Tokyo' }, {}, undefined]
    const events = topic({ name: 'products' })
    const joined = new Journal()
    const server = await serve(adapter, {
      ...products,
      query: Type.Object({ reader: Type.Integer() }),
      sheet: ({ query }) => sheets[query.reader],
      stream: (ctx) => events.follow(ctx, { snapshot: () => (joined.add(true), []) }),
    })
    const readers = sheets.map((_sheet, index) => server.connect(`/?reader=${index}`))
    await joined.at(sheets.length - 1)
    await events.publish({ ...PRODUCT, at: PRODUCT.at.toISOString() })
    await Promise.all(readers.map((reader) => reader.received('2025')))
    for (const reader of readers) reader.leave()
    expect(await Promise.all(readers.map(async ({ finished }) => (await finished).text))).toEqual([
      IN_GERMAN,
      IN_GERMAN.replace('Postcode', 'PLZ'),
      IN_GERMAN.replace('09:30', '17:30'),
      BOM + PLAIN.replace('zip', 'Postcode').replace('01067', shielded('01067')),
      PLAIN,
    ])
  })
})

it.each([
  ['an unknown locale', { sheet: { locale: 'zz' } }, 'The locale "zz" is unknown'],
  ['an unknown zone', { sheet: { timeZone: 'Mars/Olympus' } }, 'The time zone "Mars/Olympus" is unknown'],
  ['an unknown key', { sheet: { timezone: 'UTC' } }, 'timezone'],
  ['a sheet that is a string', { sheet: 'de-DE' }, 'a sheet must be an object'],
  ['an async function', { sheet: async () => GERMAN }, 'sheet() must be synchronous'],
  ['a sheet on a route with no CSV', { sheet: {}, formats: ['ndjson'] }, 'sheet is for CSV'],
])('refuses %s at declaration', (_name, definition, message) => {
  const declare = () => route({ method: 'GET', path: '/', ...products, ...definition })
  expect(declare).toThrow(message)
  expect(declare).toThrow(TypeError)
})

it('writes the same bytes in one pass as by the general path', () => {
  const output = compileOutput(
    'item',
    Type.Object({
      text: Type.String(),
      number: Type.Number(),
      integer: Type.Integer(),
      decimal: Decimal,
      at: Type.Union([Time, Type.Null()]),
      other: Type.String({ format: 'uri-reference' }),
      day: Type.Optional(Type.String({ format: 'date' })),
      either: Type.Union([Type.String(), Type.Number(), Type.Boolean()]),
      code: Type.Union([Type.Literal('01'), Type.Literal(1.5), Type.Literal('a')]),
      list: Type.Array(Type.Number()),
      any: Type.Unknown(),
    }),
  )
  const text = fc.string({ unit: fc.constantFrom(...Array.from('0011259.,;-+=e $€"\'\n/aé😀')), maxLength: 6 })
  const number = fc.oneof(
    fc.double({ noNaN: true, noDefaultInfinity: true }),
    fc.integer().map((n) => n / 1000),
  )
  const date = fc.oneof(
    fc.date({ min: new Date('0001-01-01'), max: new Date('9999-12-31'), noInvalidDate: true }),
    fc.date({ min: new Date('2024-10-26T23:00Z'), max: new Date('2024-10-27T03:00Z'), noInvalidDate: true }),
  )
  const row = fc.record({
    text: fc.oneof(text, date),
    number,
    integer: fc.maxSafeInteger(),
    decimal: fc.stringMatching(/^-?[1-9]\d{0,18}(\.\d{1,6})?$/),
    at: fc.option(
      fc.oneof(
        date,
        date.map((one) => one.toISOString()),
      ),
    ),
    other: fc.constantFrom('a', '+1', 'a;=1', '4000123412341237'),
    day: fc.constantFrom('2025-01-31', undefined),
    either: fc.oneof(text, number, fc.boolean()),
    code: fc.constantFrom('01', 1.5, 'a'),
    list: fc.array(number, { maxLength: 2 }),
    any: fc.oneof(text, number, date),
  })
  const formats = [{}, { delimiter: ';' }, { delimiter: '\t', escapeFormulas: false }].map(csvFormat)
  const sheets = [{}, GERMAN, { locale: 'fr' }, { locale: 'de-CH' }, { timeZone: 'Europe/London' }].map((one) =>
    compileSheet(one)(),
  )
  let written = 0
  const property = fc.property(fc.constantFrom(...formats), fc.constantFrom(...sheets), row, (format, sheet, value) => {
    const encoder = format.encoder(output, sheet)
    const group = new Group()
    if (!group.write(encoder.shortcuts.inOnePass, { ...value })) return
    written++
    expect(Buffer.from(group.takeWhole()).toString()).toBe(encoder.item(output.check({ ...value })))
  })
  fc.assert(property, seeded(1000))
  expect(written).toBeGreaterThan(0.4 * seeded(1000).numRuns)
})
