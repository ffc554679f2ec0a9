import { createGunzip } from 'node:zlib'
import { Type } from '@sinclair/typebox'
import { batch, event, memoryStore, sse, topic } from 'headgate'
import TypeOne from 'typebox'
import { describe, expect, it, vi } from 'vitest'
import { z } from 'zod'
import { reading, RESET, topicInstances } from '../support/following.js'
import { adapters, handlers, serve } from '../support/serve.js'
import { rejection } from '../support/waiting.js'

const Order = Type.Object({ id: Type.Integer(), cost: Type.Integer() })
const AT = new Date('2025-01-31T09:30:00Z')

describe.each([...adapters, ...handlers])("a topic's items on $name", (adapter) => {
  const instance = async (settings, store) => (await topicInstances(adapter, [store], settings))[0]

  it("are trimmed by the topic's item, and again by the route's", async () => {
    const item = Type.Object({ id: Type.Integer() })
    for (const [definition, expected] of [
      [{}, { id: 1, cost: 2 }],
      [{ item }, { id: 1 }],
    ]) {
      const one = await instance({ options: { item: Order }, definition })
      const reader = await one.join()
      await one.publish({ id: 1, cost: 2, secret: 3 })
      expect(await reader.sees(1)).toEqual([expected])
    }
  })

  it("fail a reader at the one that breaks the route's item, after those before it", async () => {
    const one = await instance({ definition: { item: Type.Integer() } })
    const reader = await one.join()
    await one.publish(batch([1, 'two', 3]))
    expect(await reader.sees(2)).toMatchObject([1, { status: 500 }])
    expect((await one.logs.at(0)).err.message).toContain('The item does not match its schema')
  })

  it.each([
    ['sse', undefined, /^(.*\n)*id: \S+\.1\ndata: \{"id":1\}\n\nid: \S+\.2\ndata: \{"id":2\}\n\n$/],
    ['sse', ({ id }) => id > 0, /data: \{"id":1\}\n\nid: \S+\.2\ndata: \{"id":2\}\n\n$/],
    ['ndjson', undefined, /^\{"id":1\}\n\{"id":2\}\n$/],
    ['json', undefined, /^\[\{"id":1\},\{"id":2\}$/],
    ['text/csv', undefined, /^id\r\n1\r\n2\r\n$/],
  ])('are checked and encoded once for all readers of %s (where: %s)', async (accept, where, text) => {
    const checked = vi.fn()
    const item = z.object({ id: z.number().refine((id) => (checked(id), true)) })
    const one = await instance({ definition: { item, formats: ['sse', 'ndjson', 'json', 'csv'] }, follow: { where } })
    const clients = Array.from({ length: 20 }, () => one.connect('/', { accept }))
    await Promise.all(clients.map(({ opened }) => opened))
    await one.publish({ id: 1 })
    await Promise.all(clients.map(({ received }) => received(accept === 'text/csv' ? '1\r' : '"id":1')))
    const stringify = vi.spyOn(JSON, 'stringify')
    await one.publish({ id: 2 })
    await Promise.all(clients.map(({ received }) => received(accept === 'text/csv' ? '2\r' : '"id":2')))
    // Once to publish it, and once for the route.
    const encodings = stringify.mock.calls.filter(([value]) => value === 2 || value?.id === 2).length
    stringify.mockRestore()
    for (const { leave } of clients) leave()
    for (const { finished } of clients) expect((await finished).text).toMatch(text)
    expect([checked.mock.calls, encodings]).toEqual([[[1], [2]], 2])
  })

  it("are encoded for each reader in a format of the app's, which has no ids unless it can reset", async () => {
    const own = {
      name: 'own',
      mediaTypes: ['text/event-stream'],
      encoder(items) {
        const { item } = sse().encoder(items)
        let count = 0
        return { item: (value, extras) => item([++count, value], extras) }
      },
    }
    const one = await instance({ definition: { formats: [own] } })
    const readers = []
    for (const item of ['a', 'b']) {
      readers.push(reading(one))
      await readers.at(-1).opened
      await one.publish(item)
    }
    expect([await readers[0].sees(2), await readers[1].sees(1), readers[0].id]).toEqual([
      [
        [1, 'a'],
        [2, 'b'],
      ],
      [[1, 'b']],
      undefined,
    ])
  })

  const seconds = Type.Transform(Type.Integer())
    .Decode((s) => new Date(1000 * s))
    .Encode((date) => date / 1000)
  const secondsInOne = TypeOne.Codec(TypeOne.Integer())
    .Decode((s) => new Date(1000 * s))
    .Encode((date) => date / 1000)
  describe.each([
    ['a Transform', () => Type.Object({ at: seconds }), { at: AT }, { at: AT / 1000 }],
    ['a codec', () => TypeOne.Object({ at: secondsInOne }), { at: AT }, { at: AT / 1000 }],
    [
      "TypeBox's own types",
      () => Type.Object({ at: Type.Union([Type.Null(), Type.Date()]), n: Type.BigInt(), raw: Type.Uint8Array() }),
      { at: AT, n: 2n ** 60n, raw: Buffer.of(1) },
      { at: AT.toISOString(), n: `${2n ** 60n}`, raw: 'AQ==' },
    ],
    [
      "Zod's",
      () => z.object({ at: z.array(z.date()), n: z.bigint(), text: z.iso.datetime() }),
      { at: [AT], n: 7n, text: '2025-01-31T09:30:00Z' },
      { at: [AT.toISOString()], n: '7', text: '2025-01-31T09:30:00Z' },
    ],
  ])('with %s', (_name, make, given, written) => {
    it.each(['the same', 'another'])(
      'reach where as they were published, and a route with %s schema',
      async (which) => {
        const [item, where] = [make(), vi.fn(() => true)]
        const one = await instance({
          options: { item },
          definition: { item: which === 'another' ? make() : item },
          follow: { where },
        })
        const reader = await one.join()
        await one.publish(given)
        expect([await reader.sees(1), where.mock.calls]).toEqual([[written], [[given]]])
      },
    )
  })

  it('are not transformed twice by one schema', async () => {
    const item = z.number().transform((euros) => 100 * euros)
    const one = await instance({ options: { item }, definition: { item } })
    const reader = await one.join()
    await one.publish(2)
    expect(await reader.sees(1)).toEqual([200])
  })

  it('are compressed as they come', async () => {
    const one = await instance({ definition: { compress: true } })
    const { request, opened } = one.connect('/', { accept: 'sse', headers: { 'accept-encoding': 'gzip' } })
    let text = ''
    request.on('response', (response) => response.pipe(createGunzip()).on('data', (chunk) => (text += chunk)))
    await opened
    for (const item of ['a', 'b']) {
      await one.publish(item)
      await vi.waitUntil(() => text.includes(`"${item}"`), 20_000)
    }
    expect(text).toMatch(/id: \S+\.1\ndata: "a"\n\nid: \S+\.2\ndata: "b"\n\n$/)
  })

  it('get the ids of a resumable route that follows them', async () => {
    const one = await instance({ definition: { resumable: true }, follow: { snapshot: () => ['old'] } })
    const reader = reading(one)
    await reader.sees(1)
    await one.publish('new')
    expect([await reader.sees(2), reader.id]).toEqual([['old', 'new'], expect.stringMatching(/^[\w-]{22}\.2$/)])
  })

  it('are dropped, for the key that was published to longest ago, when the memory store is full', async () => {
    const one = await instance({}, memoryStore({ maxTotalBytes: 50_000 }))
    const [gone, staying] = [await one.join('/?key=0'), await one.join('/?key=stay')]
    gone.leave()
    await one.ends.at(0)
    for (let key = 0; key < 100; key++) await one.publish('x'.repeat(1000), { key })
    await one.publish('still here', { key: 'stay' })
    expect([(await one.join('/?key=0', { id: gone.id })).seen.all, await staying.sees(1)]).toEqual([
      [RESET],
      ['still here'],
    ])
    expect(await rejection(one.publish('x'.repeat(60_000)))).toMatchObject({ code: 'STORE_FULL' })
  })

  it.each([
    [`/?key=${'x'.repeat(513)}`, "A feed's key must have at most 512 characters"],
    [`/?${Array.from({ length: 17 }, (_, n) => `key=${n}`).join('&')}`, 'A feed must have from 1 to 16 keys'],
  ])("are not followed under a caller's key that is too much: %#", async (path, detail) => {
    expect((await (await instance()).send(path)).json()).toMatchObject({ status: 400, detail })
  })

  it.each([
    [{ key: [undefined] }, "A topic's key must be a string or a finite number, not undefined"],
    [{ key: null }, 'not null'],
    ['a key', 'give its options as { key, where, snapshot }'],
    [{ filter() {} }, 'unknown key "filter"'],
    [{ where: async () => false }, 'where() must be synchronous'],
  ])('are not followed with the options %j', async (options, message) => {
    const server = await serve(adapter, { stream: (ctx) => topic({ name: 'a' }).follow(ctx, options) })
    expect([(await server.send()).status, (await server.logs.at(0)).err.message]).toEqual([
      500,
      expect.stringContaining(message),
    ])
  })

  it('are not let through by a where that returns a promise', async () => {
    const one = await instance({ follow: { where: () => Promise.resolve(false) } })
    const reader = await one.join()
    await one.publish('secret')
    expect(await reader.sees(1)).toMatchObject([{ status: 500 }])
  })

  it.each([
    [{ id: 'one', cost: 1 }, undefined, '#/id must be an integer'],
    [event({ id: 1, cost: 1 }, { id: 1 }), undefined, 'A topic gives its events their ids'],
    [event({ id: 1, cost: 1 }, { name: 'headgate-reset' }), undefined, 'is reserved'],
    [
      event({ id: 1, cost: 1 }, { name: 'é'.repeat(50) }),
      undefined,
      'An event of 118 bytes is too large for the topic',
    ],
    [{ id: 1, cost: 1 }, { key: {} }, 'not an object'],
    [{ id: 1, cost: 1 }, { key: Number.NaN }, 'a finite number'],
    [{ id: 1, cost: 1 }, 'key', 'give its options as { key }'],
  ])('are refused by publish, with the rest of their batch: %#', async (item, options, message) => {
    const one = await instance({ options: { item: Order, maxBytes: 100 } })
    const reader = await one.join()
    await expect(one.publish(batch([{ id: 0, cost: 0 }, item]), options)).rejects.toThrow(message)
    await one.publish({ id: 2, cost: 2 })
    expect(await reader.sees(1)).toEqual([{ id: 2, cost: 2 }])
  })
})

it.each([
  [undefined, 'give its options as'],
  [{ name: '' }, 'name must be text'],
  [{ name: 'a', store: {} }, 'store must come from'],
  [{ name: 'a', retainMs: Infinity }, 'retainMs must be'],
  [{ name: 'a', maxBytes: '1mb' }, 'maxBytes must be'],
  [{ name: 'a', item: 'Order' }, 'item: must be a TypeBox'],
])('topic(%j) is refused', (options, message) => {
  expect(() => topic(options)).toThrow(`topic(): ${message}`)
})

it('follow() needs the ctx of a stream', () => {
  expect(() => topic({ name: 'a' }).follow({})).toThrow("needs the ctx of a route's stream()")
})
