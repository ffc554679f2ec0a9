import { setTimeout } from 'node:timers/promises'
import { Type } from '@sinclair/typebox'
import { event, fromCallback, HttpError, memoryStore, route } from 'headgate'
import { describe, expect, it, vi } from 'vitest'
import { sharedRedis, storesOn } from '../support/redis.js'
import { adapters, handlers, mount, serve, withStores } from '../support/serve.js'
import { flood } from '../support/sources.js'
import { latch, never, untilAborted } from '../support/waiting.js'

const SSE = { accept: 'sse' }
const from = (id, headers) => ({ ...SSE, headers: { 'last-event-id': id, ...headers } })
const told = (response) =>
  response.events().map(({ event: name, data }) => (name === 'failure' ? data.code : name === 'done' ? name : data))
const kinds = storesOn(sharedRedis())

describe.each(withStores(kinds))('resume on %s with %s', (_a, _k, adapter, kind) => {
  /** Two instances of a route whose source the test feeds. */
  async function instances(definition = {}, options = {}, limits) {
    const [source, finals] = [latch(), []]
    const stream = vi.fn(({ signal, streamId }) =>
      fromCallback((emitter) => void source.open({ ...emitter, signal, streamId })),
    )
    const routes = ['/:id', '/:id/other'].map((path) =>
      route({
        method: 'GET',
        path,
        resumable: true,
        openAfterMs: 0,
        stream,
        finally: (end) => finals.push(end),
        ...definition,
      }),
    )
    const stores = await kind.pair(limits)
    const [one, other] = await Promise.all(stores.map((store) => mount(adapter, routes, { store, ...options })))

    /** Starts the stream, and leaves once `items` have arrived. */
    async function dropAfter(items, headers) {
      const client = one.connect('/1', { ...SSE, headers })
      const feed = await source
      for (const item of items) feed.push(item)
      await client.received(`.${items.length}\n`)
      client.leave()
      await one.ends.at(0)
      return { feed, at: (position) => `${feed.streamId}.${position}` }
    }
    return { one, other, stores, stream, source, finals, dropAfter }
  }

  it('gives its own ids from the first bytes on, and the stream id in a header and on ctx', async () => {
    const { one } = await instances({ stream: ({ streamId }) => [streamId, event(2, { id: 'mine', name: 'n' })] })
    const { text, headers } = await one.send('/1', SSE)
    const id = headers['headgate-stream-id']
    expect(id).toMatch(/^[\w-]{22}$/)
    expect(text).toBe(
      `id: ${id}.0\n\n: heartbeat 15000\n\nid: ${id}.1\ndata: "${id}"\n\nid: ${id}.2\nevent: n\ndata: 2\n\nevent: done\nid: headgate-end\ndata: {}\n\n`,
    )
    expect(await one.ends.at(0)).toMatchObject({ outcome: 'completed', items: 2 })
    expect(one.logs.all).toHaveLength(1)
  })

  it('goes on elsewhere with no gap, no repeat and no second run, also after the end', async () => {
    const { one, other, stream, finals, dropAfter } = await instances()
    const { feed, at } = await dropAfter(['a', 'b'])
    expect([feed.signal.aborted, finals]).toEqual([false, []])
    feed.push('c')
    const client = other.connect('/1', from(at(1)))
    await client.received('"c"')
    feed.push('d')
    feed.end()
    expect(told(await client.finished)).toEqual(['b', 'c', 'd', 'done'])
    expect(told(await one.send('/1', from(at(0))))).toEqual(['a', 'b', 'c', 'd', 'done'])
    expect(told(await one.send('/1', from(at(4))))).toEqual(['done'])
    expect((await one.send('/1', from('headgate-end'))).status).toBe(204)

    await Promise.all([one.close(), other.close()])
    expect(stream).toHaveBeenCalledOnce()
    expect(finals.map(({ outcome, items }) => `${outcome} ${items}`).toSorted()).toEqual([
      'completed 0',
      'completed 3',
      'completed 4',
      'completed 4',
    ])
    expect([one.complaints(), other.complaints()]).toEqual([[], []])
  })

  it('replays a failure, which is logged once, where it happened', async () => {
    const { one, other, dropAfter } = await instances()
    const { feed, at } = await dropAfter(['a'])
    feed.push('b')
    feed.fail(new Error('model crashed'))
    const replay = await other.send('/1', from(at(1)))
    expect(told(replay)).toEqual(['b', 'INTERNAL_SERVER_ERROR'])
    await Promise.all([one.close(), other.close()])
    expect(one.complaints()).toMatchObject([
      { level: 50, err: { message: 'model crashed' }, requestId: replay.events()[1].data.requestId },
    ])
    expect([one.errors.all.length, other.errors.all, other.complaints()]).toEqual([1, [], []])
  })

  it.each([
    ['fails', undefined, ['a', 'INTERNAL_SERVER_ERROR'], 'failed', 50],
    ['recovers', () => ['b'], ['a', 'b', 'done'], 'recovered', 40],
  ])('has one closing line when the source %s before its first client', async (_name, hook, seen, outcome, level) => {
    const { one, finals } = await instances({ stream: () => ['a', undefined], catch: hook })
    expect(told(await one.send('/1', SSE))).toEqual(seen)
    await one.close()
    expect([one.logs.all, one.ends.all, finals]).toMatchObject([
      [{ level, err: { type: 'TypeError' } }],
      [{ outcome }],
      [{ outcome }],
    ])
  })

  it('answers an error before the first item with its status, and other formats as usual', async () => {
    const { one } = await instances({
      openAfterMs: Infinity,
      async *stream({ params, streamId }) {
        if (params.id === '2') throw new HttpError(404)
        yield streamId ?? 'not stored'
      },
    })
    const { status, headers } = await one.send('/2', SSE)
    expect([status, headers['headgate-stream-id']]).toEqual([404, undefined])
    expect((await one.send('/1', { headers: { 'last-event-id': 'x' } })).text).toBe('"not stored"\n')
  })

  it('sends a resume through the gate, and gives the same 410 for every id that is not its to use', async () => {
    const { other, stream, dropAfter } = await instances({
      headers: Type.Object({ user: Type.String() }),
      resumable: { owner: ({ headers }) => headers.user },
    })
    const { feed, at } = await dropAfter(['a'], { user: 'ada' })
    feed.end()
    expect((await other.send('/1', from(at(1)))).status).toBe(400)
    const attempts = [
      ['/1', at(1), 'eve'],
      ['/2', at(1), 'ada'],
      ['/1/other', at(1), 'ada'],
      ...[at(2), at(-1), at('01'), `${'A'.repeat(22)}.0`, '7', '{}'].map((id) => ['/1', id, 'ada']),
    ]
    for (const [path, id, user] of attempts) {
      expect((await other.send(path, from(id, { user }))).json()).toMatchObject({ status: 410, code: 'STREAM_GONE' })
    }
    expect(told(await other.send('/1', from(at(1), { user: 'ada' })))).toEqual(['done'])
    expect(stream).toHaveBeenCalledOnce()
  })

  it('gives 410 once retainMs has passed', async () => {
    const { other, dropAfter } = await instances({ resumable: { retainMs: 20 } })
    const { feed, at } = await dropAfter(['a'])
    feed.end()
    await vi.waitUntil(async () => (await other.send('/1', from(at(1)))).status === 410, 10_000)
    expect((await other.send('/1', from(at(0)))).status).toBe(410)
  })

  it('aborts a source that nobody reads, but not while another instance does', async () => {
    const { one, other, finals, dropAfter } = await instances({ resumable: { abandonAfterMs: 400 } })
    const { feed, at } = await dropAfter(['a'])
    const client = other.connect('/1', from(at(1)))
    await setTimeout(800)
    expect(feed.signal.aborted).toBe(false)
    client.leave()
    await expect(untilAborted(feed.signal)).rejects.toThrow('no reader for 400 ms')
    expect(told(await other.send('/1', from(at(1))))).toEqual(['STREAM_CANCELLED'])
    await one.close()
    expect(finals).toContainEqual(expect.objectContaining({ outcome: 'aborted', items: 1 }))
    expect(one.complaints()).toEqual([])
  })

  it('is cancelled from another instance', async () => {
    const { one, stores, source, finals } = await instances()
    const client = one.connect('/1', SSE)
    const { push, signal, streamId } = await source
    push('a')
    await client.received('"a"')
    expect(await stores[1].cancel(streamId)).toBe(true)
    expect(told(await client.finished)).toEqual(['a', 'STREAM_CANCELLED'])
    await one.close()
    expect([signal.aborted, finals, one.complaints(), one.errors.all]).toMatchObject([
      true,
      [{ outcome: 'aborted' }],
      [],
      [],
    ])
  })

  it('stops at once for a client that left before it had an id', async () => {
    const { one, source, finals } = await instances({ openAfterMs: Infinity }, { shutdownGraceMs: 600_000 })
    const client = one.connect('/1', SSE)
    await source
    client.leave()
    await one.close()
    expect([finals, one.complaints()]).toMatchObject([[{ outcome: 'aborted', status: 499 }], []])
  })

  it('gets the grace period at shutdown', async () => {
    const { one, other, dropAfter } = await instances({}, { shutdownGraceMs: 600_000 })
    const { feed, at } = await dropAfter(['a'])
    const closed = one.close()
    await setTimeout(50)
    feed.push('b')
    feed.end()
    await closed
    expect(told(await other.send('/1', from(at(1))))).toEqual(['b', 'done'])
  })

  it('has its failure recorded when that period is over', async () => {
    const { one, other, source } = await instances()
    const client = one.connect('/1', SSE)
    const { push, signal, streamId } = await source
    push('a')
    await client.received('"a"')
    await one.close()
    expect([signal.aborted, told(await client.finished)]).toEqual([true, ['a', 'SHUTTING_DOWN']])
    const replay = await other.send('/1', from(`${streamId}.0`))
    expect([told(replay), replay.events()[1].id]).toEqual([['a', 'STREAM_LOST'], 'headgate-end'])
  })

  it('applies timeoutMs to the source, though its client has left', async () => {
    const { other, dropAfter } = await instances({ timeoutMs: 500 })
    const { at } = await dropAfter([])
    expect(told(await other.send('/1', from(at(0))))).toEqual(['TIMEOUT'])
  })

  it('fails past maxStreamBytes, after the items that fit', async () => {
    const { one } = await instances({ stream: () => [1, 2, 3] }, {}, { maxStreamBytes: 20 })
    const response = await one.send('/1', SSE)
    expect(told(response)).toEqual([1, 2, 'STREAM_TOO_LARGE'])
    expect(response.events()[2].data.detail).toContain('20 bytes')
  })

  it.each([
    ['reaches its limit', { maxStreamBytes: 100_000 }, () => {}],
    ['is cancelled', { maxStreamBytes: 2 ** 30 }, (store, id) => store.cancel(id)],
  ])('closes a fast source that %s', async (_name, limits, act) => {
    const source = flood(1000)
    const { one, stores } = await instances({ stream: source.stream }, {}, limits)
    const client = one.connect('/1', SSE)
    await act(stores[1], (await client.opened).headers['headgate-stream-id'])
    await source.closed
    expect(source.pulled).toBeLessThan(100_000)
  })

  it('carries a long stream through a POST, from the middle of a group', async () => {
    const items = Array.from({ length: 30_000 }, (_, index) => `é ${index}`)
    const { one, other } = await instances({ method: 'POST', body: Type.Integer(), stream: () => items })
    const post = { method: 'POST', json: 1 }
    const events = (await one.send('/1', { ...SSE, ...post })).events()
    const rest = told(await other.send('/1', { ...from(events[12_344].id), ...post }))
    expect(rest.join() === [...items.slice(12_345), 'done'].join()).toBe(true)
  })
})

describe.each([...adapters, ...handlers])('resume on $name', (adapter) => {
  it('needs no store to be given', async () => {
    const server = await serve(adapter, { resumable: true, stream: () => [1, 2] })
    const [first] = (await server.send('/', SSE)).events()
    expect(told(await server.send('/', from(first.id)))).toEqual([2, 'done'])
  })

  it('starts nothing for HEAD or a refusal', async () => {
    const [stream, finished] = [vi.fn(), vi.fn()]
    const server = await serve(adapter, {
      resumable: true,
      query: Type.Object({ n: Type.Integer() }),
      stream,
      finally: finished,
    })
    expect((await server.send('/?n=1', { ...SSE, method: 'HEAD' })).status).toBe(200)
    expect((await server.send('/', SSE)).status).toBe(400)
    await server.close()
    expect([stream.mock.calls.length, finished.mock.calls.length]).toEqual([0, 1])
  })

  it('fails clearly when the memory store is full', async () => {
    async function* stream() {
      yield 'a'
      yield await setTimeout(10, 'x'.repeat(2000))
    }
    const server = await serve(adapter, { resumable: true, stream }, { store: memoryStore({ maxTotalBytes: 2000 }) })
    const response = await server.send('/', SSE)
    expect(told(response)).toEqual(['a', 'STORE_FULL'])
    expect(told(await server.send('/', from(response.events()[0].id)))).toEqual(['STORE_FULL'])
    expect((await server.send('/', SSE)).json()).toMatchObject({ status: 503, code: 'STORE_FULL' })
    await server.close()
    expect(server.complaints()).toHaveLength(2)
  })

  it('is not held by an owner that never settles', async () => {
    const server = await serve(adapter, { resumable: { owner: never }, timeoutMs: 20, stream: () => [] })
    expect((await server.send('/', SSE)).status).toBe(504)
    await server.close()
  })

  it('does not apply timeoutMs to a slow reader', async () => {
    const server = await serve(adapter, {
      resumable: true,
      timeoutMs: 3000,
      stream: () => Array(150).fill('x'.repeat(100_000)),
    })
    const { headers } = await server.send('/', SSE)
    const client = server.connect('/', from(`${headers['headgate-stream-id']}.0`))
    const response = (await client.opened).pause()
    await setTimeout(3100)
    response.resume()
    expect(told(await client.finished).at(-1)).toBe('done')
  })

  it('refuses an owner that would be the same for everyone', async () => {
    const stream = vi.fn()
    const server = await serve(adapter, { resumable: { owner: () => ({ id: 1 }) }, stream })
    expect((await server.send('/', SSE)).status).toBe(500)
    expect((await server.logs.at(0)).err.message).toContain('must give a string or a number')
    expect(stream).not.toHaveBeenCalled()
  })
})
