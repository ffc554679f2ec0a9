import { Type } from '@sinclair/typebox'
import ExcelJS from 'exceljs'
import fc from 'fast-check'
import { route, upload } from 'headgate'
import { openapi } from 'headgate/openapi'
import { xlsx } from 'headgate/xlsx'
import { describe, expect, it, vi } from 'vitest'
import { Row, rows } from '../support/importing.js'
import { seeded } from '../support/seeded.js'
import { fastify, serve, ways } from '../support/serve.js'
import { noise, readBook, XLSX } from '../support/workbooks.js'

const [Day, Time, Decimal] = ['date', 'date-time', 'decimal'].map((format) => Type.String({ format }))
const exporting = (adapter, definition, options) =>
  serve(adapter, { item: Row, formats: [xlsx(), 'csv'], ...definition }, options)
const opened = async ({ bytes }) => (await new ExcelJS.Workbook().xlsx.load(bytes)).worksheets[0]
const valuesOf = async (response) =>
  (await opened(response))
    .getSheetValues()
    .slice(1)
    .map((row) => Array.from(row).slice(1))

describe.each(ways)('a workbook that is exported on $name', (adapter) => {
  it('is picked by its name or its type, and compress leaves it alone', async () => {
    const server = await exporting(
      adapter,
      { formats: ['csv', xlsx()], compress: true, stream: () => rows(5000) },
      { formatParam: 'format' },
    )
    const headers = { 'accept-encoding': 'gzip' }
    for (const response of [
      await server.send('/?format=xlsx', { headers }),
      await server.send('/', { accept: XLSX, headers }),
    ]) {
      expect([response.headers['content-type'], response.headers['content-encoding']]).toEqual([XLSX, undefined])
      expect(await readBook(response.bytes, Row)).toEqual(rows(5000))
    }
    expect((await server.send('/', { headers })).headers['content-encoding']).toBe('gzip')
  })

  it('fails with a status before its first row, and after it is aborted and is no zip', async () => {
    const count = vi.fn().mockReturnValueOnce(0).mockReturnValueOnce(1).mockReturnValueOnce(5000)
    async function* stream() {
      yield* rows(count())
      throw new Error('The database is away')
    }
    const server = await exporting(adapter, { stream })
    expect((await server.send()).status).toBe(500)
    for (const response of [await server.send(), await server.send()]) {
      expect([response.status, response.complete, await readBook(response.bytes, Row)]).toMatchObject([
        200,
        false,
        [{ code: 'truncated' }],
      ])
      await expect(opened(response)).rejects.toThrow('end of central directory')
    }
  })

  it('holds its source back for a slow reader, and closes it when that leaves', async () => {
    const [name, state] = [noise(30_000), { pulled: 0, isClosed: false }]
    function* stream() {
      try {
        for (; state.pulled < 20_000; state.pulled++) yield { id: state.pulled, name }
      } finally {
        state.isClosed = true
      }
    }
    const server = await exporting(adapter, { stream })
    const client = server.connect()
    ;(await client.opened).pause()
    let before
    await vi.waitUntil(() => before === (before = state.pulled), { timeout: 60_000, interval: 100 })
    client.leave()
    await server.ends.at(0)
    expect([state.pulled < 5000, state.isClosed]).toEqual([true, true])
  })

  it("refuses a worksheet's name or a column that it cannot have, before its source starts", async () => {
    let sheet
    const server = await exporting(adapter, { sheet: () => sheet, stream: () => expect.unreachable() })
    for (sheet of [{ name: 'a/b' }, { name: 'a'.repeat(32) }, { name: '' }, { name: "'a" }, { columns: ['salary'] }]) {
      expect([(await server.send()).status, (await server.send('/', { method: 'HEAD' })).status]).toEqual([400, 400])
    }
  })
})

describe('a workbook that is exported', () => {
  const BERLIN = { locale: 'de-DE', timeZone: 'Europe/Berlin' }

  it.each([
    [Type.Number(), -0.1 - 0.2, -0.1 - 0.2],
    [Type.Number(), 12.05, 12.05],
    [Type.Boolean(), false, false],
    [Decimal, '1200.50', 1200.5],
    [Day, '2025-01-31', new Date('2025-01-31')],
    [Time, new Date('2024-02-29T08:30:43.967Z'), new Date('2024-02-29T09:30:43.967Z')],
    [Time, '2025-07-04T09:30:00-04:00', new Date('2025-07-04T15:30Z')],
    [Type.String(), '01067', '01067'],
    [Type.String(), '=1+1', '=1+1'],
    [Type.Integer(), 4_000_123_412_341_237, '4000123412341237'],
    [Decimal, '1234567890123.456', '1234567890123,456'],
    [Day, '1899-12-31', '1899-12-31'],
    [Time, '2025-01-31T08:30:00.123456Z', '2025-01-31T08:30:00.123456Z'],
    [Time, '2024-10-27T00:30:00Z', '2024-10-27 02:30:00+02:00'],
    [Type.Array(Type.Integer()), [1, 2], '[1,2]'],
  ])('has a typed cell, or text where that would change it: %#', async (schema, value, cell) => {
    const server = await exporting(fastify, {
      item: Type.Object({ a: schema }),
      sheet: BERLIN,
      stream: () => [{ a: value }],
    })
    expect(await valuesOf(await server.send())).toEqual([['a'], [cell]])
  })

  it('has its name, a bold and frozen header, and columns that are wide enough', async () => {
    const item = Type.Object({
      day: Day,
      at: Type.Union([Time, Type.Null()], { title: 'When' }),
      note: Type.String(),
      id: Type.Integer(),
    })
    const stream = () => [{ day: '2025-01-31', at: null, note: 'a'.repeat(30), id: 4_006_381_333_931 }]
    const sheet = await opened(await (await exporting(fastify, { item, sheet: { name: 'R&D "2025"' }, stream })).send())
    expect([sheet.name, sheet.views, sheet.getCell('B1').value, sheet.getCell('B1').font.bold]).toMatchObject([
      'R&D "2025"',
      [{ state: 'frozen', ySplit: 1 }],
      'When',
      true,
    ])
    expect([sheet.columns.map(({ width }) => width), sheet.getCell('D2').numFmt]).toEqual([[12, 21, 32, 15], '0'])
  })

  it("has a sheet's columns, and its header with no rows", async () => {
    const item = Type.Object({ id: Type.Integer(), custom: Type.Record(Type.String(), Type.Unknown()) })
    const columns = [{ key: 'custom.due', title: '=Due', type: 'date' }, 'id']
    const stream = vi
      .fn()
      .mockReturnValueOnce([
        { id: 1, custom: { due: '2025-01-31' } },
        { id: 2, custom: { due: 5 } },
      ])
      .mockReturnValueOnce([])
    const server = await exporting(fastify, { item, sheet: { columns }, stream })
    expect(await valuesOf(await server.send())).toEqual([
      ['=Due', 'id'],
      [new Date('2025-01-31'), 1],
      [5, 2],
    ])
    expect(await valuesOf(await server.send())).toEqual([['=Due', 'id']])
  })

  it('takes its columns from the first item if there is no schema, and fails at a new key', async () => {
    const first = { at: new Date('2025-01-31T09:30Z'), big: 5n, none: null, bytes: Buffer.from('a') }
    const stream = vi
      .fn()
      .mockReturnValueOnce([first])
      .mockReturnValueOnce([])
      .mockReturnValueOnce([first, { other: 1 }])
    const server = await exporting(fastify, { item: undefined, stream })
    expect(await valuesOf(await server.send())).toEqual([Object.keys(first), [first.at, 5, undefined, 'YQ==']])
    expect([(await opened(await server.send())).actualRowCount, (await server.send()).complete]).toEqual([0, false])
  })

  it('fails at text that is too long for a cell, and names its column; a catch may go on without that row', async () => {
    const [fits, errors] = [{ id: 1, name: 'a'.repeat(32_767) }, []]
    const stream = () => [fits, { id: 2, name: `${fits.name}a` }]
    expect((await (await exporting(fastify, { stream })).send()).complete).toBe(false)
    const server = await exporting(fastify, { stream, catch: (error) => (errors.push(error.message), rows(1)) })
    expect(await readBook((await server.send()).bytes, Row)).toEqual([fits, ...rows(1)])
    expect(errors).toEqual(['A cell holds at most 32767 characters, and a value has 32768, in the column "name"'])
  })

  it('comes back as the same rows, in any zone and with any text', async () => {
    const item = Type.Object({
      text: Type.String({ title: 'Text' }),
      count: Type.Integer(),
      weight: Type.Number(),
      price: Decimal,
      paid: Type.Boolean(),
      day: Type.Optional(Day),
      at: Type.Union([Time, Type.Null()]),
      sizes: Type.Array(Type.Number()),
    })
    const unit = fc.constantFrom(
      ...Array.from('_x0D=\'"&<> \t\r\n\x01\x7f\u0085é山😀\ufeff\uffff'),
      '\ud800',
      '_x000D_',
      '_x0041',
      ']]>',
    )
    const between = (from, to) =>
      fc.integer({ min: Date.parse(from), max: Date.parse(to) }).map((one) => new Date(one).toISOString())
    const time = fc.oneof(
      between('0001-01-01', '9999-12-31'),
      between('1899-12-25', '1900-03-05'),
      between('2024-10-26T23:00Z', '2024-10-27T03:00Z'),
      between('2024-02-28', '2024-04-01'),
    )
    const number = fc.oneof(
      fc.double({ noNaN: true, noDefaultInfinity: true }).map((one) => one + 0),
      fc.integer().map((one) => one / 1000),
    )
    const row = fc.record({
      text: fc.string({ unit, maxLength: 8 }),
      count: fc.maxSafeInteger(),
      weight: number,
      price: fc.stringMatching(/^-?(0\.\d{0,20}[1-9]|[1-9]\d{0,20}(\.\d{1,6})?)$/),
      paid: fc.boolean(),
      day: fc.option(
        time.map((one) => one.slice(0, 10)),
        { nil: undefined },
      ),
      at: fc.option(time),
      sizes: fc.array(number, { maxLength: 2 }),
    })
    const sheet = fc.record({
      locale: fc.constantFrom(null, 'de-DE', 'en-US', 'fr-FR', 'ar-MA'),
      timeZone: fc.oneof(
        fc.constantFrom(null, 'Europe/Berlin'),
        fc.constantFrom(...Intl.supportedValuesOf('timeZone')),
      ),
      titles: fc.constantFrom({}, { at: 'At (UTC)' }, { at: 'At (PST)' }),
      columns: fc.option(fc.shuffledSubarray(Object.keys(item.properties), { minLength: 8 })),
    })
    let current
    const server = await exporting(fastify, { item, sheet: () => current.sheet, stream: () => current.rows })
    const property = fc.asyncProperty(
      fc.record({ sheet: fc.option(sheet, { nil: undefined }), rows: fc.array(row, { maxLength: 6 }) }),
      async (one) => {
        current = one
        expect(await readBook((await server.send()).bytes, item, { sheet: one.sheet })).toEqual(one.rows)
      },
    )
    await fc.assert(property, seeded(300))
  })
})

it('OpenAPI has a workbook as a file, in both directions', () => {
  const routes = [
    route({ method: 'GET', path: '/', item: Row, formats: [xlsx()], stream: () => [] }),
    route({ method: 'POST', path: '/', body: upload(Row, { formats: [xlsx()] }), handler() {} }),
  ]
  const { get, post } = openapi(routes, { info: { title: 'Orders', version: '1' } }).paths['/']
  expect([get.responses[200].content[XLSX], post.requestBody.content[XLSX]]).toMatchObject(
    Array(2).fill({ schema: { type: 'string', format: 'binary' } }),
  )
})
