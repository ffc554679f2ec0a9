import { once } from 'node:events'
import { createConnection, createServer } from 'node:net'
import { setTimeout } from 'node:timers/promises'
import { event, HttpError } from 'headgate'
import { createClient, TruncatedError } from 'headgate/client'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { clientOf, streamed } from '../support/client.js'
import { adapters, serve } from '../support/serve.js'
import { flood, settled } from '../support/sources.js'
import { collect, outcome, untilAborted } from '../support/waiting.js'

/** A TCP proxy whose open connections can go silent without closing, as when a phone changes its network. */
async function proxyTo({ port }) {
  const upstreams = []
  const proxy = createServer((socket) => {
    const upstream = createConnection(port, '127.0.0.1')
    for (const end of [socket, upstream]) end.on('error', () => {})
    socket.pipe(upstream).pipe(socket)
    upstreams.push(upstream)
  }).listen(0, '127.0.0.1')
  onTestFinished(() => void proxy.close())
  await once(proxy, 'listening')
  const api = createClient({ baseUrl: `http://127.0.0.1:${proxy.address().port}` })
  return { api, silence: () => upstreams.forEach((upstream) => upstream.unpipe()) }
}

const counting = (wrap, interrupt) => ({
  heartbeatMs: 20,
  async *stream({ lastEventId = 0, signal }) {
    yield wrap(Number(lastEventId) + 1)
    if (lastEventId === 0) await interrupt(signal)
  },
})
const KINDS = [
  ['goes on with ids', (id) => event(id, { id }), () => [2]],
  ['fails without them', (id) => id, (error) => [{ error }]],
]

describe.each(adapters)('the client of $name', (adapter) => {
  it.each(KINDS)('takes a silent connection for dropped, and %s', async (_name, wrap, rest) => {
    const { api, silence } = await proxyTo(await serve(adapter, counting(wrap, untilAborted)))
    const items = await api.stream('GET /')
    expect((await items.next()).value).toBe(1)
    silence()
    expect(await outcome(items)).toEqual(rest(expect.any(TruncatedError)))
  })

  it.each(KINDS)('is asked to retry, and %s', async (_name, wrap, rest) => {
    const busy = () => Promise.reject(new HttpError(503, 'Busy', { headers: { 'retry-after': 0 } }))
    const { api } = await clientOf(adapter, counting(wrap, busy))
    expect(await outcome(await api.stream('GET /'))).toMatchObject([1, ...rest({ status: 503, message: 'Busy' })])
  })

  it('waits for a quiet source while heartbeats come', async () => {
    const { api } = await clientOf(
      adapter,
      counting(
        (id) => id,
        () => setTimeout(1200),
      ),
    )
    expect(await collect(await api.stream('GET /'))).toEqual([1])
  })

  it.each([0, 5])('keeps NDJSON items that come %i ms apart, and the error, while its caller awaits', async (gap) => {
    async function* stream() {
      for (let n = 1; n <= 5; n++) yield gap ? await setTimeout(gap, n) : n
      throw new HttpError(409)
    }
    const { api, server } = await clientOf(adapter, { formats: ['ndjson'], stream })
    const items = await api.stream('GET /')
    await server.ends.at(0).then(() => setTimeout(50))
    expect(await outcome(items)).toMatchObject([1, 2, 3, 4, 5, { error: { status: 409 } }])
  })

  it('reads ahead only so far', async () => {
    const source = flood()
    const { api } = await clientOf(adapter, { stream: source.stream })
    const items = await api.stream('GET /')
    expect((await settled(() => source.pulled)) * 64 * 1024).toBeLessThan(64 * 2 ** 20)
    await items.return()
    await source.closed
  })
})

it('the client waits as long as it is asked to, and gives up a reconnect that is never answered', async () => {
  vi.useFakeTimers()
  onTestFinished(() => vi.useRealTimers())
  const failure = ': heartbeat 1000\n\nid: 1\ndata: 1\n\nevent: failure\nretry: 30000\ndata: {"status":503}\n\n'
  const fetch = vi
    .fn(async () => streamed('text/event-stream', ['event: done\ndata: {}\n\n']))
    .mockResolvedValueOnce(streamed('text/event-stream', [failure]))
    .mockImplementationOnce((_url, { signal }) => untilAborted(signal))
  const items = collect(await createClient({ baseUrl: '', fetch }).stream('GET /'))
  const callsAfter = (ms) => vi.advanceTimersByTimeAsync(ms).then(() => fetch.mock.calls.length)
  expect([await callsAfter(29_999), await callsAfter(8000), await callsAfter(300)]).toEqual([1, 2, 3])
  expect(await items).toEqual([1])
})
