import { Type } from '@sinclair/typebox'
import { previewRows } from 'headgate'
import { xlsx } from 'headgate/xlsx'
import { describe, expect, it } from 'vitest'
import { z } from 'zod'
import { collect } from '../support/waiting.js'
import { bodyOf, bookOf, readBook, text } from '../support/workbooks.js'

const [Day, Time, Decimal] = ['date', 'date-time', 'decimal'].map((format) => Type.String({ format }))
const [Text, Count, Amount] = [Type.String(), Type.Integer(), Type.Number()]
const BERLIN = { locale: 'de-DE', timeZone: 'Europe/Berlin' }

/** The value of one cell, or its fault. */
async function valueOf(cell, schema, { header = 'a', sheet = BERLIN, ...book } = {}) {
  const [entry] = await readBook(
    bookOf(
      [
        [header, 'b'],
        [cell, 'b'],
      ],
      book,
    ),
    Type.Object({ a: schema }),
    { sheet },
  )
  return entry.code ? entry : entry.a
}
const styled = (value, format, schema, options) =>
  valueOf(`<c s="1"><v>${value}</v></c>`, schema, { formats: [format], ...options })

describe('text in a workbook', () => {
  it.each([
    ['shared', '<c t="s"><v>1</v></c>', 'b & c'],
    ['rich, with a phonetic run', '<c t="s"><v>2</v></c>', '山田 太郎'],
    ['shared and empty', '<c t="s"><v>0</v></c>', ''],
    [
      'inline and rich',
      '<c t="inlineStr"><is>\n <r><rPr><b/></rPr><t>a</t></r>\n <r><t xml:space="preserve"> b </t></r>\n</is></c>',
      'a b ',
    ],
    ['of a formula', '<c t="str"><f>A1&amp;"x"</f><v>ax</v></c>', 'ax'],
    ['of a formula that gives none', '<c t="str"><f>""</f><v></v></c>', ''],
    ['as a result with no formula', '<c t="str"><v> x</v></c>', ' x'],
    ['in CDATA', text('<![CDATA[<&amp;]]>b<!-- c -->'), '<&amp;b'],
    ['with entities and escapes', text('&#x1F600;&#13;_x0009__x005F_x0041_\r\n'), '😀\r\t_x0041_\n'],
    ['that CSV would take for guarded', text("'=1"), "'=1"],
    ['that CSV would take for a formula', text('="007"'), '="007"'],
    ['that CSV would take for a rounded id', text('4.00638E+12'), '4.00638E+12'],
  ])('is read %s', async (_name, cell, value) => {
    const strings =
      '<si><t/></si><si><t>b &amp; c</t></si><si><r><t>山田</t></r><r><t> 太郎</t></r><rPh><t>ヤマダ</t></rPh></si>'
    expect(await valueOf(cell, Text, { strings })).toBe(value)
  })

  it('is converted as in CSV, by the locale', async () => {
    expect([await valueOf('1.200,50 €', Decimal), await valueOf('31.01.25', Day)]).toEqual(['1200.50', '2025-01-31'])
  })
})

describe('a number in a workbook', () => {
  it.each([
    ['1.234', 0, Amount, 1.234],
    ['1952.0', 0, Count, 1952],
    ['1952.0', 0, Text, '1952'],
    ['4.006381333931E12', 0, Text, '4006381333931'],
    ['12345678901234567891', 0, Text, '12345678901234567891'],
    ['1067', '00000', Text, '01067'],
    ['612345678', '0#" "##" "##" "##" "##', Text, '0612345678'],
    ['1067', '00000', Count, 1067],
    ['1067', '#,##0.00', Text, '1067'],
    ['12.5', '#,##0.00\\ "€"', Decimal, '12.50'],
    ['12.505', 2, Decimal, '12.505'],
    ['19.989999999999998', 0, Decimal, '19.99'],
    ['0.30000000000000004', 0, Decimal, '0.3'],
    ['0.30000000000000004', 0, Amount, 0.1 + 0.2],
    ['3.0000000000000004', 0, Count, 3],
    ['0.79', 9, Amount, 0.79],
    ['1', 0, Type.Boolean(), true],
    ['20250131', 0, Day, '2025-01-31'],
    ['7', 0, Type.Array(Text), ['7']],
    ...['[$CHF]\\ #,##0', '0 "days"', '0\\h', '[Red]General', '0.0E+00', '#,##0 DM', '_-* #,##0_-;[>5]0', '@'].map(
      (format) => ['45000', format, Amount, 45_000],
    ),
  ])('%s under the format %s is read', async (value, format, schema, expected) => {
    expect(await styled(value, format, schema)).toEqual(expected)
  })

  it('is in percent where its header says so', async () => {
    const header = 'A (%)'
    expect([await styled(0.57, '0.0%', Amount, { header }), await styled(57, 0, Amount, { header })]).toEqual([57, 57])
  })

  it.each([
    ['9007199254740993', Count, { code: 'precision' }],
    ['1.23456789012346E+018', Text, { code: 'damaged', params: { kind: 'rounded' } }],
    ['4111111111111110', Text, { code: 'damaged', params: { kind: 'rounded' } }],
    ['1.5', Count, { code: 'type' }],
    ['45000', Day, { code: 'damaged', params: { kind: 'serial' } }],
  ])('%s is a fault where it would change', async (value, schema, fault) => {
    expect(await styled(value, 0, schema)).toMatchObject(fault)
  })

  it('may share a column of codes with text, under Zod too', async () => {
    const file = bookOf([['code'], [12], ['A-1'], ['007']])
    expect(await readBook(file, z.object({ code: z.string() }))).toEqual([
      { code: '12' },
      { code: 'A-1' },
      { code: '007' },
    ])
  })
})

describe('a day or a time in a workbook', () => {
  it.each([
    [45_688, 14, Day, '2025-01-31'],
    [45_688, 31, Day, '2025-01-31'],
    [45_688, '[$-F800]dddd\\,\\ mmmm\\ dd\\,\\ yyyy', Text, '2025-01-31'],
    [45_688.7, 'DD.MM.YY;@', Day, '2025-01-31'],
    [45_688.395_833_333_33, 22, Time, '2025-01-31T08:30:00.000Z'],
    [45_688.395_839_12, 'yyyy-mm-dd hh:mm:ss.000', Time, '2025-01-31T08:30:00.500Z'],
    [0.395_833_333_333_333_3, 20, Text, '09:30:00'],
    [1.145_833_333_333_333_3, '[h]:mm', Text, '27:30:00'],
    [1, 'h:mm AM/PM', Text, '24:00:00'],
    [45_688.5, 'yyyy-mm-dd hh:mm:ss\\.000', Text, '2025-01-31 12:00:00'],
    [45_688, '[=0]"";dd/mm/yyyy', Text, '2025-01-31'],
    [1, 14, Day, '1900-01-01'],
    [59, 14, Day, '1900-02-28'],
    [61, 14, Day, '1900-03-01'],
    [-1, 14, Day, '1899-12-29'],
  ])('%s under the format %s is read', async (value, format, schema, expected) => {
    expect(await styled(value, format, schema)).toBe(expected)
  })

  it.each([
    ['1', '2029-02-01'],
    ['true', '2029-02-01'],
    ['false', '2025-01-31'],
  ])('counts by date1904="%s"', async (flag, day) => {
    expect(await styled(45_688, 14, Day, { properties: `<workbookPr date1904="${flag}"/>` })).toBe(day)
  })

  it('may be ISO text, as in a strict file', async () => {
    expect(await valueOf('<c t="d"><v>2025-07-04T09:30:00.2499999</v></c>', Time)).toBe('2025-07-04T07:30:00.250Z')
    expect(await valueOf('<c t="d"><v>2025-02-30</v></c>', Day)).toMatchObject({ code: 'format' })
  })

  it('is on the clock of UTC with no zone, or under a header that says so', async () => {
    const times = [
      await styled(45_688.5, 22, Time, { sheet: {} }),
      await styled(45_688.5, 22, Time, { header: 'A (UTC)' }),
    ]
    expect(times).toEqual(Array(2).fill('2025-01-31T12:00:00.000Z'))
  })

  it.each([
    ['29 February 1900', 60, 14, Day, 'format'],
    ['a time in a column of days', 45_688.5, 22, Day, 'format'],
    ['a day in a column of numbers', 45_688, 14, Amount, 'type'],
    ['a time that the clocks skipped', 45_746.1, 22, Time, 'skippedTime'],
    ['a time that they repeated', 45_592.1, 22, Time, 'ambiguous'],
    ['a time under the name of another zone', 45_688.5, 22, Time, 'ambiguous', 'A (PST)'],
  ])('is a fault as %s', async (_name, value, format, schema, code, header) => {
    expect(await styled(value, format, schema, { header })).toMatchObject({ code, row: 2 })
  })
})

describe('a formula in a workbook', () => {
  it('gives its saved result, even 0 or false', async () => {
    expect(await valueOf('<c r="A2"><f t="shared" si="0"/><v>0</v></c>', Count)).toBe(0)
    expect(await valueOf('<c t="b"><f>1&gt;2</f><v>0</v></c>', Type.Boolean())).toBe(false)
  })

  it.each([
    ['<c t="e"><f>1/0</f><v>#DIV/0!</v></c>', { kind: 'formula', error: '#DIV/0!' }],
    ['<c r="A2"><f>1+1</f><v></v></c>', { kind: 'uncalculated' }],
    ['<c t="str"><f>B2</f></c>', { kind: 'uncalculated' }],
    [text('a_x0000_'), { kind: 'nul' }],
  ])('or another damaged cell is a fault of its row, even as text: %s', async (cell, params) => {
    expect(await valueOf(cell, Text)).toMatchObject({ code: 'damaged', params, row: 2, column: 'a' })
  })

  it("whose error is in the sheet's empty is no value", async () => {
    expect(
      await valueOf('<c t="e"><v>#N/A</v></c>', Type.Union([Amount, Type.Null()]), { sheet: { empty: ['#N/A'] } }),
    ).toBe(null)
  })
})

it('a preview, and a skipped row, show each cell as text', async () => {
  const cells = [
    1.5,
    '<c s="1"><v>45688</v></c>',
    '<c s="2"><v>7</v></c>',
    '<c s="3"><v>0.07</v></c>',
    '<c t="e"><v>#N/A</v></c>',
    '="1"',
  ]
  const [file, item] = [bookOf([Array.from('abcdef'), cells], { formats: [14, '000', 9] }), Type.Object({ a: Count })]
  const shown = ['1,5', '2025-01-31', '007', '7%', '#N/A', '="1"']
  expect(await previewRows(file, item, { formats: [xlsx()], sheet: BERLIN })).toEqual({
    header: Array.from('abcdef'),
    rows: [shown],
    columns: [{ key: 'a', title: 'a' }],
  })

  const [body, told] = [bodyOf(file, item, { sheet: BERLIN, maxSkipped: 1 }), []]
  body.onSkip((skipped) => told.push(skipped.cells))
  expect([await collect(body), told]).toEqual([[], [shown]])
})
