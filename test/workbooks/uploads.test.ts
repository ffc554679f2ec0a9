import { readdirSync, readlinkSync, statSync } from 'node:fs'
import fs from 'node:fs/promises'
import { Type } from '@sinclair/typebox'
import { previewRows, upload } from 'headgate'
import { createClient } from 'headgate/client'
import { xlsx } from 'headgate/xlsx'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { SharedStrings } from '../../src/xlsx/read/strings.js'
import { FILES, importing, Row, rows } from '../support/importing.js'
import { fastify, ways } from '../support/serve.js'
import { collect, latch, rejection, untilAborted } from '../support/waiting.js'
import { bodyOf, bookOf, noise, partsOf, XLSX, zipOf } from '../support/workbooks.js'

const formats = [xlsx()]
const tableOf = (count) => [['id', 'name'], ...rows(count).map(Object.values)]
const SMALL = bookOf(tableOf(2))
/** Too large to be kept in memory. */
const LARGE = zipOf({ ...partsOf({ Data: tableOf(5000) }), 'xl/media/picture': noise(600_000) })

const hasProc = process.platform === 'linux'
function temporaryFiles() {
  const targetOf = (path) => {
    try {
      return readlinkSync(path)
    } catch {
      return ''
    }
  }
  const open = readdirSync('/proc/self/fd').map((fd) => ({
    path: `/proc/self/fd/${fd}`,
    target: targetOf(`/proc/self/fd/${fd}`),
  }))
  return open.filter(({ target }) => /headgate-[\da-f-]{36}/.test(target))
}
const untilOpen = (count) => vi.waitUntil(() => temporaryFiles().length === count, { timeout: 30_000, interval: 5 })

describe.each(ways)('a workbook that is uploaded on $name', (adapter) => {
  it('is known by its bytes, and the other formats are read as before', async () => {
    const server = await importing(adapter, { body: upload(Row, { formats }) })
    for (const type of [XLSX, 'csv', 'ndjson', 'application/octet-stream', 'application/zip'])
      expect((await server.post(type, SMALL)).json()).toEqual(rows(2))
    for (const [type, toFile] of [...Object.entries(FILES), [XLSX, FILES.csv]])
      expect((await server.post(type, toFile(rows(2)))).json()).toEqual(rows(2))
    expect((await server.post('application/octet-stream', 'id,name\n')).json()).toMatchObject({
      status: 415,
      detail: expect.stringContaining(XLSX),
    })
  })

  it('is refused under a type that any site can make a browser send, and by a route that has not asked for it', async () => {
    const [server, plain] = [await importing(adapter, { body: upload(Row, { formats }) }), await importing(adapter)]
    const answers = [
      await server.post('text/plain', SMALL),
      await server.post('application/x-www-form-urlencoded', SMALL),
      await plain.post(XLSX, SMALL),
    ]
    expect(answers.map(({ status }) => status)).toEqual([415, 415, 415])
  })

  it('is read in a form, and through the client', async () => {
    const server = await importing(adapter, { body: upload(Row, { formats, file: 'file' }) })
    const body = new FormData()
    body.append('file', new File([LARGE], 'orders.csv'))
    expect(await (await fetch(server.url, { method: 'POST', body })).json()).toEqual(rows(5000))
    expect(
      await createClient({ baseUrl: server.url }).call('POST /', { body: new File([SMALL], 'orders.xlsx') }),
    ).toEqual(rows(2))
  })

  it("is held to the route's bodyLimit, as the text of its table", async () => {
    const file = bookOf([['id', 'name'], ...Array(100).fill([1, '<c t="s"><v>0</v></c>'])], {
      strings: `<si><t>${'a'.repeat(1000)}</t></si>`,
    })
    const server = await importing(adapter, { body: upload(Row, { formats }), bodyLimit: 50_000 })
    expect([file.length < 5000, (await server.post(XLSX, file)).status]).toEqual([true, 413])
  })

  it.skipIf(!hasProc)('waits in a private file, which is gone however the request ends', async () => {
    const HANDLERS = {
      completed: ({ body }) => collect(body),
      early: () => ({}),
      failed: () => Promise.reject(new Error('The database is away')),
      waiting: ({ signal }) => untilAborted(signal),
    }
    const seen = []
    function handler(ctx) {
      seen.push(temporaryFiles().map(({ path, target }) => [statSync(path).mode & 0o777, target.endsWith('(deleted)')]))
      return HANDLERS[ctx.headers.ending](ctx)
    }
    const server = await importing(adapter, {
      headers: Type.Object({ ending: Type.String() }),
      body: upload(Row, { formats }),
      handler,
    })
    const as = (ending) => ({ headers: { ending } })

    for (const [ending, status] of [
      ['completed', 200],
      ['early', 200],
      ['failed', 500],
    ]) {
      expect((await server.post(XLSX, LARGE, as(ending))).status).toBe(status)
      await untilOpen(0)
    }
    expect((await server.post(XLSX, LARGE.subarray(0, -30), as('completed'))).status).toBe(400)
    await untilOpen(0)
    for (const isWhole of [false, true]) {
      const client = server.begin(XLSX, as('waiting'))
      client.request[isWhole ? 'end' : 'write'](LARGE)
      await (isWhole ? vi.waitUntil(() => seen.length === 4, 30_000) : untilOpen(1))
      client.leave()
      await untilOpen(0)
    }
    expect(seen).toEqual(Array(4).fill([[0o600, true]]))
  })
})

describe.skipIf(!hasProc)('the temporary file', () => {
  it('is closed by readRows and previewRows, when the loop is left or the signal aborts', async () => {
    for await (const _row of bodyOf(LARGE, Row)) break
    expect((await previewRows(LARGE, Row, { formats })).rows).toHaveLength(20)
    await untilOpen(0)

    const controller = new AbortController()
    const pages = bodyOf(LARGE, Row, { signal: controller.signal }).pages(1)[Symbol.asyncIterator]()
    await pages.next()
    await untilOpen(1)
    controller.abort('enough')
    await untilOpen(0)
    expect(await rejection(pages.next())).toBe('enough')
  })

  it('gives a 503 on a full disk, which a small file does not need', async () => {
    const { open } = fs
    const onFullDisk = async (...args) => (await (await open(...args)).close(), open('/dev/full', 'w'))
    const spy = vi.spyOn(fs, 'open').mockImplementation(onFullDisk)
    onTestFinished(() => spy.mockRestore())
    const server = await importing(fastify, { body: upload(Row, { formats }) })
    const response = await server.post(XLSX, LARGE)
    expect([response.json(), response.headers['retry-after']]).toMatchObject([
      { status: 503, detail: expect.stringContaining('no room') },
      expect.any(String),
    ])
    expect([(await server.post(XLSX, SMALL)).status, server.complaints()]).toMatchObject([200, [{ level: 50 }]])
  })

  it('is one for each of 200 callers at once, who each get their own rows', async () => {
    const all = latch()
    let count = 0
    async function handler({ body }) {
      if (++count === 200) all.open(temporaryFiles().length)
      await all
      return collect(body)
    }
    const server = await importing(fastify, { body: upload(Row, { formats }), handler })
    const picture = noise(460_000)
    const answers = await Promise.all(
      rows(200).map((row) =>
        server.post(XLSX, zipOf({ ...partsOf({ Data: [['id', 'name'], Object.values(row)] }), picture })),
      ),
    )
    expect([await all, answers.flatMap((answer) => answer.json())]).toEqual([200, rows(200)])
    await untilOpen(0)
  })
})

it('large shared strings wait for their turn, and give up their place when their request ends', async () => {
  const archive = {
    sizeOf: () => 2 ** 28,
    async *read() {
      yield Buffer.from('<sst><si><t>a</t></si></sst>')
    },
  }
  const [all, leaving] = [Array.from({ length: 4 }, () => new SharedStrings()), new AbortController()]
  const loaded = []
  const load = (index, signal = new AbortController().signal) =>
    collect(all[index].load(archive, '', signal)).then(() => loaded.push(index))
  const loads = [load(0), load(1), rejection(load(2, leaving.signal)), load(3)]
  await Promise.all(loads.slice(0, 2))
  leaving.abort('left')
  expect([await loads[2], loaded]).toEqual(['left', [0, 1]])
  for (const index of [2, 0]) all[index].close()
  await loads[3]
  expect(all[3].at(0)).toBe('a')
  for (const strings of all) strings.close()
})

it('upload() names what is wrong with its formats', () => {
  expect(() => upload(Row, { formats: ['csv'] })).toThrow('formats must be a list such as [xlsx()]')
  expect(() => upload(Type.String(), { formats })).toThrow('the item must be an object')
  expect(() => xlsx({ name: 'a' })).toThrow('xlsx() has no options')
})
