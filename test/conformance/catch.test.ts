import { Type } from '@sinclair/typebox'
import { HttpError } from 'headgate'
import { describe, expect, it, vi } from 'vitest'
import { readAs } from '../support/http.js'
import { serve, ways } from '../support/serve.js'

const down = new Error('primary down')

async function* failsAfterTwo() {
  yield* [1, 2]
  throw down
}

describe.each(ways)('catch on $name', (adapter) => {
  it.each([
    [
      'a synchronous throw',
      () => {
        throw down
      },
      [],
    ],
    ['a rejection', () => Promise.reject(down), []],
    ['a failed pull', failsAfterTwo, [1, 2]],
    ['an item that breaks its schema', () => [1, 'two'], [1]],
  ])('goes on from %s', async (_name, stream, before) => {
    const server = await serve(adapter, { item: Type.Integer(), stream, catch: (_error, { sent }) => [100 + sent] })
    const response = await server.send('/', { accept: 'json' })
    expect(response.json()).toEqual([...before, 100 + before.length])
    expect(await server.ends.at(0)).toMatchObject({ outcome: 'recovered', error: expect.any(Error) })
    expect(server.errors.all).toHaveLength(1)
    expect(server.logs.all).toMatchObject([{ level: 40, err: { message: expect.any(String) } }])
  })

  it.each([
    ['async', async () => [3]],
    [
      'a generator',
      async function* () {
        yield 3
      },
    ],
  ])('may be %s', async (_name, hook) => {
    const server = await serve(adapter, { stream: failsAfterTwo, catch: hook })
    expect(readAs('ndjson', await server.send())).toEqual({ items: [1, 2, 3], whole: true })
  })

  it.each([
    ['returns nothing', () => undefined],
    ['is async and returns nothing', async () => undefined],
    ['is a generator that yields nothing', async function* () {}],
    ['throws the same error', (error) => Promise.reject(error)],
  ])('lets the error stand when it %s', async (_name, hook) => {
    const server = await serve(adapter, { stream: failsAfterTwo, catch: hook })
    expect(readAs('ndjson', await server.send())).toEqual({ items: [1, 2], whole: false })
    expect(await server.ends.at(0)).toMatchObject({ outcome: 'failed', error: down })
    expect(server.errors.all).toHaveLength(1)
  })

  it('ends the stream cleanly when it returns an empty array', async () => {
    const server = await serve(adapter, { stream: failsAfterTwo, catch: () => [] })
    expect(readAs('ndjson', await server.send())).toEqual({ items: [1, 2], whole: true })
  })

  it('replaces the error by throwing, and the log keeps both', async () => {
    const server = await serve(adapter, {
      handler: () => Promise.reject(down),
      catch() {
        throw new HttpError(503, 'Try later')
      },
    })
    expect((await server.send()).json()).toMatchObject({ status: 503, detail: 'Try later' })
    expect(await server.logs.at(0)).toMatchObject({
      err: { message: 'Try later' },
      firstErr: { message: 'primary down' },
    })
  })

  it('runs once, even if its fallback fails too', async () => {
    const hook = vi.fn(async function* () {
      yield 3
      throw new Error('replica down')
    })
    const server = await serve(adapter, { stream: failsAfterTwo, catch: hook })
    expect(readAs('ndjson', await server.send())).toEqual({ items: [1, 2, 3], whole: false })
    expect(hook).toHaveBeenCalledOnce()
    expect(server.errors.all.map(({ error }) => error.message)).toEqual(['primary down', 'replica down'])
  })

  it.each([[{ cached: true }], [null], [0]])('gives a handler the value %j', async (value) => {
    const server = await serve(adapter, { handler: () => Promise.reject(down), catch: () => value })
    expect((await server.send()).json()).toEqual(value)
  })

  it('runs after the failed source has been closed, and finally after both', async () => {
    const order = []
    const server = await serve(adapter, {
      async *stream() {
        try {
          yield undefined
        } finally {
          await new Promise(setImmediate)
          order.push('source closed')
        }
      },
      catch: () => (order.push('catch'), [1]),
      finally: (end, ctx) => order.push(`finally ${end.outcome} ${ctx.sent}`),
    })
    await server.send()
    await server.ends.at(0)
    expect(order).toEqual(['source closed', 'catch', 'finally recovered 1'])
  })
})
