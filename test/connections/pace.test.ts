import { setTimeout } from 'node:timers/promises'
import { route } from 'headgate'
import { describe, expect, it, vi } from 'vitest'
import { adapters, mount, serve } from '../support/serve.js'
import { flood, settled } from '../support/sources.js'
import { latch, untilAborted } from '../support/waiting.js'

describe.each(adapters)('a slow client of $name', (adapter) => {
  it('stops the pulling while it does not read', async () => {
    const source = flood()
    const server = await serve(adapter, { stream: source.stream, idleTimeoutMs: 150 })
    const client = server.connect()
    const response = (await client.opened).pause()
    const pulled = await settled(() => source.pulled)
    // Only the kernel's buffers lie between the two.
    expect(pulled * 64 * 1024).toBeLessThan(64 * 2 ** 20)

    // The source is not being asked, so it is not idle.
    await setTimeout(200)
    response.resume()
    await vi.waitUntil(() => source.pulled > pulled + 10, 10_000)
    client.leave()
    expect((await server.ends.at(0)).outcome).toBe('aborted')
  })

  it('does not count as silence the turns that a fast source gives to others', async () => {
    const hold = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms)
    const server = await serve(adapter, {
      idleTimeoutMs: 20,
      *stream() {
        for (let n = 0; n < 6; n++) {
          // Another request's work, which runs while this source has stepped aside.
          process.nextTick(setImmediate, hold, 30)
          hold(3)
          yield n
        }
      },
    })
    expect((await server.send()).lines()).toEqual([0, 1, 2, 3, 4, 5])
  })

  it.each([
    ['a stream', () => ({ stream: flood().stream })],
    ['a large value', () => ({ handler: () => 'x'.repeat(40_000_000) })],
  ])('is cut off after stallTimeoutMs from %s', async (_name, definition) => {
    const server = await serve(adapter, { ...definition(), stallTimeoutMs: 100 })
    const client = server.connect()
    const response = (await client.opened).pause()
    expect((await server.ends.at(0)).outcome).toBe('aborted')
    expect(server.logs.all).toMatchObject([{ level: 30, stalled: true }])
    response.resume()
    expect((await client.finished).complete).toBe(false)
  })

  it('is not cut off while it reads, even within one large item', async () => {
    const server = await serve(adapter, { stream: () => ['x'.repeat(30_000_000)], stallTimeoutMs: 1000 })
    let size = 0
    let rested = 0
    for await (const chunk of (await fetch(server.url)).body) {
      size += chunk.length
      // In all this takes longer than the limit.
      if (size > rested * 1_000_000) await setTimeout(50, rested++)
    }
    expect(size).toBe(30_000_003)
    expect((await server.ends.at(0)).outcome).toBe('completed')
  })

  it('still gets all that came before a failure', async () => {
    const server = await serve(adapter, {
      *stream() {
        yield 'x'.repeat(20_000_000)
        yield 'last'
        throw new Error('broken')
      },
    })
    const client = server.connect()
    const response = (await client.opened).pause()
    await setTimeout(100)
    response.resume()
    const { lines, complete } = await client.finished
    expect([complete, lines().slice(1)]).toMatchObject([false, ['last', { $error: { status: 500 } }]])
  })
})

describe.each(adapters)('a source on $name that never really awaits', (adapter) => {
  it.each([
    ['a generator', (items) => items],
    [
      'an async generator',
      async function* (items) {
        yield* items
      },
    ],
  ])('leaves room for other requests: %s', async (_name, wrap) => {
    let pinged = false
    function* busy() {
      // Each item takes a while and is small, so backpressure cannot be what lets the ping in.
      for (let count = 0; count < 5000 && !pinged; count++)
        yield Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1).length
      yield pinged
    }
    const server = await mount(adapter, [
      route({ method: 'GET', path: '/busy', stream: () => wrap(busy()) }),
      route({ method: 'GET', path: '/ping', handler: () => (pinged = true) }),
    ])
    const client = server.connect('/busy')
    await client.opened
    await server.send('/ping')
    expect((await client.finished).lines().at(-1)).toBe(true)
  })
})

describe.each(adapters)('a quiet stream on $name', (adapter) => {
  async function* quiet({ signal }) {
    await untilAborted(signal)
  }

  it('as SSE gets its headers and then heartbeats', async () => {
    const server = await serve(adapter, { stream: quiet, heartbeatMs: 10 })
    const client = server.connect('/', { accept: 'sse' })
    expect((await client.opened).headers).toMatchObject({
      'cache-control': 'no-cache, no-transform',
      'x-accel-buffering': 'no',
    })
    await client.received(':\n\n:\n\n')
  })

  it('as NDJSON opens after openAfterMs, and gets no heartbeat from its mount', async () => {
    const server = await serve(adapter, { stream: quiet, openAfterMs: 0, timeoutMs: 100 }, { heartbeatMs: 1 })
    const response = await server.send()
    expect(response.text).toMatch(/^\{/)
    expect([response.status, response.lines()]).toMatchObject([200, [{ $error: { code: 'TIMEOUT' } }]])
  })

  it('is not opened while its async set-up runs', async () => {
    const stream = () => setTimeout(50).then(() => Promise.reject(new Error('no connection')))
    const server = await serve(adapter, { stream, openAfterMs: 1 })
    expect((await server.send('/', { accept: 'sse' })).status).toBe(500)
  })

  it('opens at ctx.open(), after which an error is told in the stream', async () => {
    const seen = latch()
    const server = await serve(adapter, {
      async stream({ open, header }) {
        header('x-job', '7')
        open()
        await seen
        throw new Error('broken')
      },
    })
    const client = server.connect()
    expect((await client.opened).headers['x-job']).toBe('7')
    seen.open()
    expect(await client.finished).toMatchObject({ status: 200, complete: false })
  })
})
