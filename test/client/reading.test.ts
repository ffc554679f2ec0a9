import { event, route } from 'headgate'
import { createClient, TruncatedError } from 'headgate/client'
import { describe, expect, it, vi } from 'vitest'
import { clientOf, skipWaits, streamed } from '../support/client.js'
import { adapters, mount } from '../support/serve.js'
import { collect, outcome, untilAborted } from '../support/waiting.js'

const SSE = 'text/event-stream'
const NDJSON = 'application/x-ndjson'
const DONE = 'event: done\nid: headgate-end\ndata: {}\n\n'
const TRUNCATED = { error: expect.any(TruncatedError) }
const cut = new Error('socket closed')

/** Reads a stream from a `fetch` that gives these answers in turn. */
async function read(...answers) {
  const fetch = vi.fn(async () => {
    const answer = answers.shift() ?? cut
    if (answer instanceof Error) throw answer
    return answer
  })
  const seen = await outcome(await createClient({ baseUrl: '', fetch }).stream('GET /'))
  return { seen, ids: fetch.mock.calls.map(([, { headers }]) => headers.get('last-event-id')) }
}

describe.each([
  [SSE, `data: "é😀"\n\n:\n\nevent: n\ndata: {"a":"€"}\n\n${DONE}`],
  [NDJSON, '"é😀"\n{"a":"€"}\n'],
])('%s', (type, text) => {
  const items = ['é😀', { a: '€' }]
  const bytes = Buffer.from(text)
  const places = [...bytes.keys()]

  it('reads the same wherever its chunks are cut', async () => {
    for (const at of places)
      expect((await read(streamed(type, [bytes.subarray(0, at), bytes.subarray(at)]))).seen).toEqual(items)
    expect(
      (
        await read(
          streamed(
            type,
            places.map((at) => bytes.subarray(at, at + 1)),
          ),
        )
      ).seen,
    ).toEqual(items)
  })

  it('throws TruncatedError wherever its connection is cut, and without ids never asks twice', async () => {
    for (const at of places) {
      const { seen, ids } = await read(streamed(type, [bytes.subarray(0, at), cut]))
      expect([seen, ids]).toEqual([[...items.slice(0, seen.length - 1), TRUNCATED], [null]])
    }
  })

  it('throws TruncatedError when it ends cleanly, but too soon', async () => {
    expect((await read(streamed(type, [bytes.subarray(0, -1)]))).seen.at(-1)).toEqual(TRUNCATED)
  })
})

it('a page that is no stream is an error, not an empty stream', async () => {
  expect((await read(streamed('text/html', ['<p>Sign in']))).seen).toMatchObject([
    { error: { message: expect.stringContaining('text/html') } },
  ])
})

describe('reconnecting', () => {
  const dropped = (id) => streamed(SSE, [`id: ${id}\ndata: ${id}\n\nid: 99\ndata: 9`, cut])

  it('goes on from the last whole event, through a network error and a 503', async () => {
    skipWaits()
    const answers = [dropped(1), cut, new Response('', { status: 503 }), dropped(2), streamed(SSE, [DONE])]
    expect(await read(...answers)).toEqual({ seen: [1, 2], ids: [null, '1', '1', '1', '2'] })
  })

  it('goes on from an id that came before any item', async () => {
    expect(await read(streamed(SSE, ['id: a', '.0\n\n', cut]), streamed(SSE, [DONE]))).toEqual({
      seen: [],
      ids: [null, 'a.0'],
    })
  })

  it('backs off, and gives up after ten tries', async () => {
    const waits = skipWaits()
    expect((await read(dropped(1))).seen).toEqual([1, TRUNCATED])
    expect(waits).toEqual([100, 200, 400, 800, 1600, 3200, 5000, 5000, 5000, 5000])
  })

  it.each([
    ['a 410', () => new Response('', { status: 410 }), 410],
    ['a failure of the stream', () => streamed(SSE, ['event: failure\ndata: {"status":503,"code":"DOWN"}\n\n']), 503],
  ])('stops at %s', async (_name, answer, status) => {
    expect(await read(dropped(1), answer())).toMatchObject({ seen: [1, { error: { status } }], ids: [null, '1'] })
  })
})

describe.each(adapters)('a deploy of $name', (adapter) => {
  const counting = (wrap) => ({
    async *stream({ lastEventId = 0, signal }) {
      yield wrap(Number(lastEventId) + 1)
      if (lastEventId === 0) await untilAborted(signal)
    },
  })

  it('is not noticed by the reader of a stream with ids, whose headers are made anew', async () => {
    const definition = counting((id) => event(id, { id }))
    const headers = vi.fn(() => ({}))
    const { api, server } = await clientOf(adapter, definition, { headers })
    const items = await api.stream('GET /')
    await server.close()
    await mount(adapter, [route({ method: 'GET', path: '/', ...definition })], {}, { port: server.port })
    expect(await collect(items)).toEqual([1, 2])
    expect(headers.mock.calls.length).toBeGreaterThan(1)
  })

  it('fails a stream without ids', async () => {
    const { api, server } = await clientOf(
      adapter,
      counting((id) => id),
    )
    const items = await api.stream('GET /')
    await server.close()
    expect(await outcome(items)).toMatchObject([1, { error: { status: 503, code: 'SHUTTING_DOWN' } }])
  })
})

it.each(['2,3', '{', ''])('delivers the events before one whose data is %j, and then throws', async (data) => {
  const api = createClient({
    baseUrl: '',
    fetch: async () => streamed(SSE, [`data: 1\n\ndata: ${data}\n\ndata: 4\n\n`]),
  })
  expect(await outcome(await api.stream('GET /'))).toEqual([1, { error: expect.any(SyntaxError) }])
})
