import { join } from 'node:path'
import { describe, expect, it, onTestFinished } from 'vitest'
import { createApp, filesOf } from '../support/docs.js'
import { ai, createOpenAI, modelServer, OpenAI } from '../support/models.js'
import { bundled, freePort, start } from '../support/programs.js'
import { collect, rejection } from '../support/waiting.js'

/** Starts the guide's proxy with both routes. Its caller retries as the SDK does by default. */
async function startProxy() {
  const [{ url, calls }, port] = [await modelServer(), await freePort()]
  const { 'proxy.ts': proxy, ...files } = filesOf('docs/guides/proxy.md')
  const both = proxy
    .replace('[completions]', '[completions, responses]')
    .replace('port: 3000', `host: '127.0.0.1', port: ${port}`)
  const main = `import { responses } from './responses.js'\n${both}\nconsole.log('listening')`
  const { folder, remove } = createApp({ ...files, 'main.ts': main })
  const script = bundled(join(folder, 'main.ts'), { outfile: join(folder, 'main.js') })
  const app = start(process.execPath, [script], { cwd: folder, env: { OPENAI_BASE_URL: url, OPENAI_API_KEY: 'none' } })
  onTestFinished(() => app.stop().then(remove))
  await app.printed(/listening/)

  const settings = { baseURL: `http://127.0.0.1:${port}/v1`, apiKey: 'none' }
  let asked = 0
  /** Has the model answer the caller's next request. Any further call is refused, so that it is counted and not left waiting. */
  async function exchange(ask, answer) {
    const index = asked++
    const result = ask()
    const call = await calls.at(index)
    answer(call)
    void calls.at(index + 1).then((extra) => asked === index + 1 && extra.refuse(400, 'Called twice'))
    const value = await result
    expect(calls.all).toHaveLength(asked)
    return { value, call }
  }
  return { client: new OpenAI(settings), settings, exchange }
}

const APIS = [
  {
    name: 'chat completions',
    of: (client) => client.chat.completions,
    request: { model: 'm', messages: [{ role: 'user', content: 'Hi' }], temperature: 0 },
    textOf: (stream) => stream.finalContent(),
  },
  {
    name: 'the Responses API',
    of: (client) => client.responses,
    request: { model: 'm', input: 'Hi', temperature: 0 },
    textOf: async (stream) => (await stream.finalResponse()).output[0].content[0].text,
  },
]
const sayHello = ({ say, end }) => [say('Hello'), end()]

describe('the proxy of docs/guides/proxy.md', () => {
  it.each(APIS)('relays $name whole or as a stream, until either side stops', async ({ of, request, textOf }) => {
    const { client, exchange } = await startProxy()
    const api = of(client)
    const whole = await exchange(
      () => api.create(request),
      ({ reply }) => reply(200, { id: 'whole' }),
    )
    expect([whole.value, whole.call.body]).toEqual([{ id: 'whole' }, { ...request, stream: false }])
    expect((await exchange(() => textOf(api.stream(request)), sayHello)).value).toBe('Hello')

    const streaming = () => api.create({ ...request, stream: true })
    const failed = await exchange(
      () => rejection(streaming().then(collect)),
      ({ say, fail }) => [say('Half'), fail('secret')],
    )
    expect(failed.value.message).toBe('The model failed')

    const left = await exchange(streaming, ({ say }) => say('Half'))
    left.value.controller.abort()
    await left.call.closed
  })

  it.each(APIS)(
    'calls $name once for an error, and tells only what the caller should know',
    async ({ of, request }) => {
      const { client, exchange } = await startProxy()
      for (const stream of [false, true]) {
        const ask = () => rejection(of(client).create({ ...request, stream }))
        const errorAfter = async (answer) => (await exchange(ask, answer)).value
        const errorFor = (status, error, headers) => errorAfter(({ reply }) => reply(status, { error }, headers))

        const bad = {
          message: 'Too long',
          type: 'invalid_request_error',
          code: 'too_long',
          param: 'messages[0].content',
        }
        const refused = await errorFor(400, bad)
        expect([refused.status, refused.error]).toEqual([400, bad])
        expect(await errorFor(400, undefined)).toMatchObject({ status: 400, code: 'INVALID_REQUEST', param: null })

        const secret = { message: 'secret', code: 'secret', param: 'secret' }
        const busy = await errorFor(429, secret, { 'retry-after': '7' })
        expect([busy.status, busy.headers.get('retry-after'), busy.error]).toEqual([
          429,
          '7',
          { message: 'The model is busy', type: 'rate_limit_error', code: 'TOO_MANY_REQUESTS', param: null },
        ])

        const hidden = [
          await errorFor(401, secret, { 'www-authenticate': 'secret' }),
          await errorFor(500, secret),
          await errorAfter(({ cut }) => cut()),
        ]
        for (const { status, error, headers } of hidden) {
          expect([status, error]).toEqual([
            502,
            { message: 'The model failed', type: 'server_error', code: 'BAD_GATEWAY', param: null },
          ])
          expect([...headers].join()).not.toContain('secret')
        }
      }
    },
  )

  it("serves the AI SDK's default model for OpenAI", async () => {
    const { settings, exchange } = await startProxy()
    const ask = () => ai.streamText({ model: createOpenAI(settings)('m'), prompt: 'Hi' }).text
    expect((await exchange(ask, sayHello)).value).toBe('Hello')
  })
})
