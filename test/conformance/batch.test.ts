import { createHook } from 'node:async_hooks'
import { Type } from '@sinclair/typebox'
import { batch, event } from 'headgate'
import { describe, expect, it } from 'vitest'
import { stopClock } from '../support/clock.js'
import { readAs } from '../support/http.js'
import { serve, ways } from '../support/serve.js'
import { settled } from '../support/sources.js'

describe.each(ways)('batch on $name', (adapter) => {
  it.each(['ndjson', 'sse', 'json'])('looks the same as its items in %s', async (accept) => {
    stopClock()
    const paged = await serve(adapter, { stream: () => [batch([1, event([2], { id: 2 })]), batch([]), 3] })
    const single = await serve(adapter, { stream: () => [1, event([2], { id: 2 }), 3] })
    expect((await paged.send('/', { accept })).text).toBe((await single.send('/', { accept })).text)
    expect((await paged.ends.at(0)).items).toBe(3)
  })

  it('sends the items before a bad one, and counts them for catch', async () => {
    const server = await serve(adapter, {
      item: Type.Integer(),
      stream: () => [batch([7, 8, 'x', 9])],
      catch: (_error, { sent }) => [batch([sent])],
    })
    expect(readAs('ndjson', await server.send())).toEqual({ items: [7, 8, 2], whole: true })
  })

  it('does not open the response when it is empty', async () => {
    const server = await serve(adapter, { stream: () => [batch([]), undefined] })
    expect((await server.send()).status).toBe(500)
  })

  it('stops within a page for a client that does not read', async () => {
    let ctx
    const server = await serve(adapter, {
      stream: (context) => ((ctx = context), [batch(Array(10_000).fill('x'.repeat(50_000)))]),
    })
    const client = server.connect()
    ;(await client.opened).pause()
    expect(await settled(() => ctx.sent)).toBeLessThan(2000)
    client.leave()
    expect((await server.ends.at(0)).outcome).toBe('aborted')
  })

  it('is not taken for silence while a page is written', async () => {
    const slow = { toJSON: () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2).length }
    const server = await serve(adapter, { idleTimeoutMs: 300, stream: () => [batch(Array(150).fill(slow))] })
    expect((await server.send()).complete).toBe(true)
  })

  it('costs no promise for each item, and neither does a synchronous source', async () => {
    const items = Array(100_000).fill(1)
    const server = await serve(adapter, { stream: () => [...items, batch(items)] })
    let promises = 0
    const counter = createHook({ init: (_id, type) => void (promises += Number(type === 'PROMISE')) }).enable()
    const { text } = await server.send()
    counter.disable()
    expect(text).toHaveLength(400_000)
    expect(promises).toBeLessThan(20_000)
  })
})

it('batch refuses what is not an array', () => {
  expect(() => batch({ rows: [] })).toThrow('batch() needs an array, not an object')
})
