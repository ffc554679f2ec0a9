import { Type } from '@sinclair/typebox'
import { describe, expect, it } from 'vitest'
import { z } from 'zod3'
import { bytewise, fault, read, Row } from '../support/importing.js'

const nullable = (schema) => Type.Union([schema, Type.Null()])
const Sale = Type.Object({ orderId: Type.Integer(), name: Type.String(), total: Type.Number() })
const SALES = [
  { orderId: 1, name: 'Zoë', total: 12.5 },
  { orderId: 2, name: '5 €', total: 3 },
]
const CLEAN = 'orderId,name,total\n1,Zoë,12.5\n2,5 €,3\n'
const utf16 = (text) => Buffer.from(text, 'utf16le')

describe.each([
  ['in one chunk', (file) => [file]],
  ['cut at every byte', bytewise],
])('CSV %s', (_name, cut) => {
  it.each(
    Object.entries({
      'a BOM': `\ufeff${CLEAN}`,
      'UTF-16 and tabs': utf16(`\ufeff${CLEAN.replaceAll(',', '\t')}`),
      'UTF-16 BE and no BOM': utf16(CLEAN).swap16(),
      'mixed line ends, and none at the end': 'orderId,name,total\r1,Zoë,12.5\r\n2,5 €,3',
      'semicolons and a decimal comma': CLEAN.replaceAll(',', ';').replace('.', ','),
      'a sep= line': `sep=:\r\n${CLEAN.replaceAll(',', ':')}`,
      'a title': `Sales of 3" pipes; by name\nName,,\n\n${CLEAN}`,
      'blank rows': `\n,,\n${CLEAN.replaceAll('\n', '\n\n , ,\n')}\x1a`,
      'other headers': 'TOTAL , Order ID,"Na\nme",Note\n12.5,1,Zoë,x\n3,2,5 €,\n',
      'a space after each comma': 'orderId, name, total\n1, "Zoë", 12.5\n2, 5 €, 3',
      'every cell quoted, and empty columns': CLEAN.replace(/[^,\n]+/g, '"$&"').replace(/(.)\n/g, '$1,,\n'),
    }),
  )('gives the same rows with %s', async (_how, file) => {
    expect(await read(Sale, 'csv', cut(file))).toEqual(SALES)
  })

  it('reads a declared legacy charset', async () => {
    const file = Buffer.from(CLEAN.replace('€', '\x80'), 'latin1')
    expect(await read(Sale, 'text/csv; charset=windows-1252', cut(file))).toEqual(SALES)
    expect(await read(Sale, 'csv', cut(file))).toEqual([
      fault(/^# is not valid UTF-8.*save it as "CSV UTF-8" \(line 2\)/),
    ])
  })

  it('counts the lines of the file, titles and line breaks in cells too', async () => {
    const file = 'Title\r\n\r\nid,name\r\n1,"a\r\nb\nc"\r\n\r\n,\r\nx,"\r\n"\r\ny,\r\n'
    expect(await read(Row, 'csv', cut(file))).toEqual([
      { id: 1, name: 'a\r\nb\nc' },
      fault(/^#\/1\/id .*line 9/, /^#\/2\/id .*line 11/),
    ])
  })

  const first = { id: 1, name: 'a' }
  it.each([
    ['id,name\n1,a\n2,"b\n3,c\n', [first, fault(/quote that is never closed.*line 3/)]],
    ['id,name\n1,a\n2,"3" pipe"\n', [first, fault(/quote in the middle.*line 3/)]],
    ['id,name\n1,a\n2\n3,b,c', [first, fault(/^#\/1 has 1 of the header's 2 cells/, /^#\/2 has 3 cells/)]],
    ['Title\nid,nmae\n1,a', [fault(/lacks the column "name".*line 2/)]],
    ['1,a\n2,b', [fault(/has no header.*"id", "name"/)]],
    ['', [fault(/has no header/)]],
    // As `curl -d @file` sends it, without its line breaks.
    ['id,name,stock1,a,72,b,9', [fault(/is all on one line.*--data-binary/)]],
    ['id;name;price;at1;a;1.200,50 €;x', [fault(/is all on one line/)]],
    ['id,name,at,note1,a,2025-01-31T09:30:00Z,x', [fault(/is all on one line/)]],
    ['name,ida,1b,2', [fault(/is all on one line.*--data-binary/)]],
    ['id,name,ID\n1,a,2', [fault(/same name in columns 1 and 3/)]],
    ['1,a\nid,name\n2,b', [fault(/has a row above its header.*line 1/)]],
    ['PK\x03\x04', [fault(/save the sheet as CSV/)]],
  ])('refuses %j', async (file, expected) => {
    expect(await read(Row, 'csv', cut(file))).toEqual(expected)
  })

  it('takes a header alone for no rows, with or without its line end', async () => {
    for (const file of ['id,name,stock', 'id,name,2025,2025-01', 'id,name,7\n'])
      expect(await read(Row, 'csv', cut(file))).toEqual([])
  })

  it.each([
    ['name;v\na;1.234\nb;2.5', [1.234, 2.5]],
    ['name;v\na;1.234\nb;7', [fault(/^#\/0\/v is ambiguous.*line 2/)]],
    ['name;v\na;1.234\nb;2,5', [1234, 2.5]],
    ['name,v\na,"2,5"\nb,1.234', [2.5, 1234]],
    ['name\tv\na\t1.234\nb\t2,5', [1234, 2.5]],
    ['name\tv\na\t1.234\nb\t1.234.567', [1234, 1_234_567]],
    ['name\tv\tvat\na\t1.234\t12,5', [1234]],
  ])('reads a point before three digits by the rest of the file: %j', async (file, expected) => {
    const found = await read(Type.Object({ name: Type.String(), v: Type.Number() }), 'csv', cut(file))
    expect(found.map((row) => row.v ?? row)).toEqual(expected)
  })
})

const [NUMBER, INTEGER, TEXT] = [Type.Number(), Type.Integer(), Type.String()]
const [DAY, TIME] = [Type.String({ format: 'date' }), Type.String({ format: 'date-time' })]

it.each([
  ...[
    ['1,5', 1.5],
    ['0,234', 0.234],
    ['1234,567', 1234.567],
    ['1.234', 1.234],
    ['1,234.5', 1234.5],
    ['1.234,5', 1234.5],
    ['1,234,567', 1_234_567],
    ['1.234.567', 1_234_567],
    ['−1\u202f234,567', -1234.567],
    ["1'234.50", 1234.5],
    ['12,34,567', 1_234_567],
    [' 1,5E-03 ', 0.0015],
    ['1,234', /ambiguous/],
    ['1,23,4', /must be a number/],
    ['1.234.5', /must be a number/],
    ['$5', 5],
    ['5%', /is a percentage/],
  ].map((pair) => [NUMBER, ...pair]),
  ...[
    ['1,234', 1234],
    ['1 000', 1000],
    ['7.00', 7],
    ['-0', 0],
    ['1,000', /ambiguous/],
    ['1.000', /ambiguous/],
    ['1,5', /no fraction/],
    ['1.23457E+11', /rounded/],
    ['1.23E+05', /rounded/],
    ['4.000123412341240E+15', /rounded/],
    ['7E+00', 7],
    ['-1.20E+02', -120],
    ['4,006381333931E+12', 4_006_381_333_931],
    ['7.5E+00', /no fraction/],
    ['A1E+11', /must be an integer/],
    ['9007199254740993', /more digits/],
    ['', /is required/],
  ].map((pair) => [INTEGER, ...pair]),
  ...[
    '2025/1/31',
    '31.1.2025',
    '31/01/2025',
    '1/31/2025',
    '31-Jan-2025',
    'January 31, 2025',
    '20250131',
    '2025-01-31 00:00:00',
    '1/31/2025 12:00 AM',
  ].map((cell) => [DAY, cell, '2025-01-31']),
  ...[
    ['03.04.2025', '2025-04-03'],
    ['4/4/2025', '2025-04-04'],
    ['03/04/2025', /ambiguous.*2024-01-31/],
    ['31/01/25', /two digits/],
    ['30/02/2025', /must be a date/],
    ['2025-01-31 09:00', /must be a date/],
    ['45688', /must be a date/],
  ].map((pair) => [DAY, ...pair]),
  [TIME, '2025-01-31 09:30:00.5+02', '2025-01-31T09:30:00.5+02:00'],
  [TIME, '2025-01-31 09:30:00-0330', '2025-01-31T09:30:00-03:30'],
  [TIME, '1/31/2025 12:05 AM UTC', '2025-01-31T00:05:00Z'],
  [TIME, '1/31/2025 9:30 PM UTC', '2025-01-31T21:30:00Z'],
  [TIME, '2025-01-31 09:30', /with a time zone/],
  [Type.Boolean(), ' TRUE', true],
  [Type.Union([Type.Literal('open'), Type.Literal('paid')]), 'Paid ', 'paid'],
  [Type.Union([Type.Literal(1), Type.Literal(2)]), '2', 2],
  [Type.Object({ a: Type.Array(INTEGER) }), '{"a":[1]}', { a: [1] }],
  [Type.Object({ a: Type.Array(INTEGER) }), '{"a":[1}', /is not valid JSON: expected "," or "]" \(line 2\)$/],
  [Type.Object({ a: Type.Array(INTEGER) }), '{"a":[9007199254740993]}', /\/a\/0 has more digits/],
  [Type.Array(INTEGER), '1,2', /written as JSON/],
  [Type.Array(INTEGER), '{1,2}', /written as JSON, such as \[1,2]/],
  [Type.Array(TEXT), '{red,blue}', /written as JSON, such as \["a","b"]/],
  ...[' 007 ', '1,5', 'null', "'tis", '', '03/04/2025'].map((cell) => [TEXT, cell, cell]),
  [TEXT, "'+49 30", '+49 30'],
  [nullable(TEXT), '', null],
  [nullable(NUMBER), ' ', null],
  [nullable(NUMBER), '1,5', 1.5],
  [nullable(DAY), '31.01.2025', '2025-01-31'],
  [Type.Optional(TEXT), '', undefined],
  [Type.Integer({ default: 4 }), '', 4],
  [Type.Unknown(), '12', '12'],
])('a cell of %j that holds %j gives %s', async (schema, cell, expected) => {
  const [row] = await read(Type.Object({ id: INTEGER, v: schema }), 'csv', `id,v\n1,"${cell.replaceAll('"', '""')}"`)
  expect(row).toEqual(expected instanceof RegExp ? fault(expected) : { id: 1, v: expected })
})

it.each([
  [
    Type.Object(Row.properties, { additionalProperties: false }),
    'id,name,note\n',
    [fault(/column 3 that is not allowed/)],
  ],
  [Type.Record(TEXT, INTEGER), 'a;b c\n1;2', [{ a: 1, 'b c': 2 }]],
  [Type.Record(TEXT, INTEGER), '__proto__\n1', [fault(/__proto__/)]],
  [Type.Object({ a_b: INTEGER, aB: INTEGER }), 'aB,a_b\n1,2', [{ aB: 1, a_b: 2 }]],
  [Type.Object({ name: TEXT }), 'Name\na;b\n', [{ name: 'a;b' }]],
  [z.object({ n: z.coerce.number() }), 'n,other\n1,2', [{ n: 1 }]],
  [
    Type.Union([
      Type.Object({ kind: Type.Literal('a'), v: INTEGER }),
      Type.Object({ kind: Type.Literal('b'), v: TEXT, w: TEXT }),
    ]),
    'kind,v,w\na,1,\nb,1,2\na,x,',
    [{ kind: 'a', v: 1 }, { kind: 'b', v: '1', w: '2' }, fault(/^#\/2\/v must be an integer/)],
  ],
])('columns follow the schema: %#', async (item, file, expected) => {
  expect(await read(item, 'csv', file)).toEqual(expected)
})

const Person = Type.Object({ name: TEXT, city: Type.Optional(TEXT) })
const Line = Type.Object({ name: TEXT, total: NUMBER })

it.each([
  [Person, 'name,city\nSmith, John,', [fault(/has 3 cells, but the header names 2/)]],
  [Line, 'name,total\nValve,12,', [{ name: 'Valve', total: 12 }]],
  [Line, 'name,total,\nValve,12,5', [fault(/has 3 cells, but the header names 2/)]],
  [
    Line,
    'name,total\nTotal,0.1\nPump,0.2\nTotal,0.3',
    [{ name: 'Total', total: 0.1 }, { name: 'Pump', total: 0.2 }, fault(/row of totals.*line 4/)],
  ],
  [Line, ',name,total\n0,Valve,12', [{ name: 'Valve', total: 12 }]],
  [Line, 'Valve,"1,234"\nname,total\nPump,2', [fault(/row above its header/)]],
  [Line, 'Exported by,Ada\nname,total\nPump,2', [{ name: 'Pump', total: 2 }]],
  [
    Type.Object({ email: Type.String({ format: 'email' }) }),
    'ann@example.com\nemail\nzed@example.com',
    [fault(/row above its header/)],
  ],
  [Person, 'Customers,\nname,city\nAnn,Rome\n,', [{ name: 'Ann', city: 'Rome' }]],
  [
    Person,
    'name,city\nAnn,Rome\n\ufeffName,City\nBob,Oslo',
    [{ name: 'Ann', city: 'Rome' }, fault(/second header.*line 3/)],
  ],
  [Person, 'Name,Q1\n\nname,town\nAnn,Rome', [fault(/second header/)]],
  [Type.Record(TEXT, TEXT), 'Orders,,\na,b,c', [fault(/has 3 cells, but the header names 1/)]],
  [Type.Object({ name: TEXT }), 'name\r\n""\r\n\r\n \r\n', [{ name: '' }, { name: ' ' }]],
])('no cell moves, and no row is lost or made up: %#', async (item, file, expected) => {
  expect(await read(item, 'csv', file)).toEqual(expected)
})

it('a fault within a cell of JSON is the only one, also in a union', async () => {
  const kindOf = (kind) => Type.Object({ kind: Type.Literal(kind), ids: Type.Array(INTEGER) })
  const rows = await read(Type.Union([kindOf('a'), kindOf('b')]), 'csv', 'kind,ids\nb,[9007199254740993]\n')
  expect(rows).toEqual([fault(/^#\/0\/ids\/0 has more digits/)])
})

it('items that are not objects have no CSV', async () => {
  await expect(read(INTEGER, 'csv', '1')).rejects.toMatchObject({ status: 415 })
})

it.each(['n,v\n"15,000",2.5', 'n;v\n15.000;2,5'])(
  'round thousands are grouped where the file shows its decimal sign: %j',
  async (file) => {
    expect(await read(Type.Object({ n: INTEGER, v: NUMBER }), 'csv', file)).toEqual([{ n: 15_000, v: 2.5 }])
  },
)

it('refuses a long file that has lost its line breaks', async () => {
  expect(await read(Row, 'csv', `id,name${'1,a'.repeat(30_000)}`)).toEqual([fault(/is all on one line/)])
})
