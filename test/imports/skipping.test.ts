import { gzipSync } from 'node:zlib'
import { Type } from '@sinclair/typebox'
import { upload } from 'headgate'
import { describe, expect, it } from 'vitest'
import { FILES, importing, Row, rows } from '../support/importing.js'
import { adapters, fastify } from '../support/serve.js'
import { collect, latch, outcome } from '../support/waiting.js'

const CUT_OFF = 'The list of faults was cut off, so the file may have more'

/** The two ways to read, each as batches of what may be rejected. */
const WAYS = [
  [
    'one by one',
    async function* (body) {
      for await (const item of body) yield [item]
    },
  ],
  ['in pages', (body) => body.pages(3)],
]

const withBad = (count, ...bad) => rows(count).map((row) => (bad.includes(row.id) ? { ...row, id: 'x' } : row))
const pointers = (faults) => faults.map(({ pointer }) => pointer)

async function report({ body }) {
  const ids = (await collect(body)).map(({ id }) => id)
  return { ids, faults: body.faults, ignored: body.ignoredColumns }
}

/** Serves an import that gives each batch to `judge`, and answers with its faults. */
function judging(batchesOf, maxSkipped, judge, item = Row) {
  return importing(fastify, {
    body: upload(item, { maxSkipped }),
    async handler({ body }) {
      for await (const batch of batchesOf(body)) judge(body, batch)
      return body.faults
    },
  })
}

const skipping = (maxSkipped, adapter = fastify, item = Row) =>
  importing(adapter, { body: upload(item, { maxSkipped }), handler: report })

describe.each(Object.keys(FILES))('an upload of %s', (type) => {
  const fileOf = FILES[type]
  const faultAt = (index, field, detail, code = 'rejected', params = {}) => {
    const line = index + (type === 'csv' ? 2 : 1)
    const fault = {
      in: 'body',
      pointer: `#/${index}/${field}`,
      detail: `${detail} (line ${line})`,
      code,
      params,
      line,
      row: line,
    }
    return type === 'csv' ? { ...fault, column: field } : fault
  }
  const notInteger = (index) => faultAt(index, 'id', 'must be an integer', 'type', { types: ['integer'] })

  describe.each(adapters)('on $name', (adapter) => {
    it('leaves out as many bad items as maxSkipped allows, and is refused for one more', async () => {
      const server = await skipping(2, adapter)
      expect((await server.post(type, fileOf(withBad(5, 0, 4)))).json()).toEqual({
        ids: [1, 2, 3],
        faults: [notInteger(0), notInteger(4)],
        ignored: [],
      })
      const { status, detail, errors } = (await server.post(type, fileOf(withBad(6, 0, 2, 3, 5)))).json()
      expect([status, errors]).toEqual([400, [0, 2, 3, 5].map(notInteger)])
      expect(detail).toMatch(/\(and 3 more\)\. No more than 2 of the items can be left out$/)
      expect(server.complaints()).toEqual([])
    })

    it('throws when its sender leaves, however much may be skipped', async () => {
      const [begun, ended] = [latch(), latch()]
      const server = await importing(adapter, {
        body: upload(Row, { maxSkipped: 100 }),
        async handler({ body }) {
          async function* watched() {
            for await (const item of body) {
              begun.open()
              yield item
            }
          }
          ended.open(await outcome(watched()))
        },
      })
      const sender = server.begin(type)
      sender.request.write(fileOf(rows(500)).slice(0, -3))
      await begun
      sender.leave()
      expect((await ended).at(-1)).toEqual({ error: expect.any(Error) })
    })
  })

  it('skips nothing by default', async () => {
    const { errors, detail } = (await (await skipping()).post(type, fileOf(withBad(3, 1)))).json()
    expect(errors).toEqual([notInteger(1)])
    expect(detail).toBe(`body/1/id ${notInteger(1).detail}`)
  })

  it('counts an item with two faults once', async () => {
    const Strict = Type.Object({ id: Type.Integer(), name: Type.String({ maxLength: 2 }) })
    const server = await skipping(1, fastify, Strict)
    const { ids, faults } = (await server.post(type, fileOf([{ id: 'x', name: 'long' }, ...rows(1)]))).json()
    expect([ids, pointers(faults)]).toEqual([[0], ['#/0/id', '#/0/name']])
  })

  it('may have every item skipped, and then has no page', async () => {
    const pages = []
    const server = await judging(WAYS[1][1], 2, (_body, page) => pages.push(page))
    expect((await server.post(type, fileOf(withBad(2, 0, 1)))).json()).toEqual([0, 1].map(notInteger))
    expect(pages).toEqual([])
  })

  it('lists only the faults that the loop has passed', async () => {
    const counts = []
    const server = await judging(WAYS[0][1], 5, (body) => counts.push(body.faults.length))
    await server.post(type, fileOf(withBad(6, 1, 3, 4)))
    expect(counts).toEqual([0, 1, 3])
  })

  it.each([
    ['bytes that are no text', (file) => [Buffer.concat([Buffer.from(file), Buffer.of(0xff)])]],
    ['gzip that was cut', (file) => [gzipSync(file).subarray(0, -4), { headers: { 'content-encoding': 'gzip' } }]],
  ])('never skips %s', async (_what, spoil) => {
    const response = await (await skipping(100)).post(type, ...spoil(fileOf(withBad(3, 1))))
    expect(response.status).toBe(400)
  })

  it('says that its list of faults was cut off, only if it was', async () => {
    const server = await skipping(1)
    const refusalOf = async (count) => (await server.post(type, fileOf(withBad(count, ...Array(count).keys())))).json()
    const { errors, detail } = await refusalOf(300)
    expect(errors).toEqual(errors.map((_fault, index) => notInteger(index)))
    expect(detail).toContain(CUT_OFF)
    expect((await refusalOf(errors.length + 1)).detail).toContain(CUT_OFF)
    expect((await refusalOf(errors.length)).detail).not.toContain(CUT_OFF)
  })

  describe.each(WAYS)('read %s', (_way, batchesOf) => {
    const rejecting =
      (...ids) =>
      (body, batch) => {
        for (const row of batch.toReversed()) if (ids.includes(row.id)) body.reject(row, 'name', 'is taken')
      }
    const taken = (index) => faultAt(index, 'name', 'is taken')

    it('lists rejected and bad items together, in the order of the file', async () => {
      const server = await judging(batchesOf, 4, rejecting(0, 2, 6))
      const response = await server.post(type, fileOf(withBad(7, 1)))
      expect(response.json()).toEqual([taken(0), notInteger(1), taken(2), taken(6)])
    })

    it('counts an item that is rejected twice once, with both faults', async () => {
      const server = await judging(batchesOf, 1, (body, [row]) => {
        body.reject(row, 'name', 'is taken')
        body.reject(row, 'id', 'is too low')
      })
      expect((await server.post(type, fileOf(rows(1)))).json()).toEqual([taken(0), faultAt(0, 'id', 'is too low')])
    })

    it('throws the 400 from the rejection that is one too many', async () => {
      let hasGoneOn = false
      const server = await judging(batchesOf, 1, (body, batch) => {
        rejecting(1)(body, batch)
        hasGoneOn ||= batch.some(({ id }) => id === 1)
      })
      const { status, errors } = (await server.post(type, fileOf(withBad(3, 0)))).json()
      expect([status, errors, hasGoneOn]).toEqual([400, [notInteger(0), taken(1)], false])
    })

    it.each([
      ['the first item', 0, 7],
      ['the last of a full page', 5, 6],
      ['the last of a short page', 6, 7],
    ])('does not end well when the error for %s is caught', async (_which, id, count) => {
      const server = await judging(batchesOf, 0, (body, batch) => {
        try {
          rejecting(id)(body, batch)
        } catch {
          // As a handler does that logs each row's error and goes on.
        }
      })
      expect((await server.post(type, fileOf(rows(count)))).json()).toMatchObject({ status: 400, errors: [taken(id)] })
    })
  })
})

describe.each(WAYS)('body.reject(), read %s,', (_way, batchesOf) => {
  it('blames the whole item when it is given no field', async () => {
    const server = await judging(batchesOf, 1, (body, [row]) => body.reject(row, undefined, 'is a duplicate'))
    expect((await server.post('csv', FILES.csv(rows(1)))).json()).toEqual([
      { in: 'body', pointer: '#/0', detail: 'is a duplicate (line 2)', code: 'rejected', params: {}, line: 2, row: 2 },
    ])
  })

  it.each([
    ['a copy', (body, [row]) => body.reject({ ...row }, 'id', 'is taken'), 'not a copy'],
    ['an earlier item', (body, [row], first) => row !== first && body.reject(first, 'id', 'is taken'), 'current item'],
    ['no text', (body, [row]) => body.reject(row, 'is taken'), 'and a text'],
  ])("takes %s for the programmer's mistake", async (_what, misuse, message) => {
    let first
    const server = await judging(batchesOf, 9, (body, batch) => misuse(body, batch, (first ??= batch[0])))
    expect((await server.post('csv', FILES.csv(rows(4)))).status).toBe(500)
    const { error } = await server.errors.at(0)
    expect([error.name, error.message]).toEqual(['TypeError', expect.stringContaining(message)])
  })

  it('tells equal primitives apart', async () => {
    const judge = (body, batch) => batch.forEach((n) => n === 0 && body.reject(n, undefined, 'is nothing'))
    const server = await judging(batchesOf, 3, judge, Type.Integer())
    expect((await server.post('ndjson', '0\n1\n0\n0\n')).json().map(({ line }) => line)).toEqual([1, 3, 4])
  })

  it('keeps the order of the file among items on one line', async () => {
    const judge = (body, batch) => batch.toReversed().forEach((row) => body.reject(row, 'id', 'is taken'))
    const server = await judging(batchesOf, 20, judge)
    const faults = (await server.post('json', JSON.stringify(withBad(12, 1)))).json()
    expect(pointers(faults)).toEqual(rows(12).map(({ id }) => `#/${id}/id`))
  })

  it('gives the line on which a row begins, and the header as the file spells it', async () => {
    const judge = (body, batch) => batch.forEach((row) => body.reject(row, 'name', 'is taken'))
    const server = await judging(batchesOf, 3, judge)
    const faults = (await server.post('csv', 'ID;NAME\r\n1;"a\r\nb"\r\n\r\nx;c\r\n3;d\r\n')).json()
    expect(faults.map(({ line, column }) => `${line} ${column}`)).toEqual(['2 NAME', '5 ID', '6 NAME'])
  })
})

describe('maxSkipped', () => {
  it.each([
    ['csv', 'id,name\n0,a\n1\n2,c\n', 3],
    ['ndjson', '{"id":0,"name":"a"}\n{"id":\n{"id":2,"name":"c"}\n', 2],
  ])('covers a malformed line in the middle of %s', async (type, file, line) => {
    expect((await (await skipping(1)).post(type, file)).json()).toMatchObject({ ids: [0, 2], faults: [{ line }] })
  })

  it.each([
    ['a quote that is never closed', 'csv', 'id,name\n0,a\n1,"b\n2,c\n'],
    ['a missing column', 'csv', 'id,nom\n0,a\n'],
    ['an array that is never closed', 'json', '[{"id":0,"name":"a"},{"id":1,"name":"b"}'],
    ['an array that ends inside an item', 'json', '[{"id":0,"name":"a"},{"id":1,"na'],
    ["a failed export's last line", 'ndjson', '{"id":0,"name":"a"}\n{"$error":{"status":500,"title":"Failed"}}\n'],
  ])('does not cover %s', async (_what, type, file) => {
    expect((await (await skipping(100)).post(type, file)).json()).toMatchObject({ status: 400 })
  })

  it.each([
    ['csv', 'id,name\n0,a\n1'],
    ['ndjson', '{"id":0,"name":"a"}\n{"id":1,"na'],
  ])('does not cover a line of %s that the end of the file cuts', async (type, file) => {
    expect((await (await skipping(100)).post(type, file)).json()).toMatchObject({ status: 400 })
  })

  it('does not cover an item that is too large', async () => {
    const server = await importing(fastify, { body: upload(Row, { maxSkipped: 9, maxItemBytes: 30 }) })
    expect((await server.post('csv', `id,name\n1,${'a'.repeat(40)}\n`)).status).toBe(413)
  })

  it('gives way to a bound on the size of the faults', async () => {
    const reason = 'a'.repeat(2 ** 14)
    let count = 0
    const server = await judging(WAYS[0][1], 1e9, (body, [row]) => body.reject(row, 'id', `${++count}${reason}`))
    const { status, detail } = (await server.post('csv', FILES.csv(rows(2000)))).json()
    expect(status).toBe(400)
    expect(count).toBeGreaterThan(1000)
    expect(count).toBeLessThanOrEqual(1024)
    expect(detail).toContain(`No more than ${count - 1} of the items can be left out. ${CUT_OFF}`)
  })

  it.each([-1, 1.5, NaN, '5', null, true])('cannot be %s', (maxSkipped) => {
    expect(() => upload(Row, { maxSkipped })).toThrow(/upload\(\).*maxSkipped must be a count/)
  })

  it('is refused under another name', () => {
    expect(() => upload(Row, { maxSkiped: 1 })).toThrow('maxSkiped')
  })
})

describe('body.ignoredColumns', () => {
  it.each([
    ['csv', 'Größe (cm),ID,name,Note\n1,2,a,b\n', ['Größe (cm)', 'Note']],
    ['csv', 'id,name,Note\n', ['Note']],
    ['ndjson', '{"id":1,"name":"a","note":"b"}\n', []],
  ])('of the %s file %j is %j', async (type, file, ignored) => {
    expect((await (await skipping()).post(type, file)).json().ignored).toEqual(ignored)
  })

  it('is known by the first item', async () => {
    const seen = []
    const server = await judging(WAYS[0][1], 0, (body) => seen.push(body.ignoredColumns))
    await server.post('csv', 'id,note,name\n1,a,b\n')
    expect(seen).toEqual([['note']])
  })
})
