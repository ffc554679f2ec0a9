import { createRequire } from 'node:module'
import { Type } from '@sinclair/typebox'
import * as esm from 'headgate'
import * as esmClient from 'headgate/client'
import { openapi } from 'headgate/openapi'
import { xlsx } from 'headgate/xlsx'
import { describe, expect, it } from 'vitest'
import { adapters, mount } from '../support/serve.js'
import { adaptersOf } from '../support/servers.js'
import { collect, rejection } from '../support/waiting.js'
import { bookOf } from '../support/workbooks.js'

const load = (entry) => createRequire(import.meta.url)(`../../dist/cjs/${entry}index.js`)
const first = { ...esm, ...esmClient, xlsx, adapters }
const second = {
  ...load(''),
  ...load('client/'),
  ...load('xlsx/'),
  adapters: adaptersOf(load('fastify/').headgate, load('express/').headgate),
}
const Row = Type.Object({ id: Type.Integer(), price: Type.Number() })

it.each([
  [first, second],
  [second, first],
])("a workbook's faults are faults when the other copy's xlsx() reads it", async (own, other) => {
  const read = (file) => rejection(collect(own.readRows(file, Row, { formats: [other.xlsx()] })))
  const file = bookOf([
    ['id', 'price'],
    [1, '<c t="e"><v>#REF!</v></c>'],
  ])
  expect([await read(file), await read(file.subarray(0, 99))]).toMatchObject(
    ['damaged', 'truncated'].map((code) => ({ problem: { errors: [{ code }] } })),
  )
})

it("an error is an instance of the other copy's class, and of no subclass that it lacks", () => {
  class NotFound extends first.HttpError {}
  const error = new second.HttpError(404)
  expect(second.HttpError).not.toBe(first.HttpError)
  expect([error, new NotFound(404)].map((one) => one instanceof first.HttpError)).toEqual([true, true])
  expect([error, new NotFound(404)].map((one) => one instanceof NotFound)).toEqual([false, true])
  expect([error, new second.ArgumentError('a', 'b')].map((one) => one instanceof first.ArgumentError)).toEqual([
    false,
    true,
  ])
  expect([null, 'text', new Error(), { ...error }].some((one) => one instanceof first.HttpError)).toBe(false)
  expect(new second.TruncatedError()).toBeInstanceOf(first.TruncatedError)
})

it("OpenAPI describes the other copy's routes", () => {
  const describedBy = ({ route, upload }) =>
    openapi([route({ method: 'POST', path: '/', body: upload(Row), response: Row, handler() {} })], { info: {} })
  expect(describedBy(second)).toEqual(describedBy(first))
})

describe.each(
  adapters.flatMap(({ name }, index) => [
    [`ESM mounts on ${name} what CommonJS has made`, first.adapters[index], second],
    [`CommonJS mounts on ${name} what ESM has made`, second.adapters[index], first],
  ]),
)('%s', (_name, adapter, other) => {
  const serve = (keys, options) => mount(adapter, [other.route({ method: 'GET', path: '/', ...keys })], options)

  it('errors', async () => {
    const throwing = async (error) => (await (await serve({ handler: () => Promise.reject(error) })).send()).json()
    expect(await throwing(new other.HttpError(404, 'No order'))).toMatchObject({ status: 404, detail: 'No order' })
    expect((await throwing(new other.ArgumentError('from', 'is late'))).errors).toMatchObject([{ pointer: '#/from' }])

    // An upstream's 401 is still not our caller's.
    const upstream = await serve({ handler: () => Promise.reject(new other.HttpError(401)) })
    const received = await rejection(other.createClient({ baseUrl: upstream.url }).call('GET /'))
    expect(await throwing(received)).toMatchObject({ status: 500 })

    const flood = ({ push }) => [1, 2, 3].forEach(push)
    const overflow = await rejection(collect(other.fromCallback(flood, { capacity: 1 })))
    expect(await throwing(overflow)).toMatchObject({ status: 503 })
  })

  it('items and formats', async () => {
    const rows = [1, 2, 3].map((id) => ({ id, price: 1.5, secret: 'x' }))
    const server = await serve({
      item: Row,
      formats: [other.sse(), other.csv(), 'ndjson'],
      sheet: { locale: 'de-DE' },
      stream: () => [other.batch([rows[0], other.event(rows[1], { id: 'b' })]), other.checkpoint('c'), rows[2]],
    })
    const written = rows.map(({ id, price }) => ({ id, price }))
    expect((await server.send('/', { accept: 'ndjson' })).lines()).toEqual(written)
    expect((await server.send('/', { accept: 'text/csv' })).text).toBe('\ufeffid;price\r\n1;1,5\r\n2;1,5\r\n3;1,5\r\n')
    const { text, events } = await server.send('/', { accept: 'sse' })
    expect(events()).toMatchObject([
      { data: written[0] },
      { id: 'b', data: written[1] },
      { data: written[2] },
      { event: 'done' },
    ])
    expect(text).toContain('id: c\n\n')
  })

  it('an upload', async () => {
    const body = other.upload(Row)
    const server = await serve({
      method: 'POST',
      body,
      sheet: { locale: 'de-DE' },
      handler: (ctx) => collect(ctx.body),
    })
    const post = (text) => server.send('/', { method: 'POST', headers: { 'content-type': 'text/csv' }, body: text })
    expect((await post('id;price\n1;1.234\n')).json()).toEqual([{ id: 1, price: 1234 }])
    expect((await post('id;price\nx;1\n')).json()).toMatchObject({ status: 400, errors: [{ line: 2, column: 'id' }] })
  })

  it('a topic', async () => {
    const prices = other.topic({ name: 'prices', item: Row })
    const snapshot = () => [first.batch([{ id: 1, price: 1 }])]
    const server = await serve({ item: Row, stream: (ctx) => prices.follow(ctx, { snapshot }) })
    const client = server.connect('/', { accept: 'sse' })
    await client.received('"id":1')
    await prices.publish(first.batch([2, 3].map((id) => ({ id, price: 1 }))))
    await client.received('"id":3')
    await server.close()
    const seen = (await client.finished).events().map(({ event, data }) => event ?? data.id)
    expect(seen).toEqual(['headgate-reset', 1, 2, 3, 'failure'])
  })

  it('a store, and a route that attaches to one of either copy', async () => {
    const key = () => 'a'
    const report = other.route({ method: 'POST', path: '/', resumable: { key }, stream: () => [1, 2] })
    const attach = { to: report, key, replayEnded: true }
    const routes = [
      report,
      first.route({ method: 'GET', path: '/a', attach }),
      second.route({ method: 'GET', path: '/b', attach }),
    ]
    const server = await mount(adapter, routes, { store: other.memoryStore() })
    const { events } = await server.send('/', { method: 'POST', accept: 'sse' })
    expect(events()).toHaveLength(3)
    for (const path of ['/a', '/b']) expect((await server.send(path, { accept: 'sse' })).events()).toEqual(events())
  })
})
