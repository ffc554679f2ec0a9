import { Type } from '@sinclair/typebox'
import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { Row } from '../support/importing.js'
import { seeded } from '../support/seeded.js'
import { bookOf, noise, partsOf, readBook, relationsTo, text, zipOf } from '../support/workbooks.js'

const TABLE = [
  ['id', 'name'],
  [1, 'Ada'],
]
const PARTS = partsOf({ Data: TABLE })
const changed = (parts) => zipOf({ ...PARTS, ...parts })
const lastOf = async (file, options) => (await readBook(file, Row, options)).at(-1)

/** Changes the four bytes at this place in the directory's line for the first part, which is the worksheet. */
function withEntry(file, offset, change) {
  const at = file.indexOf('PK\x01\x02') + offset
  file.writeUInt32LE(change(file.readUInt32LE(at)), at)
  return file
}

/** So much of it, with enough noise between that it does not pack too well. */
const runOf = (unit, mebibytes) =>
  noise(2000 * mebibytes)
    .match(/.{2000}/g)
    .map((some) => unit.repeat(2 ** 20 / unit.length) + `<!--${some}-->`)
    .join('')

describe('a file that is no .xlsx is told what to do', () => {
  const compound = (stream) =>
    Buffer.concat([
      Buffer.from('d0cf11e0a1b11ae1', 'hex'),
      Buffer.alloc(22),
      Buffer.of(9),
      Buffer.alloc(609),
      Buffer.from(stream, 'utf16le'),
    ])
  it.each([
    ['xls', compound('Workbook'), 'save it as .xlsx'],
    ['encrypted', compound('EncryptedPackage'), 'has a password'],
    ['encrypted', withEntry(bookOf(TABLE), 8, (flags) => flags | 1), 'has a password'],
    ['ods', zipOf({ mimetype: 'a', 'content.xml': '<a/>' }), 'save it as .xlsx'],
    ['xlsb', changed({ '_rels/.rels': relationsTo(['officeDocument', 'xl/workbook.bin']) }), 'save it as .xlsx'],
    ['zip', zipOf({ 'orders.csv': 'id,name' }), 'unpack it'],
    [
      'zip',
      zipOf({ '_rels/.rels': relationsTo(['officeDocument', 'a.xml']), 'a.xml': '<document/>' }),
      'is no workbook',
    ],
  ])('as %s', async (type, file, words) => {
    expect(await lastOf(file)).toMatchObject({
      code: 'fileType',
      params: { type },
      detail: expect.stringContaining(words),
    })
  })
})

describe('a damaged workbook', () => {
  it('is refused wherever it was cut', async () => {
    const file = bookOf(TABLE)
    for (let length = 4; length < file.length; length += 7)
      expect(await readBook(file.subarray(0, length), Row)).toMatchObject([{ code: 'truncated' }])
  })

  it('gives a fault or the right rows, whichever byte has changed', async () => {
    const file = bookOf(TABLE)
    const property = fc.asyncProperty(
      fc.integer({ min: 4, max: file.length - 1 }),
      fc.integer({ min: 1, max: 255 }),
      async (at, bits) => {
        const got = await readBook(
          file.map((byte, index) => (index === at ? byte ^ bits : byte)),
          Row,
        )
        expect(got).toMatchObject(got[0].code ? [{ in: 'body' }] : [{ id: 1, name: 'Ada' }])
      },
    )
    await fc.assert(property, seeded(500))
  })

  it("throws where damage has changed the header of a table's second worksheet", async () => {
    const { 'xl/s1.xml': sequel, ...rest } = partsOf({
      A: TABLE,
      'A (continued 2)': [['ie', 'name'], ...Array(5000).fill(TABLE[1])],
    })
    const file = withEntry(zipOf({ 'xl/s1.xml': sequel, ...rest }), 16, (crc) => crc - 1)
    expect(await readBook(file, Row)).toMatchObject([{ id: 1 }, { code: 'syntax' }])
  })

  it('throws after its first rows if only its checksum shows it', async () => {
    const file = bookOf([TABLE[0], ...Array(5000).fill(TABLE[1])])
    const got = await readBook(
      withEntry(file, 16, (crc) => crc - 1),
      Row,
      { maxSkipped: Infinity },
    )
    expect([got[0], got.at(-1)]).toMatchObject([{ id: 1 }, { code: 'syntax', params: { of: 'workbook' } }])
  })

  it.each([
    [
      'a DOCTYPE',
      changed({ 'xl/strings.xml': '<!DOCTYPE a [<!ENTITY b SYSTEM "strings.txt">]><sst><si><t>&b;</t></si></sst>' }),
    ],
    ['XML that is not well formed', bookOf([TABLE[0], [1, text('&b;')]])],
    [
      'XML that is not well formed',
      changed({ 'xl/s0.xml': PARTS['xl/s0.xml'].replace('</sheetData></worksheet>', '') }),
    ],
    ['text that is not valid', changed({ 'xl/strings.xml': Buffer.from('<sst><si><t>\xe9</t></si></sst>', 'latin1') })],
    [
      'a part that is missing',
      changed({ 'xl/_rels/workbook.xml.rels': relationsTo(['worksheet', '../../../package.json']) }),
    ],
    ['a part that is missing', changed({ 'xl/styles.xml': undefined })],
    ['two parts of one name', changed({ 'XL/S0.xml': '<a/>' })],
    ['not those that were saved', withEntry(bookOf(TABLE), 24, () => 10)],
    ['a cell whose text is missing', bookOf([TABLE[0], [1, '<c t="s"><v>0</v></c>']])],
    ['two cells in one place', bookOf([TABLE[0], [1, '<c r="A2"><v>2</v></c>']])],
    ['a row that is out of place', bookOf([...TABLE, '<row r="2"/>'])],
    ['a cell that is out of place', bookOf([TABLE[0], ['<c r="XFE2"/>']])],
  ])('is refused for %s', async (words, file) => {
    expect(await lastOf(file)).toMatchObject({ code: 'syntax', detail: expect.stringContaining(words) })
  })
})

describe('a small workbook with no end', () => {
  const many = (length, entryOf) => Object.fromEntries(Array.from({ length }, (_, index) => entryOf(index)))
  it.each([
    ['bytes', () => withEntry(bookOf(TABLE), 24, () => 2 ** 31)],
    ['bytes', () => changed({ 'xl/strings.xml': `<sst>${runOf('<si/>', 17)}</sst>` })],
    ['bytes', () => bookOf([TABLE[0], [1, text('a'.repeat(2 ** 21))]])],
    ['bytes', () => bookOf([TABLE[0], [1, text('a<!---->'.repeat(2 ** 20 + 1))]])],
    ['blankBytes', () => bookOf([...TABLE, runOf('<a/>', 32)])],
    ['blankBytes', () => bookOf([...TABLE, '<row><c r="XFD1" t="str"><v> </v></c></row>'.repeat(20_000)])],
    ['rows', () => bookOf([...TABLE, '<row/>'.repeat(2 ** 20)])],
    ['styles', () => bookOf(TABLE, { formats: Array(2 ** 17).fill(0) })],
    ['parts', () => changed(many(10_000, (index) => [index, '']))],
    ['tabs', () => zipOf(partsOf(many(1001, (index) => [`S${index}`, []])))],
    ['levels', () => bookOf([...TABLE, '<a>'.repeat(100)])],
  ])('is refused for its %s', async (of, fileOf) => {
    expect(await lastOf(fileOf())).toMatchObject({ code: 'tooMany', params: { of } })
  })

  it('is refused for a row that names a long text again and again', async () => {
    const file = bookOf([['a'], Array(40).fill('<c t="s"><v>0</v></c>')], {
      strings: `<si><t>${'a'.repeat(30_000)}</t></si>`,
    })
    expect(await readBook(file, Type.Object({ a: Type.String() }))).toMatchObject([{ status: 413 }])
  })
})
