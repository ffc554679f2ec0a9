import { brotliCompressSync, constants } from 'node:zlib'
import { Type } from '@sinclair/typebox'
import fc from 'fast-check'
import { upload } from 'headgate'
import { describe, expect, it } from 'vitest'
import { withWindowFor, windowOf } from '../../src/core/gate/body/brotli.js'
import { FILES, importing, Row, rows } from '../support/importing.js'
import { seeded } from '../support/seeded.js'
import { adapters, serve } from '../support/serve.js'
import { Journal, latch } from '../support/waiting.js'

const names = Array.from({ length: 1000 }, (_, n) => `c${n}`)
const Nullable = (schema) => Type.Union([schema, Type.Null()])
const Defaults = Type.Object(Object.fromEntries(names.map((name) => [name, Type.Integer({ default: 0 })])))

describe.each(adapters)('an upload on $name whose items are far larger than their text', (adapter) => {
  const strings = Type.Record(Type.String(), Nullable(Type.String()))
  const numbers = Type.Record(Type.String(), Nullable(Type.Number()))

  it.each([
    ['short rows', strings, 'csv', `${names.join()}\n${'a\n'.repeat(600)}`],
    ['short rows that wait for a decimal sign', numbers, 'csv', `${names.join()}\n${'1.234\n'.repeat(600)}`],
    ['defaults in CSV', Defaults, 'csv', `c0\n${'1\n'.repeat(600)}`],
    ['defaults in NDJSON', Defaults, 'ndjson', '{}\n'.repeat(600)],
    ['defaults in JSON', Defaults, 'json', `[${'{},'.repeat(599)}{}]`],
  ])('is built a few items at a time, and paged by their size: %s', async (_name, schema, type, file) => {
    let built = 0
    const Counted = Type.Transform(schema)
      .Decode((item) => (built++, item))
      .Encode((item) => item)
    async function handler({ body }) {
      const [ahead, sizes] = [built, []]
      for await (const page of body.pages(50_000)) sizes.push(page.length)
      return { ahead, sizes }
    }
    const { post } = await importing(adapter, { body: upload(Counted), sheet: {}, handler })
    const { ahead, sizes } = (await post(type, file)).json()
    expect(ahead).toBeLessThan(20)
    expect(Math.max(...sizes)).toBeLessThan(140)
    expect(sizes.reduce((sum, size) => sum + size)).toBe(600)
  })
})

const brotli = (text, bits) =>
  brotliCompressSync(text, { params: { [constants.BROTLI_PARAM_LGWIN]: bits, [constants.BROTLI_PARAM_QUALITY]: 4 } })
const BR = { headers: { 'content-encoding': 'br' } }

it('a brotli window is cut down to what the output needs, and never widened', () => {
  fc.assert(
    fc.property(fc.integer({ min: 10, max: 24 }), fc.integer({ min: 1, max: 2 ** 25 }), (bits, length) => {
      const data = brotli('abc', bits)
      const cut = windowOf(withWindowFor(length, data))
      expect(windowOf(data)).toBe(2 ** Math.max(bits, 17))
      expect(cut).toBeGreaterThanOrEqual(Math.min(windowOf(data), length + 16))
      expect(cut).toBeLessThanOrEqual(Math.min(windowOf(data), Math.max(2 * (length + 16), 2 ** 18)))
    }),
    seeded(100),
  )
})

describe.each(adapters)('brotli on $name', (adapter) => {
  /** Its second half refers back to its first, further than a small window reaches. */
  const twice = (count) => [...rows(count), ...rows(count)]
  async function summing({ body }) {
    let sum = 0
    for await (const { id } of body) sum += id
    return sum
  }

  it.each([10, 16, 17, 18, 22, 24])('reads a body and an upload with a window of %i bits', async (bits) => {
    const server = await serve(adapter, { method: 'POST', body: Type.Array(Row), handler: ({ body }) => body })
    const { post } = await importing(adapter)
    for (const items of [twice(2), twice(18_000)]) {
      const [text, headers] = [JSON.stringify(items), { ...BR.headers, 'content-type': 'application/json' }]
      const body = brotli(text, bits)
      expect((await server.send('/', { method: 'POST', headers, body })).text === text).toBe(true)
      expect((await post('json', body, BR)).text === text).toBe(true)
    }
  })

  it('reads an upload that ends at the edge of the small window, and refuses one that is cut or goes on', async () => {
    const { post } = await importing(adapter, { handler: summing })
    const file = FILES.csv(rows(20_000))
    for (const length of [-17, -16, -15, 0, 1].map((more) => 2 ** 18 + more)) {
      const whole = brotli(file.trimEnd().padEnd(length, 'x'), 24)
      expect((await post('csv', whole, BR)).json()).toBe((19_999 * 20_000) / 2)
      expect((await post('csv', whole.subarray(0, -1), BR)).status).toBe(400)
      expect((await post('csv', Buffer.concat([whole, whole]), BR)).status).toBe(400)
    }
  })

  it('has large windows take turns, which small files and those who have left do not wait for', async () => {
    const [holding, goOn] = [new Journal(), latch()]
    async function handler({ body, headers }) {
      let count = 0
      for await (const _item of body) {
        if (++count !== 40_000) continue
        holding.add(count)
        await goOn
        if (headers.early) break
      }
      return count
    }
    const headers = Type.Object({ early: Type.Optional(Type.Boolean()) })
    const { post, begin } = await importing(adapter, { headers, handler })
    const large = brotli(FILES.csv(rows(50_000)), 24)
    const early = Array.from({ length: 8 }, () => post('csv', large, { headers: { ...BR.headers, early: 'true' } }))
    await holding.at(7)
    const waiting = Array.from({ length: 9 }, () => post('csv', large, BR))
    const leaver = begin('csv', BR)
    leaver.request.end(large)

    expect((await post('csv', brotli(FILES.csv(rows(15_000)), 24), BR)).json()).toBe(15_000)
    expect(holding.all).toHaveLength(8)
    leaver.leave()
    goOn.open()
    const counts = (await Promise.all([...early, ...waiting])).map(({ json }) => json())
    expect(counts).toEqual([...Array(8).fill(40_000), ...Array(9).fill(50_000)])
  })
})
