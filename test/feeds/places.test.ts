import { setTimeout } from 'node:timers/promises'
import { batch, checkpoint, event, HttpError, sse, topic } from 'headgate'
import { createClient, TruncatedError } from 'headgate/client'
import { describe, expect, it, vi } from 'vitest'
import { clientOf, streamed } from '../support/client.js'
import { adapters, serve } from '../support/serve.js'
import { collect, latch, outcome, untilAborted } from '../support/waiting.js'

describe.each(adapters)('on $name', (adapter) => {
  describe('checkpoint()', () => {
    const stream = () => [checkpoint(1), 'a', batch([checkpoint('b 2')])]

    it('is an id with no item in SSE, and nothing in other formats or in a stored stream', async () => {
      const server = await serve(adapter, { stream })
      expect((await server.send('/', { accept: 'sse' })).text).toMatch(
        /^id: 1\n\n(:.*\n\n)?data: "a"\n\n(:.*\n\n)?id: b 2\n\n/,
      )
      expect([(await server.send()).text, (await server.send('/', { accept: 'json' })).text]).toEqual([
        '"a"\n',
        '["a"]',
      ])
      expect((await server.ends.at(0)).items).toBe(1)
      const { text } = await (await serve(adapter, { stream, resumable: true })).send('/', { accept: 'sse' })
      expect(text.match(/(?<=^id: ).*/gm)).toEqual([
        expect.stringMatching(/\.0$/),
        expect.stringMatching(/\.1$/),
        'headgate-end',
      ])
    })

    it.each(['a\ndata: 1', 'headgate-end', undefined])('fails the stream for the id %j', async (id) => {
      const server = await serve(adapter, { stream: () => [checkpoint(id)] })
      expect((await server.send('/', { accept: 'sse' })).status).toBe(500)
    })

    it('is where our client comes back from', async () => {
      function* resuming({ lastEventId }) {
        if (lastEventId) return yield lastEventId
        yield* [event('first', { id: 1 }), checkpoint(2)]
        throw new HttpError(503, 'Busy', { headers: { 'retry-after': 0 } })
      }
      const { api } = await clientOf(adapter, { stream: resuming })
      expect(await collect(await api.stream('GET /'))).toEqual(['first', '2'])
    })
  })

  describe('ctx.reconnectAt()', () => {
    it.each([
      ['stream', (ms) => new Date(ms)],
      ['before', (ms) => ms],
    ])('in %s() completes the response with no done, and closes its source', async (hook, timeOf) => {
      const closed = latch()
      async function* stream({ signal, reconnectAt }) {
        if (hook === 'stream') reconnectAt(timeOf(Date.now() + 300))
        yield 1
        await untilAborted(signal).finally(closed.open)
      }
      const before = ({ reconnectAt }) => (hook === 'before' ? reconnectAt(timeOf(Date.now() + 300)) : undefined)
      const server = await serve(adapter, { formats: ['sse'], before, stream })
      const [{ text, complete }] = await Promise.all([server.send(), closed])
      expect(text).toMatch(/^retry: 3000\n\ndata: 1\n\n(:.*\n\n)?retry: [123]\d\d\n: reconnect\n\n$/)
      expect([complete, (await server.ends.at(0)).outcome, server.complaints()]).toEqual([true, 'completed', []])
    })

    it("goes by its last call, takes a time that has passed, and leaves the route's own retryMs", async () => {
      async function* stream({ signal, reconnectAt }) {
        reconnectAt(Date.now() + 20)
        reconnectAt(Infinity)
        yield await setTimeout(60, 1)
        reconnectAt(0)
        await untilAborted(signal)
      }
      const { text } = await (await serve(adapter, { formats: [sse({ retryMs: 7 })], stream })).send()
      expect(text).toMatch(/^retry: 7\n\ndata: 1\n\n(:.*\n\n)?retry: \d+\n: reconnect\n\n$/)
    })

    it.each([
      ['NDJSON', { formats: ['ndjson'] }, 0, 'is for an SSE stream'],
      ['a dialect', { formats: ['openai'] }, 0, 'is for an SSE stream'],
      ['a resumable route', { formats: ['sse'], resumable: true }, 0, 'that is not resumable'],
      ['a handler', { stream: undefined, handler: ({ reconnectAt }) => reconnectAt(0) }, 0, 'is for an SSE stream'],
      ['a time that is none', { formats: ['sse'] }, new Date('never'), 'needs a Date'],
    ])('throws for %s', async (_name, definition, time, message) => {
      const server = await serve(adapter, { stream: ({ reconnectAt }) => (reconnectAt(time), []), ...definition })
      expect([(await server.send()).status, (await server.logs.at(0)).err.message]).toEqual([
        500,
        expect.stringContaining(message),
      ])
    })

    it('brings our client back with new headers, ids or none, more often than its limit', async () => {
      let token = 0
      async function* stream({ headers, reconnectAt, signal }) {
        if (headers.token === 12) throw new HttpError(401)
        reconnectAt(0)
        await untilAborted(signal)
      }
      const headers = { type: 'object', properties: { token: { type: 'integer' } } }
      const { api } = await clientOf(adapter, { headers, stream }, { headers: () => ({ token: String(++token) }) })
      expect(await outcome(await api.stream('GET /'))).toMatchObject([{ error: { status: 401 } }])
    })

    it('does not have our client repeat a POST that has no id', async () => {
      const stream = vi.fn(({ reconnectAt, signal }) => (reconnectAt(0), untilAborted(signal)))
      const { api } = await clientOf(adapter, { method: 'POST', stream })
      expect([await outcome(await api.stream('POST /')), stream.mock.calls.length]).toEqual([
        [{ error: expect.any(TruncatedError) }],
        1,
      ])
    })
  })

  it('our client follows a topic from its snapshot, through a drop and a reset', async () => {
    const events = topic({ name: 'a', maxBytes: 100 })
    const { api, server } = await clientOf(adapter, {
      stream: (ctx) => events.follow(ctx, { snapshot: () => ['state'] }),
    })
    const seen = []
    const steps = {
      async state() {
        await events.publish(seen.length === 2 ? 'live' : 'last')
      },
      async live() {
        server.http.closeAllConnections()
        await events.publish('missed')
      },
      async missed() {
        server.http.closeAllConnections()
        await events.publish(batch(Array(10).fill('lost')))
      },
    }
    for await (const item of await api.stream('GET /', { onReset: () => seen.push('reset') })) {
      seen.push(item)
      if (item === 'last') break
      await steps[item]()
    }
    expect(seen).toEqual(['reset', 'state', 'live', 'missed', 'reset', 'state', 'last'])
  })
})

describe('our client', () => {
  const [RESET, DONE] = ['event: headgate-reset\nid: r\ndata: {}\n\n', 'event: done\nid: headgate-end\ndata: {}\n\n']
  const failed = { error: expect.objectContaining({ status: 410, code: 'STREAM_RESET' }) }

  /** Answers each request with the next of these: the chunks of a stream, a status, or an error. */
  function answering(...answers) {
    const ids = []
    async function fetch(_url, { headers }) {
      ids.push(headers.get('last-event-id'))
      const answer = answers.shift()
      if (answer instanceof Error) throw answer
      return Array.isArray(answer) ? streamed('text/event-stream', answer) : new Response('', { status: answer })
    }
    return { ids, api: createClient({ baseUrl: '', fetch }) }
  }

  describe.each([
    ['whole', (text) => [text]],
    ['character by character', (text) => text.split('')],
  ])('given a stream %s', (_name, cut) => {
    it.each([
      ['opens it', `: hi\n\nretry: 1\n\n${RESET}data: 1\n\n`, {}, [1]],
      ['follows an item', `data: 1\n\n${RESET}data: 2\n\n`, {}, [1, failed]],
      ['follows a checkpoint', `id: 1\n\n${RESET}`, {}, [failed]],
      ['follows another', RESET + RESET, {}, [failed]],
      ['answers an id in a header', RESET, { headers: { 'Last-Event-ID': '1' } }, [failed]],
      ['answers an id in the query', RESET, { query: { lastEventId: '1' } }, [failed]],
    ])('and no onReset, at a reset that %s', async (_where, text, input, expected) => {
      expect(await outcome(await answering(cut(text + DONE)).api.stream('GET /', input))).toEqual(expected)
    })

    it('awaits onReset in its place, and takes an event named reset for an item', async () => {
      const { api } = answering(cut(`${RESET}data: 1\n\nevent: reset\ndata: 2\n\n${RESET}data: 3\n\n${DONE}`))
      const seen = []
      const onReset = () => setTimeout(5).then(() => seen.push('reset'))
      for await (const item of await api.stream('GET /', { onReset })) seen.push(item)
      expect(seen).toEqual(['reset', 1, 2, 'reset', 3])
    })

    it('comes back from the last checkpoint or event that it has whole', async () => {
      const { api, ids } = answering(
        cut('id: 1\ndata: 1\n\nid: 2\n\nid: 3\n'),
        cut('id: 4\n\nid: 5\ndata: 5\n\n:\n\n'),
        [DONE],
      )
      expect([await collect(await api.stream('GET /')), ids]).toEqual([
        [1, 5],
        [null, '2', '5'],
      ])
    })
  })

  it('asks reconnect before each try, past the limit of ten, and sends a GET again with no id', async () => {
    const random = vi.spyOn(Math, 'random').mockReturnValue(-0.999)
    const down = Array.from({ length: 12 }, (_, n) => (n % 2 ? 502 : new TypeError('fetch failed')))
    const { api } = answering(['data: 1\n\n'], ...down, [`data: 2\n\n${DONE}`])
    const reconnect = vi.fn(async () => true)
    const items = await collect(await api.stream('GET /', { reconnect }))
    random.mockRestore()
    expect([items, reconnect.mock.calls.map(([, attempt]) => attempt)]).toEqual([
      [1, 2],
      Array.from({ length: 13 }, (_, n) => n + 1),
    ])
    expect(reconnect.mock.calls.slice(0, 3)).toMatchObject([
      [{ name: 'TruncatedError' }, 1],
      [{ name: 'TypeError' }, 2],
      [{ status: 502 }, 3],
    ])
  })

  it.each([
    ['it says no', 'GET /', [['id: 1\n\n'], 503], (_error, attempt) => attempt < 2, { status: 503 }],
    ['the server refuses', 'GET /', [['id: 1\n\n'], 401], () => true, { status: 401 }],
    ['a POST has no id', 'POST /', [[':\n\n']], () => true, { name: 'TruncatedError' }],
  ])('gives up despite reconnect if %s', async (_name, key, answers, reconnect, error) => {
    const { api, ids } = answering(...answers)
    expect([await outcome(await api.stream(key, { reconnect })), ids.length]).toMatchObject([
      [{ error }],
      answers.length,
    ])
  })
})
