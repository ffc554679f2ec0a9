import { Readable } from 'node:stream'
import { Type } from '@sinclair/typebox'
import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { XmlReader } from '../../src/xlsx/read/xml.js'
import { bytewise, Row } from '../support/importing.js'
import { seeded } from '../support/seeded.js'
import { collect } from '../support/waiting.js'
import { bodyOf, bookOf, partsOf, readBook, relationsTo, rowsXml, text, zipOf } from '../support/workbooks.js'

const TABLE = [
  ['id', 'name'],
  [1, 'Ada'],
]
const ADA = [{ id: 1, name: 'Ada' }]

describe('the parts of a workbook', () => {
  const usual = partsOf(
    {
      Data: [
        ['id', 'name'],
        [1, '<c t="s"><v>0</v></c>'],
      ],
    },
    { strings: '<si><t>Ada</t></si>' },
  )
  const each = (change) => Object.fromEntries(Object.entries(usual).map(([name, xml]) => [name, change(xml)]))

  it.each(
    Object.entries({
      prefixes: each((xml) =>
        xml
          .replace(/<(\/?)/g, '<$1x:')
          .replace('xmlns:r', 'xmlns:id="a" xmlns:rel')
          .replace('r:id', 'rel:id'),
      ),
      'strict namespaces': each((xml) =>
        xml.replaceAll('schemas.openxmlformats.org/officeDocument/2006', 'purl.oclc.org/ooxml/officeDocument'),
      ),
      'a byte-order mark and indents': each(
        (xml) => `\ufeff<?xml version="1.0"?>\r\n${xml.replaceAll('><', '>\r\n  <')}\r\n`,
      ),
      'UTF-16': each((xml) => Buffer.from(`\ufeff${xml}`, 'utf16le')),
      'single quotes and spaces': each((xml) => xml.replaceAll('="', ' = "').replaceAll('"', "'")),
      'absolute paths in another case': each((xml) => xml.replace(/Target="(?:xl\/)?/g, 'Target="/XL/')),
      'backslashes in their names': Object.fromEntries(
        Object.entries(usual).map(([name, xml]) => [name.replaceAll('/', '\\'), xml]),
      ),
      'a dimension that claims the whole grid': each((xml) =>
        xml.replace('<sheetData>', '<dimension ref="A1:XFD1048576"/>$&'),
      ),
      'thousands of empty rows': each((xml) =>
        xml.replace('</sheetData>', `${'<row><c s="0"/><c/></row>'.repeat(5000)}$&`),
      ),
      'a chart as the first sheet': {
        ...usual,
        'xl/workbook.xml': usual['xl/workbook.xml'].replace('<sheets>', '$&<sheet name="Chart" r:id="id2"/>'),
        'xl/_rels/workbook.xml.rels': relationsTo(
          ['worksheet', 's0.xml'],
          ['sharedStrings', 'strings.xml'],
          ['chartsheet', 'chart.xml'],
        ),
      },
    }),
  )('may have %s', async (_name, parts) => {
    expect(await readBook(zipOf(parts), Row)).toEqual(ADA)
  })

  it('may come a byte at a time', async () => {
    expect(await readBook(Readable.from(bytewise(zipOf(usual))), Row)).toEqual(ADA)
  })

  it('give the same tokens wherever their text is cut', () => {
    const xml = `<?xml a?><!-- <a> --><x:a b = '>"/' c="&lt;"><b/>t&amp;\r\n<![CDATA[]]]]><c b="1" ></c ></x:a>\n`
    function tokensOf(cuts) {
      const [reader, tokens] = [new XmlReader(), []]
      for (const [index, start] of [0, ...cuts].entries()) {
        reader.add(xml.slice(start, cuts[index]))
        for (let token; (token = reader.next());)
          tokens.push(
            token === 'text'
              ? reader.text()
              : token === 'open'
                ? `${reader.name} ${reader.attribute('b')}`
                : `/${reader.name}`,
          )
      }
      reader.end()
      return tokens
    }
    const cuts = fc.array(fc.nat(xml.length)).map((all) => all.toSorted((a, b) => a - b))
    const expected = ['a >"/', 'b undefined', '/b', 't&\n', ']]', 'c 1', '/c', '/a']
    fc.assert(
      fc.property(cuts, (all) => {
        expect(tokensOf(all)).toEqual(expected)
      }),
      seeded(300),
    )
  })
})

describe('the table of a worksheet', () => {
  const Line = Type.Object({
    name: Type.String({ title: 'Item' }),
    price: Type.Number(),
    note: Type.Optional(Type.String()),
  })
  const at = (address, cell) => cell.replace('<c', `<c r="${address}"`)

  it('is found below a title and beside a margin, with its totals and its faults by their rows', async () => {
    const body = bodyOf(
      bookOf([
        ['Price list'],
        `<row r="4">${at('B4', text('Item'))}${text('Price')}${text('Stock')}${text('Note')}</row>`,
        ['<c r="B5"/>'],
        [at('B6', text('Tea')), 1.5],
        `<row r="9">${at('B9', text('Jam'))}${text('dear')}</row>`,
        [at('B10', text('Oil')), 2, at('E10', text('new'))],
        [at('B11', text('Salt')), 1, at('G11', text('a remark'))],
        [at('B12', text('Total')), '<c><f>SUM(C6:C11)</f><v>4.5</v></c>'],
      ]),
      Line,
      { maxSkipped: 3 },
    )
    expect(await collect(body)).toEqual([
      { name: 'Tea', price: 1.5 },
      { name: 'Oil', price: 2, note: 'new' },
    ])
    expect([body.faults, body.ignoredColumns]).toMatchObject([
      [
        { row: 9, column: 'Price', code: 'type' },
        { row: 11, code: 'cellCount' },
        { row: 12, code: 'strayRow' },
      ],
      ['Stock'],
    ])
  })

  it("is read by a sheet's columns, one of which has no name", async () => {
    const columns = [
      { key: 'name', title: 'Was' },
      { key: 'price', index: 1 },
    ]
    expect(await readBook(bookOf([['Was'], ['Tea', 2]]), Line, { sheet: { columns } })).toEqual([
      { name: 'Tea', price: 2 },
    ])
  })

  it('may not have a row above its header, and needs its columns', async () => {
    expect(await readBook(bookOf(TABLE.toReversed()), Row)).toMatchObject([{ code: 'strayRow', row: 1 }])
    expect(await readBook(bookOf([['Title'], ['id', 'x']]), Row)).toMatchObject([{ code: 'missingColumns', row: 2 }])
    expect([await readBook(bookOf([]), Row), await readBook(bookOf([TABLE[0]]), Row)]).toMatchObject([
      [{ code: 'noHeader' }],
      [],
    ])
  })
})

describe('the worksheet of an import', () => {
  const other = [TABLE[0], [2, 'Bob']]
  async function reading(sheets, sheet) {
    const body = bodyOf(zipOf(partsOf(sheets)), Row, { sheet, maxSkipped: 1 })
    return { ids: (await collect(body)).map(({ id }) => id), ignored: body.ignoredSheets, faults: body.faults }
  }
  const SHEETS = { '.Old': other, Help: [['Fill in the name'], ['name']], Empty: [], Data: TABLE, 'Data (2)': other }

  it('is the first visible one that has the columns, and the others that hold anything are named', async () => {
    expect(await reading(SHEETS)).toMatchObject({ ids: [1], ignored: ['.Old', 'Help', 'Data (2)'] })
  })

  it("is the one that the sheet's name asks for", async () => {
    expect(await reading(SHEETS, { name: 'data (2)' })).toMatchObject({ ids: [2], ignored: ['.Old', 'Help', 'Data'] })
    expect(await readBook(bookOf(TABLE), Row, { sheet: { name: 'Orders' } })).toMatchObject([
      { code: 'missingTab', params: { name: 'Orders', found: ['Data'] } },
    ])
  })

  it("is not followed by another table's sequel, nor held to the limits of its neighbours", async () => {
    expect(await reading({ A: TABLE, 'B (continued 2)': other })).toMatchObject({
      ids: [1],
      ignored: ['B (continued 2)'],
    })
    const file = zipOf(partsOf({ Help: [['a'.repeat(3000)]], Data: TABLE }))
    expect(await readBook(file, Row, { maxItemBytes: 2048 })).toEqual(ADA)
  })

  it('is the closest where none has them, and its fault says what it lacks', async () => {
    const file = zipOf(partsOf({ Help: [['Read me']], Data: [['name']] }))
    expect(await readBook(file, Row)).toMatchObject([{ params: { columns: ['id'], found: ['name'] } }])
  })

  it('goes on in the next if that has its header, and is named as its sequel or follows a full one', async () => {
    const full = [TABLE[0], rowsXml([TABLE[1]]).replace('<row', '<row r="1048576"')]
    expect(await reading({ A: full, B: [...other, ['x', 'y']], C: other })).toMatchObject({
      ids: [1, 2],
      ignored: ['C'],
      faults: [{ row: 3, line: 1_048_579 }],
    })
    expect(await reading({ A: TABLE, 'A (continued 2)': other })).toMatchObject({ ids: [1, 2], ignored: [] })
    expect(
      await reading({
        A: full,
        B: [
          ['name', 'id'],
          ['Bob', 2],
        ],
      }),
    ).toMatchObject({ ids: [1], ignored: ['B'] })
  })
})
