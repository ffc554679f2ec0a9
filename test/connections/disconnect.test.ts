import { once } from 'node:events'
import { connect } from 'node:net'
import { PassThrough, Readable } from 'node:stream'
import { setTimeout } from 'node:timers/promises'
import { Type } from '@sinclair/typebox'
import { describe, expect, it, vi } from 'vitest'
import { hurryCleanUp } from '../support/clock.js'
import { adapters, handlers, serve } from '../support/serve.js'
import { flood, settled } from '../support/sources.js'
import { latch, never, untilAborted } from '../support/waiting.js'

describe.each([...adapters, ...handlers])('a client that leaves $name', (adapter) => {
  /** Serves a route, and gives a check of all that must hold after the client has left. */
  async function watch(definition, app) {
    const finished = vi.fn((end, ctx) => [end.outcome, ctx.signal.aborted])
    const caught = vi.fn()
    const server = await serve(adapter, { ...definition, finally: finished, catch: caught }, {}, app)
    async function expectQuietAbort() {
      expect((await server.ends.at(0)).outcome).toBe('aborted')
      await server.close()
      expect(finished.mock.results.map(({ value }) => value)).toEqual([['aborted', true]])
      expect(server.ends.all).toHaveLength(1)
      expect([caught.mock.calls, server.errors.all, server.complaints()]).toEqual([[], [], []])
    }
    return { ...server, expectQuietAbort }
  }

  it('before the route runs never starts the source', async () => {
    const [arrived, stream] = [latch(), vi.fn()]
    const hold = (response, next) => (arrived.open(), response.once('close', () => next()))
    const { connect, expectQuietAbort } = await watch(
      { stream },
      {
        fastify: (app) => app.addHook('preHandler', (_request, reply, done) => void hold(reply.raw, done)),
        express: (app) => app.use((_request, response, next) => hold(response, next)),
      },
    )
    const client = connect()
    await arrived
    client.leave()
    await expectQuietAbort()
    expect(stream).not.toHaveBeenCalled()
  })

  it.each(['handler', 'stream'])('during an async %s aborts what that awaits', async (key) => {
    const started = latch()
    const server = await watch({ [key]: ({ signal }) => (started.open(), setTimeout(60_000, [], { signal })) })
    const client = server.connect()
    await started
    client.leave()
    await server.expectQuietAbort()
    expect(server.ends.all[0].status).toBe(499)
  })

  it.each([
    ['before the first item', []],
    ['while the source awaits', [1]],
  ])('%s closes the generator', async (_name, items) => {
    const [started, closed] = [latch(), vi.fn()]
    const { connect, expectQuietAbort } = await watch({
      async *stream({ signal }) {
        try {
          yield* items
          started.open()
          await untilAborted(signal)
        } finally {
          closed()
        }
      },
    })
    const client = connect()
    await started
    if (items.length > 0) await client.received('1')
    client.leave()
    await expectQuietAbort()
    expect(closed).toHaveBeenCalledOnce()
  })

  it('while the server waits for drain closes the generator', async () => {
    const source = flood()
    const { connect, expectQuietAbort } = await watch({ stream: source.stream })
    const client = connect()
    ;(await client.opened).pause()
    await settled(() => source.pulled)
    client.leave()
    await expectQuietAbort()
    await source.closed
  })

  describe.each([
    ['a Node stream', (closed) => new PassThrough({ objectMode: true }).on('close', closed)],
    ['a web stream', (closed) => new ReadableStream({ cancel: closed })],
    ['an iterator', (closed) => ({ [Symbol.asyncIterator]: () => ({ next: never, return: async () => closed() }) })],
  ])('destroys %s', (_name, create) => {
    it.each([
      ['that is waiting', () => undefined],
      ['that is handed over afterwards', (signal) => once(signal, 'abort')],
    ])('%s', async (_case, wait) => {
      const [started, closed] = [latch(), vi.fn()]
      const { connect, expectQuietAbort } = await watch({
        async stream({ signal }) {
          started.open()
          await wait(signal)
          return create(closed)
        },
      })
      const client = connect()
      await started
      client.leave()
      await expectQuietAbort()
      expect(closed).toHaveBeenCalledOnce()
    })
  })

  it('ends each request of a pipeline', async () => {
    const second = latch()
    let started = 0
    const server = await serve(adapter, {
      async *stream({ signal }) {
        if (++started === 2) second.open()
        yield 1
        await untilAborted(signal)
      },
    })
    const socket = connect(server.port, '127.0.0.1')
    socket.write('GET / HTTP/1.1\r\nHost: a\r\n\r\n'.repeat(2))
    await second
    socket.destroy()
    await server.ends.at(1)
    expect(server.ends.all.map(({ outcome }) => outcome)).toEqual(['aborted', 'aborted'])
  })

  it('does not hide an error that the clean-up raises', async () => {
    const server = await serve(adapter, {
      async *stream({ signal }) {
        yield 1
        await once(signal, 'abort')
        throw new Error('rollback failed')
      },
    })
    const client = server.connect()
    await client.received('1')
    client.leave()
    expect((await server.ends.at(0)).outcome).toBe('aborted')
    expect(server.errors.all).toMatchObject([{ phase: 'cleanup', error: { message: 'rollback failed' } }])
    expect(server.complaints()).toMatchObject([{ level: 50, err: { message: 'rollback failed' } }])
  })

  it('is not waited on for ever by a source that ignores its signal', async () => {
    hurryCleanUp()
    const finished = vi.fn()
    const server = await serve(adapter, {
      async *stream() {
        yield 1
        await never()
      },
      finally: finished,
    })
    const client = server.connect()
    await client.received('1')
    client.leave()
    expect((await server.ends.at(0)).outcome).toBe('aborted')
    expect(finished).toHaveBeenCalledOnce()
    expect(server.complaints()).toMatchObject([{ level: 40, msg: expect.stringContaining('still running 2000 ms') }])
  })
})

describe.each(adapters)('a client that stays on $name', (adapter) => {
  it('gets a 500 for an AbortError that is not ours', async () => {
    const server = await serve(adapter, { stream: () => setTimeout(1, [], { signal: AbortSignal.abort() }) })
    expect((await server.send()).status).toBe(500)
    expect((await server.ends.at(0)).outcome).toBe('failed')
    expect(server.complaints()).toMatchObject([{ err: { type: 'AbortError' } }])
  })

  it('is not taken to have left when its POST body has been read', async () => {
    const server = await serve(adapter, {
      method: 'POST',
      body: Type.Array(Type.Integer()),
      async *stream({ body, signal }) {
        for (const item of body) yield await setTimeout(10, item, { signal })
      },
    })
    expect((await server.send('/', { method: 'POST', json: [1, 2] })).lines()).toEqual([1, 2])
    expect((await server.ends.at(0)).outcome).toBe('completed')
  })

  it('gets HEAD validated and answered without the source', async () => {
    const stream = vi.fn()
    const server = await serve(adapter, { query: Type.Object({ n: Type.Integer() }), stream })
    expect((await server.send('/?n=x', { method: 'HEAD' })).status).toBe(400)
    const { status, headers } = await server.send('/?n=1', { method: 'HEAD', accept: 'sse' })
    expect([status, headers['content-type']]).toEqual([200, 'text/event-stream; charset=utf-8'])
    expect(headers).not.toHaveProperty('content-length')
    expect(await server.ends.at(1)).toMatchObject({ outcome: 'completed', status: 200, bytes: 0 })
    expect(stream).not.toHaveBeenCalled()
  })

  it('sees a stream that was destroyed early as failed', async () => {
    const stream = () => {
      const source = new Readable({ objectMode: true, read() {} })
      source.push(1)
      setImmediate(() => source.destroy())
      return source
    }
    const server = await serve(adapter, { stream })
    expect((await server.send()).complete).toBe(false)
  })
})
