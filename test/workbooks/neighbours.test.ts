import { mkdtempSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { Type } from '@sinclair/typebox'
import { parse } from 'csv-parse/sync'
import ExcelJS from 'exceljs'
import { batch } from 'headgate'
import { xlsx } from 'headgate/xlsx'
import { describe, expect, inject, it } from 'vitest'
import * as SheetJS from 'xlsx'
import { findProgram, findPython, run } from '../support/programs.js'
import { fastify, serve } from '../support/serve.js'
import { bodyOf, readBook } from '../support/workbooks.js'

const [soffice, python] = [findProgram('soffice'), findPython('openpyxl')]
const folder = mkdtempSync(join(inject('scratch'), 'workbooks-'))

const Entry = Type.Object({
  text: Type.String(),
  count: Type.Integer(),
  price: Type.String({ format: 'decimal' }),
  paid: Type.Boolean(),
  day: Type.String({ format: 'date' }),
  at: Type.Union([Type.String({ format: 'date-time' }), Type.Null()]),
})
const HEADER = Object.keys(Entry.properties)
const ENTRIES = ['01067', '=1+1', ' Müller & <Söhne> ', 'two\nlines', '山田 😀', "'=1", '4.0E+12'].map(
  (text, index) => ({
    text,
    count: 4_006_381_333_931 * (index - 1),
    price: `${index}.25`,
    paid: index % 2 === 0,
    day: `${1950 + 20 * index}-01-31`,
    at: index === 1 ? null : `2025-07-04T09:30:0${index}.000Z`,
  }),
)
/** As a library is given them. */
const CELLS = ENTRIES.map(({ text, count, price, paid, day, at }) => [
  text,
  count,
  Number(price),
  paid,
  new Date(day),
  at && new Date(at),
])

async function exported(name, definition) {
  const server = await serve(fastify, { item: Entry, formats: [xlsx()], stream: () => ENTRIES, ...definition })
  writeFileSync(join(folder, name), (await server.send()).bytes)
}

async function calc(name, filter) {
  const args = [
    `-env:UserInstallation=${pathToFileURL(join(folder, 'profile'))}`,
    '--headless',
    '--convert-to',
    filter,
    '--outdir',
    'calc',
    name,
  ]
  expect(await run(soffice, args, { cwd: folder })).toMatchObject({ code: 0 })
  return (saved) => readFileSync(join(folder, 'calc', saved))
}
/** Each worksheet as UTF-8, with its cells as they are shown. */
const AS_SHOWN = 'csv:Text - txt - csv (StarCalc):44,34,76,1,,0,false,true,true,false,false,-1'

async function inPython(code) {
  const { stdout, stderr } = await run(python, ['-c', `import datetime, json, openpyxl\n${code}`], { cwd: folder })
  expect(stderr).toBe('')
  return stdout
}

describe.skipIf(!soffice)('LibreOffice', () => {
  it('shows the values of an export', async () => {
    await exported('shown.xlsx', { sheet: { timeZone: 'Europe/Berlin' } })
    const shown = ENTRIES.map(({ text, count, price, paid, day, at }) => [
      text,
      String(count),
      price,
      String(paid).toUpperCase(),
      day,
      at ? `2025-07-04 11${at.slice(13, 19)}` : '',
    ])
    expect(parse((await calc('shown.xlsx', AS_SHOWN))('shown-Sheet1.csv'))).toEqual([HEADER, ...shown])
  })

  it('saves it as a workbook that has the same rows, odd text included', async () => {
    const entries = [...ENTRIES, { ...ENTRIES[0], text: '_x0041_\x01\tb', price: '12.50' }]
    await exported('saved.xlsx', { stream: () => entries })
    expect(await readBook((await calc('saved.xlsx', 'xlsx'))('saved.xlsx'), Entry)).toEqual(entries)
  })

  it('saves days around 1900, which it counts unlike Excel', async () => {
    const days = ['1899-12-31', '1900-01-01', '1900-02-28', '1900-03-01']
    writeFileSync(join(folder, 'days.csv'), `day\n${days.join('\n')}\n`)
    expect(await readBook((await calc('days.csv', 'xlsx'))('days.xlsx'), Type.Pick(Entry, ['day']))).toEqual(
      days.map((day) => ({ day })),
    )
  })

  it.each(['ods', 'xls'])('saves an .%s, which is told what to do', async (type) => {
    await exported('other.xlsx')
    expect(await readBook((await calc('other.xlsx', type))(`other.${type}`), Entry)).toMatchObject([
      { params: { type } },
    ])
  })
})

describe.skipIf(!python)('openpyxl', () => {
  it('reads the values of an export', async () => {
    await exported('read.xlsx')
    const printed = await inPython(`rows = list(openpyxl.load_workbook('read.xlsx').active.values)
print(json.dumps(rows, default=lambda time: time.isoformat(timespec='milliseconds') + 'Z'))`)
    expect(JSON.parse(printed)).toEqual(JSON.parse(JSON.stringify([HEADER, ...CELLS])))
  })

  it.each([
    ['', 'pass'],
    ['write_only=True', 'pass'],
    ['iso_dates=True', 'pass'],
    ['', 'book.epoch = openpyxl.utils.datetime.CALENDAR_MAC_1904'],
  ])('writes a workbook that is read: %s %s', async (options, setUp) => {
    writeFileSync(join(folder, 'cells.json'), JSON.stringify(CELLS))
    await inPython(`book = openpyxl.Workbook(${options})
${setUp}
sheet = book.create_sheet('Data')
sheet.append(${JSON.stringify(HEADER)})
for *cells, day, at in json.load(open('cells.json', encoding='utf-8')):
  sheet.append([*cells, datetime.date.fromisoformat(day[:10]), at and datetime.datetime.fromisoformat(at[:-1])])
book.save('written.xlsx')`)
    // It takes =1+1 for a formula, and cannot work that out.
    const body = bodyOf(readFileSync(join(folder, 'written.xlsx')), Entry, { maxSkipped: 1 })
    const rows = []
    for await (const row of body) rows.push(row)
    expect([rows, body.faults]).toMatchObject([ENTRIES.toSpliced(1, 1), [{ row: 3, params: { kind: 'uncalculated' } }]])
  })
})

it.each([false, true])('exceljs writes a workbook that is read, with shared strings: %s', async (useSharedStrings) => {
  const filename = join(folder, 'exceljs.xlsx')
  const book = new ExcelJS.stream.xlsx.WorkbookWriter({
    filename,
    useSharedStrings,
    useStyles: true,
    zip: { forceZip64: useSharedStrings },
  })
  const sheet = book.addWorksheet('Data')
  for (const cells of [HEADER, ...CELLS]) sheet.addRow(cells).commit()
  await book.commit()
  expect(await readBook(readFileSync(filename), Entry)).toEqual(ENTRIES)
})

it.each([{}, { bookSST: true, compression: true }])('SheetJS writes a workbook that is read: %j', async (options) => {
  // It would put a Date on the clock of the process.
  const toSerial = (cell) => (cell instanceof Date ? { t: 'n', v: 25_569 + cell / 86_400_000, z: 'm/d/yy h:mm' } : cell)
  const book = SheetJS.utils.book_new()
  SheetJS.utils.book_append_sheet(
    book,
    SheetJS.utils.aoa_to_sheet([HEADER, ...CELLS.map((cells) => cells.map(toSerial))]),
  )
  expect(await readBook(SheetJS.write(book, { type: 'buffer', ...options }), Entry)).toEqual(ENTRIES)
})

it.skipIf(!soffice || !python)(
  'an export that fills a worksheet goes on in a second, where every reader finds its rows',
  { timeout: 400_000 },
  async () => {
    const [item, count] = [Type.Object({ n: Type.Integer() }), 1025 * 1024]
    function* stream() {
      for (let start = 0; start < count; start += 1024)
        yield batch(Array.from({ length: 1024 }, (_, index) => ({ n: start + index })))
    }
    await exported('full.xlsx', { item, sheet: { name: 'Orders' }, stream })
    const readers = Promise.all([
      calc('full.xlsx', AS_SHOWN),
      inPython(`for sheet in openpyxl.load_workbook('full.xlsx', read_only=True):
  header, *rows = [row[0] for row in sheet.values]
  print(sheet.title, header, rows[0], rows[-1], rows == list(range(rows[0], rows[-1] + 1)))`),
    ])

    const body = bodyOf(readFileSync(join(folder, 'full.xlsx')), item)
    let next = 0
    for await (const { n } of body) if (n === next) next++
    expect([next, body.ignoredSheets]).toEqual([count, []])

    const [saved, printed] = await readers
    const linesOf = (from, to) => `n\n${Array.from({ length: to - from }, (_, index) => `${from + index}\n`).join('')}`
    expect(printed).toBe('Orders n 0 1048574 True\nOrders (continued 2) n 1048575 1049599 True\n')
    expect(String(saved('full-Orders.csv')) === linesOf(0, 1_048_575)).toBe(true)
    expect(String(saved('full-Orders (continued 2).csv'))).toBe(linesOf(1_048_575, count))
  },
)
