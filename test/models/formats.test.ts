import { Type } from '@sinclair/typebox'
import { createParser } from 'eventsource-parser'
import fc from 'fast-check'
import { HttpError, route, sse } from 'headgate'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { clientOf } from '../support/client.js'
import { stopClock } from '../support/clock.js'
import { seeded } from '../support/seeded.js'
import { adapters, handlers, serve } from '../support/serve.js'
import { collect } from '../support/waiting.js'

const A = { type: 'a' }
const from = (id, accept = 'sse') => ({ accept, headers: { 'last-event-id': id } })

describe.each([...adapters, ...handlers])('on $name', (adapter) => {
  describe.each([
    [
      'openai',
      'data: {"type":"a"}\n\n',
      'data: [DONE]\n\n',
      '{"error":{"message":"Slow down","type":"rate_limit_error","code":"TOO_MANY_REQUESTS","param":null}}',
      'data: #\n\n',
      { error: { message: 'Overloaded' } },
    ],
    [
      'anthropic',
      'event: a\ndata: {"type":"a"}\n\n',
      '',
      '{"type":"error","error":{"type":"rate_limit_error","message":"Slow down"}}',
      'event: error\ndata: #\n\n',
      { type: 'error', error: { message: 'Overloaded' } },
    ],
    [
      'ai-sdk',
      'data: {"type":"a"}\n\n',
      'data: [DONE]\n\n',
      'Slow down',
      'data: {"type":"error","errorText":"#"}\n\n',
      { type: 'error', errorText: 'Overloaded' },
    ],
  ])('the dialect %s', (format, frame, ending, errorBody, errorFrame, ownError) => {
    function* failing(...items) {
      yield* items
      throw new HttpError(429, 'Slow down')
    }
    const send = async (stream, more) =>
      (await serve(adapter, { formats: [format], stream, ...more })).send('/', { accept: 'json' })

    it('has its own frames, whatever Accept says', async () => {
      stopClock()
      const whole = await send(() => [A])
      expect(whole).toMatchObject({
        text: frame + ending,
        complete: true,
        headers: { 'content-type': 'text/event-stream; charset=utf-8' },
      })
      expect(whole.headers['x-vercel-ai-ui-message-stream']).toBe(format === 'ai-sdk' ? 'v1' : undefined)
      expect(await send(() => failing(A))).toMatchObject({
        text: frame + errorFrame.replace('#', errorBody),
        complete: false,
      })
      expect(await send(() => failing())).toMatchObject({ status: 429, text: errorBody })
    })

    it('takes its own error for a 502, before the item schema and for all the hooks', async () => {
      const caught = vi.fn()
      const server = await serve(adapter, {
        formats: [format],
        item: Type.Object({ type: Type.Literal('a') }),
        stream: () => [A, ownError],
        catch: caught,
      })
      expect(await server.send()).toMatchObject({ complete: false, text: expect.stringContaining('Overloaded') })
      await server.ends.at(0)
      const seen = [caught.mock.calls[0][0], server.errors.all[0].error, server.complaints()[0].err]
      expect(seen).toMatchObject(Array(3).fill({ status: 502, message: 'Overloaded' }))
    })

    it('writes NaN as its SDK does, unless there is an item schema, and never takes bytes for a chunk', async () => {
      const odd = { ...A, n: Number.NaN }
      expect((await send(() => [odd])).text).toContain('{"type":"a","n":null}')
      const item = Type.Object({ type: Type.String(), n: Type.Unknown() })
      expect([(await send(() => [odd], { item })).status, (await send(() => [Buffer.of(1)])).status]).toEqual([
        500, 500,
      ])
    })

    it('resumes', async () => {
      const stream = vi.fn(() => [A, A])
      const server = await serve(adapter, { formats: [format], resumable: true, stream })
      const id = (await server.send()).headers['headgate-stream-id']
      const { text } = await server.send('/', from(`${id}.1`))
      expect(text.replace(/^:\n/, '')).toBe(`id: ${id}.2\n${frame}${ending}`)
      expect(stream).toHaveBeenCalledOnce()
    })
  })

  it("the param of an 'openai' error is the key as it was written", async () => {
    const body = Type.Object({ 'Price (€)': Type.Number() })
    const server = await serve(adapter, { method: 'POST', body, formats: ['openai'], stream: () => [] })
    expect((await server.send('/', { method: 'POST', json: {} })).json().error.param).toBe('Price (€)')
  })

  it.each([false, true])("the AI SDK's start parts are held back, and then sent (resumable: %s)", async (resumable) => {
    const parts = [{ type: 'start' }, { type: 'start-step' }]
    async function* stream({ params }) {
      yield* parts
      await new Promise((resolve) => setTimeout(resolve, 30))
      if (params.then !== 'end') yield { type: params.then, errorText: 'No key' }
    }
    const definition = {
      path: '/:then',
      formats: ['ai-sdk'],
      openAfterMs: Infinity,
      resumable: resumable && { abandonAfterMs: 20_000 },
      stream,
    }
    const server = await serve(adapter, definition)
    const typesAt = async (path) =>
      Array.from((await server.send(path)).text.matchAll(/"type":"(.*?)"/g), ([, type]) => type)
    expect(await server.send('/error')).toMatchObject({ status: 502, text: 'No key' })
    expect(await typesAt('/text-start')).toEqual(['start', 'start-step', 'text-start'])
    expect(await typesAt('/end')).toEqual(['start', 'start-step'])
  })

  it("sse({ data: 'text', retryMs }) sends strings, to our client too, and resumes", async () => {
    const texts = ['<b>1</b>\n\nevent: done\n', '', ' 1', '"']
    const formats = [sse({ data: 'text', retryMs: 250 })]
    const { api, server } = await clientOf(adapter, { formats, resumable: true, stream: () => texts })
    expect(await collect(await api.stream('GET /'))).toEqual(texts)
    const id = (await server.send()).headers['headgate-stream-id']
    const { text } = await server.send('/', from(`${id}.3`))
    expect(text).toContain(`id: ${id}.3\n\nretry: 250\n\n`)
    expect(text).toContain(`id: ${id}.4\ndata: "\n\n`)
  })

  it.each([1, null, '\ud83d'])("sse({ data: 'text' }) fails on the item %j", async (item) => {
    const server = await serve(adapter, { formats: [sse({ data: 'text' })], stream: () => ['a', item] })
    expect((await server.send()).text).toContain('event: failure')
    expect((await server.logs.at(0)).err.message).toMatch(/takes a string|surrogate/)
  })

  describe("a user's SSE format on a resumable route", () => {
    const own = {
      name: 'own',
      mediaTypes: ['text/event-stream'],
      encoder: () => ({ item: (value) => `data: ${value}\n\n` }),
    }
    const resume = { begin: () => '', event: (id, stored) => `id: ${id}\n${stored}` }

    it('is resumed if it says how, and must keep to one event for each item', async () => {
      const stream = vi.fn(() => [1, 2, '3\n\ndata: 4'])
      const server = await serve(adapter, { formats: [{ ...own, resume }], resumable: true, stream })
      const [first] = (await server.send()).events()
      expect((await server.send('/', from(first.id))).events()).toMatchObject([{ data: 2 }])
      expect([stream.mock.calls.length, server.complaints()[0].err.message]).toEqual([
        1,
        expect.stringContaining('its only blank line'),
      ])
    })

    it('is otherwise warned of, and never run again for a client that comes back', async () => {
      const warning = vi.spyOn(process, 'emitWarning').mockImplementation(() => {})
      onTestFinished(() => warning.mockRestore())
      const stream = vi.fn(() => [1])
      const server = await serve(adapter, { formats: [own, 'sse'], resumable: true, stream })
      expect(warning).toHaveBeenCalledWith('GET /: the format "own" has no resume, so its streams cannot be resumed')
      expect([(await server.send()).status, (await server.send('/', from('1'))).status]).toEqual([200, 410])
      expect(stream).toHaveBeenCalledOnce()
    })
  })

  it('streamWhen picks the schema and the formats, and Accept counts only for a stream', async () => {
    const { api, server } = await clientOf(adapter, {
      query: Type.Object({ stream: Type.Boolean() }),
      response: Type.Object({ all: Type.Integer() }),
      item: Type.Object({ one: Type.Integer() }),
      formats: ['sse'],
      resumable: true,
      streamWhen: ({ query }) => query.stream,
      handler: ({ format }) => ({ all: format.length, one: 0 }),
      stream: ({ format }) => [{ all: 0, one: format.length }],
    })
    expect(await api.call('GET /', { query: { stream: false } })).toEqual({ all: 4 })
    expect(await collect(await api.stream('GET /', { query: { stream: true } }))).toEqual([{ one: 3 }])
    expect((await server.send('/?stream=true', { accept: 'json' })).status).toBe(406)
    expect((await server.send('/?stream=true', from('headgate-end'))).status).toBe(204)
  })
})

it('no text can forge an event', () => {
  const text = fc.string({
    unit: fc.constantFrom('\r', '\n', ' ', ':', 'a', 'data:', 'id: 1', 'event: done', '\u2028', '\ufeff'),
  })
  fc.assert(
    fc.property(fc.array(text), (texts) => {
      const { item } = sse({ data: 'text' }).encoder({})
      const events = []
      createParser({ onEvent: (each) => events.push(each) }).feed(texts.map((each) => item(each)).join(''))
      expect(events).toEqual(texts.map((each) => ({ data: each.replace(/\r\n?/g, '\n') })))
    }),
    seeded(500, 20_261_219),
  )
})

it.each([
  [() => sse({ data: 'html' }), "sse(): data must be 'json' or 'text'"],
  [() => sse({ retryMs: 0.5 }), 'sse(): retryMs must be a whole number'],
  [
    () => route({ method: 'GET', path: '/', formats: ['openai', 'sse'], stream: () => [] }),
    '"openai" is served whatever Accept says',
  ],
  [() => route({ method: 'GET', path: '/', streamWhen: () => true, stream: () => [] }), 'give both'],
  [
    () => route({ method: 'GET', path: '/', streamWhen: async () => true, handler() {}, stream: () => [] }),
    'must be synchronous',
  ],
])('a faulty declaration is refused: %#', (declare, message) => {
  expect(declare).toThrow(message)
})
