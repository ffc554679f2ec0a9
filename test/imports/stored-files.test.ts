import { Readable } from 'node:stream'
import { Type } from '@sinclair/typebox'
import { previewRows, readRows, upload } from 'headgate'
import { describe, expect, it } from 'vitest'
import { FILES, importing, Row, rows, TYPES } from '../support/importing.js'
import { fastify } from '../support/serve.js'
import { collect, outcome, rejection } from '../support/waiting.js'

const FILE = Buffer.from(FILES.csv(rows(3)))

/** A file with no end. */
function endless(line = '1,a\n') {
  function* chunks() {
    yield 'id,name\n'
    for (let count = 0; count < 1000; count++) yield line.repeat(1000)
    throw new Error('It was read too far')
  }
  return Readable.from(chunks(), { objectMode: false })
}

describe('readRows()', () => {
  it.each([
    ['a Buffer', () => FILE],
    ['a view into more bytes', () => new Uint8Array([0, ...FILE, 0]).subarray(1, -1)],
    ['an ArrayBuffer', () => new Uint8Array(FILE).buffer],
    ['a Blob', () => new Blob([FILE])],
    ['a web stream', () => new Blob([FILE]).stream()],
    ['a Node stream', () => Readable.from([FILE])],
  ])('reads %s', async (_name, source) => {
    expect(await collect(readRows(source(), Row))).toEqual(rows(3))
  })

  it.each(Object.keys(FILES))('gives the rows and the faults of an upload of %s', async (type) => {
    const file = FILES[type]([...rows(2), { id: 'x', name: 'a' }, ...rows(1)])
    const handler = async ({ body }) => ({ items: await collect(body), faults: body.faults, header: body.header })
    const server = await importing(fastify, { body: upload(Row, { maxSkipped: 1 }), handler })
    const stored = await handler({ body: readRows(Buffer.from(file), Row, { maxSkipped: 1, type: TYPES[type] }) })
    expect(stored).toEqual((await server.post(type, file)).json())
    expect(stored).toMatchObject({
      faults: [{ row: type === 'csv' ? 4 : 3 }],
      header: type === 'csv' ? ['id', 'name'] : [],
    })
  })

  it('closes the source when the loop is left, or throws', async () => {
    const [left, paged, bad] = [endless(), endless(), endless('x,a\n')]
    for await (const _row of readRows(left, Row)) break
    for await (const _page of readRows(paged, Row).pages(5)) break
    expect(await outcome(readRows(bad, Row))).toMatchObject([{ error: { status: 400 } }])
    expect([left.destroyed, paged.destroyed, bad.destroyed]).toEqual([true, true, true])
  })

  it("ends with its signal's reason, even while the source is silent", async () => {
    const [source, controller] = [new Readable({ read() {} }), new AbortController()]
    const reading = rejection(collect(readRows(source, Row, { signal: controller.signal })))
    setImmediate(() => controller.abort('enough'))
    expect([await reading, source.destroyed]).toEqual(['enough', true])
  })

  it("throws the source's own error, even one from before the loop", async () => {
    const [source, error] = [new Readable({ read() {} }), new Error('No such file')]
    const body = readRows(source, Row)
    await new Promise((resolve) => source.destroy(error).on('close', resolve))
    expect(await rejection(collect(body))).toBe(error)
  })

  it('names what it cannot use, and closes the source', () => {
    const source = endless()
    expect(() => readRows('orders.csv', Row)).toThrow('for a path give fs.createReadStream(path)')
    expect(() => readRows(source, Row, { locale: 'de' })).toThrow('unknown key "locale"')
    expect(source.destroyed).toBe(true)
  })
})

describe('previewRows()', () => {
  it('gives the header, twenty rows as text, and its guess, and closes the source', async () => {
    const source = endless('x\n\n')
    expect(await previewRows(source, Row)).toEqual({
      header: ['id', 'name'],
      rows: Array(20).fill(['x', '']),
      columns: [
        { key: 'id', title: 'id' },
        { key: 'name', title: 'name' },
      ],
    })
    expect(source.destroyed).toBe(true)
  })

  it('shows a file that could not be imported as it is', async () => {
    const file = Buffer.from('Report\n\nNr.;Name;Name\n1;Köln;="007"\n', 'latin1')
    expect(await previewRows(file, Row, { sheet: { locale: 'de-DE' } })).toEqual({
      header: ['Nr.', 'Name', 'Name'],
      rows: [['1', 'Köln', '007']],
      columns: [],
    })
  })

  it('guesses a list under which the file gives the same rows', async () => {
    const item = Type.Object({ id: Type.Integer(), dueOn: Type.String({ format: 'date' }) })
    const file = Buffer.from('Orders\nDue on,Note,ID\n2025-01-31,a,1\n')
    const { columns } = await previewRows(file, item)
    expect(await collect(readRows(file, item, { sheet: { columns } }))).toEqual([{ id: 1, dueOn: '2025-01-31' }])
  })

  it('guesses fields inside objects, by their keys and their titles', async () => {
    const size = Type.Object({ width: Type.Number(), height: Type.Number({ title: 'Höhe' }) })
    const item = Type.Object({ size, custom: Type.Record(Type.String(), Type.String()) })
    const file = Buffer.from('size.width,Höhe,Farbe,custom.note,other\n1,2,rot,a,b\n')
    const { columns } = await previewRows(file, item, { sheet: { titles: { 'custom.colour': 'Farbe' } } })
    expect(await collect(readRows(file, item, { sheet: { columns } }))).toEqual([
      { size: { width: 1, height: 2 }, custom: { colour: 'rot', note: 'a' } },
    ])
  })

  it('refuses what is no table', async () => {
    expect(await rejection(previewRows(Buffer.from('[]'), Row, { type: TYPES.json }))).toMatchObject({ status: 415 })
    expect((await rejection(previewRows(Buffer.from('%PDF-1'), Row))).problem.errors).toMatchObject([
      { code: 'fileType' },
    ])
  })
})
