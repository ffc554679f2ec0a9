import { Type } from '@sinclair/typebox'
import { HttpError, route } from 'headgate'
import { openapi } from 'headgate/openapi'
import { describe, expect, it } from 'vitest'
import { ai, Anthropic, createOpenAI, modelServer, OpenAI } from '../support/models.js'
import { adapters, mount, serve } from '../support/serve.js'
import { collect, Journal, latch, rejection, untilAborted } from '../support/waiting.js'

const settings = (baseURL) => ({ baseURL, apiKey: 'none', maxRetries: 0 })
const responsesAt = (url) => new OpenAI(settings(url)).responses
const REQUEST = { model: 'm', input: 'Hi' }
const ROUTE = { method: 'POST', path: '/responses', formats: ['openai-responses'], openAfterMs: Infinity }
const MASKED = 'The server could not complete the request'
const ENDED_EARLY = "The model's answer ended without response.completed"

/** Each tells `say` the pieces of the text, and gives how the answer ended or throws. */
const CLIENTS = [
  {
    name: 'responses.create',
    endings: { end: 'completed', runOut: 'incomplete' },
    async read(url, say) {
      let last
      for await (last of await responsesAt(url).create({ ...REQUEST, stream: true })) if (last.delta) say(last.delta)
      return last.response.status
    },
  },
  {
    name: 'responses.stream',
    endings: { end: 'completed', runOut: 'incomplete' },
    async read(url, say) {
      const stream = responsesAt(url).stream(REQUEST)
      stream.on('response.output_text.delta', ({ delta }) => say(delta))
      return (await stream.finalResponse()).status
    },
  },
  {
    name: "@ai-sdk/openai's default model",
    endings: { end: 'stop', runOut: 'length' },
    async read(url, say) {
      const result = ai.streamText({
        model: createOpenAI(settings(url))('m'),
        prompt: 'Hi',
        maxRetries: 0,
        onError() {},
      })
      const errors = []
      for await (const part of result.fullStream) {
        if (part.type === 'text-delta') say(part.text)
        if (part.type === 'error') errors.push(part.error)
      }
      // Version 3 gives the event itself.
      if (errors.length > 0) throw errors[0].error ?? errors[0]
      return result.finishReason
    },
  },
]

const created = { type: 'response.created', sequence_number: 0, response: { id: 'r1', status: 'in_progress' } }
const delta = (number) => ({ type: 'response.output_text.delta', sequence_number: number, delta: 'a' })
const completed = { type: 'response.completed', sequence_number: 3 }
const numbered = (response) => response.events().map(({ event, data }) => [event, data.sequence_number])
const failureAt = (number) => [
  ['error', number],
  ['response.failed', number + 1],
]

describe.each(adapters)("'openai-responses' on $name", (adapter) => {
  describe.each(CLIENTS)('read by $name', ({ read, endings }) => {
    async function asking(definition) {
      const model = await modelServer()
      const stream = ({ signal }) => responsesAt(model.url).create({ ...REQUEST, stream: true }, { signal })
      const server = await serve(adapter, { ...ROUTE, stream, ...definition })
      const pieces = new Journal()
      const result = read(server.url, (piece) => pieces.add(piece)).catch((error) => error)
      async function midway() {
        const call = await model.calls.at(0)
        call.say('Grüß\n\ndata: ')
        await pieces.at(0)
        return call
      }
      return { server, model, pieces, result, midway }
    }

    describe.each([false, true])('(resumable: %s)', (resumable) => {
      it.each([
        ['response.completed', 'end'],
        ['response.incomplete', 'runOut'],
      ])('gives an answer as it comes, up to %s', async (_event, how) => {
        const { server, pieces, result, midway } = await asking({ resumable, heartbeatMs: 1 })
        const call = await midway()
        call.say('😀')
        call[how]()
        expect([await result, pieces.all]).toEqual([endings[how], ['Grüß\n\ndata: ', '😀']])
        expect([(await server.ends.at(0)).outcome, server.complaints()]).toEqual(['completed', []])
      })

      it.each([
        ['an error that its SDK throws', 'fail', MASKED],
        ['response.failed', 'giveUp', 'Overloaded'],
        ['no last event', 'quit', ENDED_EARLY],
        ['a cut connection', 'cut', MASKED],
      ])('fails when the upstream ends with %s', async (_ending, how, message) => {
        const { server, result, midway } = await asking({ resumable })
        ;(await midway())[how]('Overloaded')
        expect((await result).message).toBe(message)
        expect(await server.ends.at(0)).toMatchObject({ outcome: 'failed', status: 200 })
        expect(server.complaints()).toHaveLength(1)
      })
    })

    it("fails at an upstream's error that is not nested", async () => {
      const { server, result, midway } = await asking()
      ;(await midway()).failFlat('Overloaded')
      // Only some versions of the upstream's SDK throw it, and what is thrown is not shown.
      const { outcome, error } = await server.ends.at(0)
      const shown = error instanceof HttpError ? 'Overloaded' : MASKED
      expect([outcome, (await result).message]).toEqual(['failed', shown])
    })

    it('shows the message of an HttpError that is thrown midway', async () => {
      const [model, seen] = [await modelServer(), latch()]
      async function* stream() {
        for await (const event of await responsesAt(model.url).create({ ...REQUEST, stream: true })) {
          yield event
          if (event.delta) throw await seen.then(() => new HttpError(402, 'Out of credit'))
        }
      }
      const server = await serve(adapter, { ...ROUTE, stream })
      void model.calls.at(0).then((call) => call.say('Half'))
      const error = await rejection(read(server.url, seen.open))
      expect([await seen, error.message]).toEqual(['Half', 'Out of credit'])
    })

    it('gets an error status with its cause', async () => {
      const { model, result } = await asking({ body: Type.Object({ model: Type.Literal('other') }) })
      const error = await result
      expect([error.status ?? error.statusCode, error.error ?? error.data.error, model.calls.all]).toEqual([
        400,
        {
          message: expect.stringContaining('body/model'),
          type: 'invalid_request_error',
          code: 'INVALID_REQUEST',
          param: 'model',
        },
        [],
      ])
    })
  })

  describe('on the wire', () => {
    const sending = async (stream) => (await serve(adapter, { formats: ROUTE.formats, stream })).send()

    it('names each event by its type, and adds nothing at the end', async () => {
      expect(await sending(() => [delta(2), completed])).toMatchObject({
        complete: true,
        headers: { 'content-type': expect.stringContaining('text/event-stream') },
        text:
          'event: response.output_text.delta\ndata: {"type":"response.output_text.delta","sequence_number":2,"delta":"a"}\n\n' +
          'event: response.completed\ndata: {"type":"response.completed","sequence_number":3}\n\n',
      })
    })

    it('ends a failure cleanly, with error and response.failed numbered on from the last event', async () => {
      const { text, complete } = await sending(async function* () {
        yield* [created, delta(7)]
        throw new HttpError(429, 'Slow down', { code: 'SLOW' })
      })
      expect([complete, ...text.split('\n\n').slice(2)]).toEqual([
        true,
        'event: error\ndata: {"type":"error","sequence_number":8,"code":"SLOW","message":"Slow down","param":null,' +
          '"error":{"message":"Slow down","type":"rate_limit_error","code":"SLOW","param":null}}',
        'event: response.failed\ndata: {"type":"response.failed","sequence_number":9,"response":{"object":"response",' +
          '"output":[],"id":"r1","status":"failed","error":{"code":"SLOW","message":"Slow down"}}}',
        '',
      ])
    })

    it('numbers a failure by the count of events that have no numbers', async () => {
      expect(numbered(await sending(() => [{ type: 'a' }, { type: 'b' }])).slice(2)).toEqual(failureAt(2))
    })

    it.each([
      { type: 'error', message: 'Overloaded' },
      { type: 'error', error: { message: 'Overloaded' } },
      { type: 'response.failed', response: { error: { message: 'Overloaded' } } },
    ])('sends one failure in place of the item %j', async (item) => {
      const response = await sending(() => [created, item, completed])
      expect(numbered(response).slice(1)).toEqual(failureAt(1))
      expect(response.events()[1].data).toMatchObject({ code: 'BAD_GATEWAY', message: 'Overloaded' })
    })

    it('answers 502 for a source with no event at all', async () => {
      const response = await sending(() => [])
      expect([response.status, response.json().error.message]).toEqual([502, ENDED_EARLY])
    })

    it.each(['a\ndata: forged', 'a\revent: forged', 'forged\0', '', 7, undefined])(
      'fails at an item whose type is %j',
      async (type) => {
        const response = await sending(() => [created, { type }, completed])
        expect(numbered(response).slice(1)).toEqual(failureAt(1))
        expect(response.text).not.toContain('forged')
      },
    )
  })

  describe('resumed', () => {
    /** A run of three events, whose first reader has left. `rest` gives the others once the test lets it go on. */
    async function running(rest) {
      const goOn = latch()
      const run = route({
        ...ROUTE,
        resumable: { key: () => 'one' },
        async *stream({ signal }) {
          yield* [created, delta(1), delta(2)]
          await Promise.race([goOn, untilAborted(signal)])
          yield* rest()
        },
      })
      const attach = { to: run, key: () => 'one' }
      const server = await mount(adapter, [
        run,
        ...['GET', 'DELETE'].map((method) => route({ method, path: '/run', attach })),
      ])
      const first = server.connect('/responses', { method: 'POST' })
      await first.received('"sequence_number":2')
      first.leave()
      const ids = (await first.finished).events().map(({ id }) => id)
      await server.ends.at(0)
      const resume = (id) => server.connect('/responses', { method: 'POST', headers: { 'last-event-id': id } })
      return { server, ids, resume, goOn: goOn.open }
    }

    it('goes on after the last id, and has nothing more at the very end', async () => {
      const { server, ids, resume, goOn } = await running(() => [completed])
      const reader = resume(ids[1])
      await reader.received('"sequence_number":2')
      goOn()
      const rest = await reader.finished
      expect([rest.complete, numbered(rest)]).toEqual([
        true,
        [
          [delta().type, 2],
          [completed.type, 3],
        ],
      ])
      const after = await resume(rest.events().at(-1).id).finished
      expect([after.status, after.complete, after.events()]).toEqual([200, true, []])
      expect(server.complaints()).toEqual([])
    })

    it("is read by openai's client", async () => {
      const { server, ids, goOn } = await running(() => [completed])
      goOn()
      const options = { headers: { 'last-event-id': ids[1] } }
      const stream = await responsesAt(server.url).create({ ...REQUEST, stream: true }, options)
      expect(await collect(stream)).toEqual([delta(2), completed])
    })

    describe.each([
      ['midway', 0],
      ['after the last event so far', 2],
    ])('%s', (_where, index) => {
      it.each([
        [
          'a throw',
          'SLOW',
          () => {
            throw new HttpError(429, 'Slow down', { code: 'SLOW' })
          },
        ],
        ['an early end', 'BAD_GATEWAY', () => []],
        ['a DELETE', 'STREAM_CANCELLED', undefined],
      ])('shows %s as a failure that is numbered on', async (_what, code, rest) => {
        const { server, ids, resume, goOn } = await running(rest)
        const reader = resume(ids[index])
        await (index === 0 ? reader.received('"sequence_number":2') : reader.opened)
        if (rest) goOn()
        else await server.send('/run', { method: 'DELETE' })
        const response = await reader.finished
        expect(numbered(response).slice(2 - index)).toEqual(failureAt(3))
        expect(response.events().at(-1).data.response).toEqual({
          object: 'response',
          output: [],
          status: 'failed',
          error: { code, message: expect.any(String) },
        })
      })
    })

    it('names the response in the failure for a reader that follows from the start', async () => {
      const { server } = await running()
      const reader = server.connect('/run')
      await reader.received('"sequence_number":2')
      await server.send('/run', { method: 'DELETE' })
      expect((await reader.finished).events().at(-1).data.response).toMatchObject({ id: 'r1', status: 'failed' })
    })
  })
})

it("OpenAPI shows 'openai-responses' as an event stream, with the errors of 'openai'", () => {
  const definition = { ...ROUTE, body: Type.Object({}), item: Type.Object({ type: Type.String() }), stream: () => [] }
  const described = (format) =>
    openapi([route({ ...definition, formats: [format] })], { info: { title: 'Proxy', version: '1' } }).paths[
      '/responses'
    ].post.responses
  const responses = described('openai-responses')
  expect(Object.keys(responses[200].content)).toEqual(['text/event-stream'])
  expect(Object.keys(responses[400].content)).toEqual(['application/json'])
  expect(responses).toEqual(described('openai'))
})

describe.each([
  [402, 'billing_error'],
  [409, 'conflict_error'],
  [504, 'timeout_error'],
  [529, 'overloaded_error'],
])("Anthropic's client reads a %i as %s", (status, type) => {
  it.each([
    ['a status', []],
    ['an event', [{ type: 'ping' }]],
  ])('in %s', async (_where, events) => {
    async function* stream() {
      yield* events
      throw new HttpError(status, 'No')
    }
    const { url } = await serve(adapters[0], { ...ROUTE, path: '/v1/messages', formats: ['anthropic'], stream })
    const request = { model: 'm', max_tokens: 9, messages: [], stream: true }
    expect(await rejection(new Anthropic(settings(url)).messages.create(request).then(collect))).toMatchObject({
      status: events.length === 0 ? status : undefined,
      error: { type: 'error', error: { type, message: 'No' } },
    })
  })
})

it('a second response in one stream must be complete too', async () => {
  const types = ['response.created', 'response.completed', 'response.created']
  const server = await mount(adapters[0], [route({ ...ROUTE, stream: () => types.map((type) => ({ type })) })])
  expect((await server.send('/responses', { method: 'POST' })).text).toMatch(/event: response\.failed\n.*ended without/)
})
