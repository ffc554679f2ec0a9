import { Type } from '@sinclair/typebox'
import { parse } from 'csv-parse/sync'
import fc from 'fast-check'
import { csv, route } from 'headgate'
import { describe, expect, it } from 'vitest'
import { seeded } from '../support/seeded.js'
import { adapters, handlers, serve } from '../support/serve.js'

describe.each([...adapters, ...handlers])('CSV on $name', (adapter) => {
  async function download(items, format = 'csv', item) {
    const server = await serve(adapter, { formats: [format], item, stream: () => items })
    return { server, ...(await server.send()) }
  }
  const Row = Type.Object({ id: Type.Integer(), note: Type.Optional(Type.String()) })

  it('follows RFC 4180', async () => {
    const { text, headers } = await download([
      { a: 'x,y', 'b"': 'say "hi"\r\nbye' },
      { a: ' é ', 'b"': '' },
    ])
    expect(text).toBe('a,"b"""\r\n"x,y","say ""hi""\r\nbye"\r\n é ,\r\n')
    expect(headers['content-type']).toBe('text/csv; charset=utf-8')
  })

  it('writes each kind of value', async () => {
    const row = { none: null, at: new Date(0), nested: { a: [1, 'x'] }, yes: false, n: -1.5, big: -(2n ** 64n) }
    expect(parse((await download([row])).text)[1]).toEqual([
      '',
      '1970-01-01T00:00:00.000Z',
      '{"a":[1,"x"]}',
      'false',
      '-1.5',
      '-18446744073709551616',
    ])
  })

  it('takes its columns from item, also for an empty export', async () => {
    expect(
      (
        await download(
          [
            { id: 1, secret: 2 },
            { note: 'x', id: 2 },
          ],
          'csv',
          Row,
        )
      ).text,
    ).toBe('id,note\r\n1,\r\n2,x\r\n')
    expect((await download([], 'csv', Row)).text).toBe('id,note\r\n')
    expect(await download([])).toMatchObject({ status: 200, text: '', complete: true })
  })

  it('fails rather than lose a key that the first item lacked', async () => {
    const { text, complete, server } = await download([
      { a: 1, constructor: 2 },
      { a: 3, b: undefined },
      { a: 4, b: 5 },
    ])
    expect([text, complete]).toEqual(['a,constructor\r\n1,2\r\n3,\r\n', false])
    expect((await server.logs.at(0)).err.message).toContain('The key "b" has no CSV column')
  })

  it.each([[1], [[1]], [new Map()], [{ a: Number.NaN }], [{ a: new Date(Number.NaN) }]])(
    'cannot write %o',
    async (item) => {
      expect((await download([item])).status).toBe(500)
    },
  )

  const formulas = ['=1+1', '+1', '-1+2', '-1e3', '-', '-2.50\n', '@SUM(A1)', '\t=1', '\r=1', ' =1', '＝1']

  it('keeps text from running as a formula, in the header too', async () => {
    const { text } = await download([...formulas, -1, 'a=b'].map((value) => ({ '=key': value })))
    expect(parse(text).flat()).toEqual(["'=key", ...formulas.map((formula) => `'${formula}`), '-1', 'a=b'])
  })

  it.each([undefined, Type.Object({ total: Type.String(), file: Type.Uint8Array() })])(
    'leaves a decimal alone, and writes bytes as base64 (%#)',
    async (item) => {
      expect((await download([{ total: '-2.50', file: Buffer.from('é') }], 'csv', item)).text).toBe(
        'total,file\r\n-2.50,w6k=\r\n',
      )
    },
  )

  it('names the column of a value that it cannot write', async () => {
    const { server } = await download([{ total: Number.NaN }])
    expect((await server.logs.at(0)).err.message).toBe('JSON cannot carry NaN, in the column "total"')
  })

  it('takes options', async () => {
    const format = csv({ columns: ['b', 'a'], delimiter: ';', bom: true, escapeFormulas: false })
    expect((await download([{ a: '=1,2', b: 'x;y', c: 3 }], format)).text).toBe('\ufeffb;a\r\n"x;y";=1,2\r\n')
  })

  it('keeps a row of one empty cell', async () => {
    expect(parse((await download([{ a: null }, { a: 1 }])).text, { skip_empty_lines: true })).toEqual([
      ['a'],
      [''],
      ['1'],
    ])
  })
})

it('any text reads back through csv-parse', () => {
  const cell = fc.string({ unit: fc.constantFrom('"', ',', ';', '\t', '\r', '\n', ' ', 'a', '😀', '=') })
  fc.assert(
    fc.property(fc.array(fc.tuple(cell, cell)), fc.constantFrom(',', ';', '\t'), (rows, delimiter) => {
      const encoder = csv({ delimiter, escapeFormulas: false }).encoder({ columns: ['a', 'b'] })
      const text = encoder.start() + rows.map(([a, b]) => encoder.item({ a, b })).join('')
      expect(parse(text, { delimiter })).toEqual([['a', 'b'], ...rows])
    }),
    seeded(300),
  )
})

it.each([
  [{ delimiter: '"' }, 'csv(): delimiter must be one character'],
  [{ columns: [] }, 'csv(): columns must be a list of keys'],
  [{ separator: ';' }, 'csv(): unknown key "separator"'],
  [{ columns: ['idd'] }, 'GET /: formats: the column "idd" would always be empty'],
])('csv(%j) is refused at start-up', (options, message) => {
  const item = Type.Object({ id: Type.Integer() })
  expect(() => route({ method: 'GET', path: '/', item, formats: [csv(options)], stream: () => [] })).toThrow(message)
})
