import { Type } from '@sinclair/typebox'
import { describe, expect, it, vi } from 'vitest'
import { ai, Anthropic, chatAt, createOpenAI, isNewest, modelServer, OpenAI } from '../support/models.js'
import { adapters, serve } from '../support/serve.js'
import { Journal } from '../support/waiting.js'

const settings = (baseURL) => ({ baseURL, apiKey: 'none', maxRetries: 0 })
const request = (content) => ({ model: 'm', max_tokens: 9, messages: [{ role: 'user', content }] })
const Messages = Type.Object({
  messages: Type.Array(Type.Object({ role: Type.Literal('user'), content: Type.Optional(Type.String()) }), {
    maxItems: 1,
  }),
})

/** Gives the text that the SDK's stream has shown, and its error. */
function readingSdk(create, textOf) {
  return async (url, { onText, signal, tooMany }) => {
    const body = request('Hi')
    if (tooMany) body.messages.push(...body.messages)
    let text = ''
    try {
      for await (const chunk of await create(url, { ...body, stream: true }, { signal }))
        onText?.((text += textOf(chunk) ?? ''))
      return { text }
    } catch (error) {
      return { text, error }
    }
  }
}

const openAi = (url, ...rest) => new OpenAI(settings(url)).chat.completions.create(...rest)
const anthropic = (url, ...rest) => new Anthropic(settings(url)).messages.create(...rest)
const readOpenAi = readingSdk(openAi, (chunk) => chunk.choices[0].delta.content)
const readAnthropic = readingSdk(anthropic, (event) => event.delta?.text)

const DIALECTS = [
  {
    name: 'openai',
    format: 'openai',
    path: '/chat/completions',
    read: readOpenAi,
    relay: (url) => openAi(url, { ...request('Hi'), stream: true }),
  },
  {
    name: "openai, from the SDK's helper",
    format: 'openai',
    path: '/chat/completions',
    read: readOpenAi,
    relay: (url) => new OpenAI(settings(url)).chat.completions.stream(request('Hi')),
  },
  {
    name: 'anthropic',
    format: 'anthropic',
    path: '/v1/messages',
    read: readAnthropic,
    relay: (url) => anthropic(url, { ...request('Hi'), stream: true }),
  },
  {
    name: "anthropic, from the SDK's helper",
    format: 'anthropic',
    path: '/v1/messages',
    read: readAnthropic,
    relay: (url) => new Anthropic(settings(url)).messages.stream(request('Hi')),
  },
  {
    name: 'ai-sdk',
    format: 'ai-sdk',
    path: '/chat',
    relay(url, abortSignal) {
      const model = createOpenAI(settings(url)).chat('m')
      return ai.streamText({ model, prompt: 'Hi', abortSignal, maxRetries: 0, onError() {} }).toUIMessageStream()
    },
    async read(url, { onText, signal, tooMany }) {
      const chat = chatAt(url, { onText, messages: tooMany ? [{ id: '0', role: 'user', parts: [] }] : [] })
      signal?.addEventListener('abort', () => chat.stop())
      await chat.sendMessage({ text: 'Hi' })
      return { text: chat.answers().join(), error: chat.error }
    },
  },
]

describe.each(adapters)('on $name', (adapter) => {
  describe.each(DIALECTS)('the real client of $name', ({ format, path, relay, read }) => {
    async function asking(options = {}, definition = {}) {
      const model = await modelServer()
      const stream = ({ signal }) => relay(model.url, signal)
      const server = await serve(adapter, {
        method: 'POST',
        path,
        body: Messages,
        formats: [format],
        openAfterMs: Infinity,
        stream,
        ...definition,
      })
      const texts = new Journal()
      const result = read(server.url, { ...options, onText: (text) => texts.add(text) })
      return { server, model, result, sees: (text) => texts.find((seen) => seen === text) }
    }

    it.each([false, true])(
      'reads a whole answer as it comes, between heartbeats (resumable: %s)',
      async (resumable) => {
        const { server, model, result, sees } = await asking({}, { resumable, heartbeatMs: 1 })
        const call = await model.calls.at(0)
        call.say('Grüß\n\ndata: ')
        await sees('Grüß\n\ndata: ')
        call.say('😀')
        call.end()
        expect(await result).toEqual({ text: 'Grüß\n\ndata: 😀' })
        expect([(await server.ends.at(0)).outcome, server.complaints()]).toEqual(['completed', []])
      },
    )

    it('shows the cause of a refusal', async () => {
      const { model, result } = await asking({ tooMany: true })
      expect((await result).error.message).toContain('body/messages must have at most 1 item')
      expect(model.calls.all).toEqual([])
    })

    it.each([false, true])(
      "gets a status for an upstream's refusal, and none of its words (resumable: %s)",
      async (resumable) => {
        const { server, model, result } = await asking({}, { resumable })
        ;(await model.calls.at(0)).refuse(401, 'secret key sk-1')
        const { error } = await result
        expect(`${error.message} ${JSON.stringify(error)}`).not.toContain('secret')
        expect((await server.ends.at(0)).status).toBe(format === 'ai-sdk' ? 502 : 500)
        expect(server.complaints()).toHaveLength(1)
      },
    )

    it.each(['fail', 'cut'])('throws, after the text so far, when the upstream is made to %s', async (how) => {
      const { server, model, result, sees } = await asking()
      const call = await model.calls.at(0)
      call.say('Half')
      await sees('Half')
      call[how]('secret node 7')
      const { text, error } = await result
      expect([text, error]).toEqual(['Half', expect.any(Error)])
      expect(error.message).not.toContain('secret')
      expect(await server.ends.at(0)).toMatchObject({ outcome: 'failed', status: 200 })
      expect(server.complaints()).toHaveLength(1)
    })

    it.each(['has said a word', 'has only opened'])(
      'closes the upstream when it leaves and the model %s',
      async (when) => {
        const controller = new AbortController()
        const { server, model, result, sees } = await asking({ signal: controller.signal })
        const call = await model.calls.at(0)
        call.open()
        if (when === 'has said a word') await (call.say('Half'), sees('Half'))
        controller.abort()
        await Promise.all([result, call.closed])
        expect([(await server.ends.at(0)).outcome, server.complaints()]).toEqual(['aborted', []])
      },
    )
  })

  it("an SDK's stream that the app has aborted does not pass for complete", async () => {
    const model = await modelServer()
    const timeout = new AbortController()
    const stream = () => openAi(model.url, { ...request('Hi'), stream: true }, { signal: timeout.signal })
    const client = (await serve(adapter, { formats: ['openai'], stream })).connect()
    ;(await model.calls.at(0)).say('Half')
    await client.received('Half')
    timeout.abort()
    expect(await client.finished).toMatchObject({ complete: false, text: expect.not.stringContaining('[DONE]') })
  })

  describe.each([false, true])('(resumable: %s)', (resumable) => {
    const serving = (format, path, stream) =>
      serve(adapter, { method: 'POST', path, formats: [format], resumable, stream })
    const modelAt = ({ url }) => createOpenAI(settings(url)).chat('m')
    const failed = { outcome: 'failed', error: { status: 502 } }

    it("the AI SDK's own timeout is a failure", async () => {
      const model = await modelServer()
      const server = await serving('ai-sdk', '/chat', ({ signal }) =>
        ai.streamText({ model: modelAt(model), prompt: 'Hi', abortSignal: signal, timeout: 400 }).toUIMessageStream(),
      )
      void model.calls.at(0).then((call) => call.say('Half'))
      const chat = chatAt(server.url)
      await chat.sendMessage({ text: 'Hi' })
      expect(chat.error.message).toMatch(/^The answer was aborted: .*time/i)
      expect(await server.ends.at(0)).toMatchObject(failed)
    })

    it.runIf(isNewest)('an answer that ai 7 calls interrupted is a failure', async () => {
      const [model, onFinish] = [await modelServer(), vi.fn()]
      const server = await serving('ai-sdk', '/chat', ({ signal }) =>
        ai.streamText({ model: modelAt(model), prompt: 'Hi', abortSignal: signal }).toUIMessageStream({ onFinish }),
      )
      void model.calls.at(0).then((call) => (call.say('Half'), call.quit()))
      const chat = chatAt(server.url)
      await chat.sendMessage({ text: 'Hi' })
      expect([chat.answers(), chat.error.message]).toEqual([['Half'], "The model's answer ended in the middle"])
      expect(await server.ends.at(0)).toMatchObject(failed)
      await vi.waitUntil(() => onFinish.mock.calls.length > 0)
      expect(onFinish.mock.calls).toMatchObject([[{ finishReason: 'interrupted', isAborted: false }]])
    })

    it("Anthropic's stream that ends with no message_stop is a failure", async () => {
      const model = await modelServer()
      const stream = () => anthropic(model.url, { ...request('Hi'), stream: true })
      const server = await serving('anthropic', '/v1/messages', stream)
      void model.calls.at(0).then((call) => (call.say('Half'), call.quit()))
      const { text, error } = await readAnthropic(server.url, { onText() {} })
      expect([text, error.message]).toEqual(['Half', expect.stringContaining('ended without message_stop')])
      expect(await server.ends.at(0)).toMatchObject(failed)
    })

    it.each([
      [[{ type: 'response.failed', response: { error: { message: 'Overloaded' } } }], 'Overloaded'],
      [[], "The model's answer ended without response.completed"],
      [[{ type: 'response.completed' }], undefined],
      [[{ type: 'response.incomplete' }], undefined],
    ])("a stream of the Responses API under 'openai' that ends in %j throws: %s", async (last, message) => {
      const server = await serving('openai', '/responses', () => [{ type: 'response.created' }, ...last])
      const create = (url, body) => new OpenAI(settings(url)).responses.create(body)
      const { error } = await readingSdk(create, () => '')(server.url, {})
      expect(error?.message).toBe(message)
      expect(await server.ends.at(0)).toMatchObject(message ? failed : { outcome: 'completed' })
    })

    it("a tool's NaN is written as the AI SDK writes it, and the chat goes on", async () => {
      const model = await modelServer()
      const execute = () => ({ mean: Number.NaN, seen: new Set(), all: [undefined] })
      const tools = { stats: ai.tool({ inputSchema: ai.jsonSchema({ type: 'object' }), execute }) }
      const server = await serve(adapter, {
        method: 'POST',
        path: '/chat',
        body: {},
        formats: ['ai-sdk'],
        resumable,
        async stream({ body }) {
          const messages = await ai.convertToModelMessages(body.messages)
          return ai.streamText({ model: modelAt(model), messages, tools }).toUIMessageStream()
        },
      })
      void model.calls.at(0).then((call) => (call.useTool('stats'), call.end()))
      void model.calls.at(1).then((call) => (call.say('None'), call.end()))
      const chat = chatAt(server.url)
      await chat.sendMessage({ text: 'Count' })
      expect(chat.lastMessage.parts.at(-1).output).toEqual({ mean: null, seen: {}, all: [null] })
      await chat.sendMessage({ text: 'And?' })
      expect([chat.answers(), chat.error, server.complaints()]).toEqual([['', 'None'], undefined, []])
    })
  })

  it("the other half of an SDK's tee() gets the whole answer after the client has left", async () => {
    const model = await modelServer()
    let kept
    async function stream() {
      const [sent, other] = (await openAi(model.url, { ...request('Hi'), stream: true })).tee()
      kept = other
      return sent
    }
    const server = await serve(adapter, { formats: ['openai'], stream })
    const client = server.connect()
    const call = await model.calls.at(0)
    call.say('Once ')
    await client.received('Once')
    client.leave()
    await server.ends.at(0)
    call.say('upon')
    call.end()
    let text = ''
    for await (const chunk of kept) text += chunk.choices[0]?.delta.content ?? ''
    expect(text).toBe('Once upon')
  })

  it("a source of the app's that aborts a controller of its own at the end is complete", async () => {
    const stream = () => ({
      controller: new AbortController(),
      async *[Symbol.asyncIterator]() {
        yield {}
        this.controller.abort()
      },
    })
    const server = await serve(adapter, { formats: ['openai'], stream })
    expect(await server.send()).toMatchObject({ complete: true, text: expect.stringContaining('[DONE]') })
  })

  it("streamWhen answers openai's stream: false with a value, and its errors in the same shape", async () => {
    const stream = vi.fn()
    const server = await serve(adapter, {
      method: 'POST',
      path: '/chat/completions',
      body: Type.Object({ stream: Type.Optional(Type.Boolean()), max_tokens: Type.Integer() }),
      formats: ['openai'],
      streamWhen: ({ body }) => body.stream,
      handler: () => ({ id: 'whole' }),
      stream,
    })
    expect(await openAi(server.url, request('Hi'))).toEqual({ id: 'whole' })
    await expect(openAi(server.url, { ...request('Hi'), max_tokens: 'many' })).rejects.toMatchObject({
      status: 400,
      type: 'invalid_request_error',
      code: 'INVALID_REQUEST',
      param: 'max_tokens',
    })
    expect(stream).not.toHaveBeenCalled()
  })
})
