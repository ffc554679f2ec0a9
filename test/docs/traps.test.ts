import { describe, expect, it } from 'vitest'
import { modelServer, OpenAI } from '../support/models.js'
import { fastify, serve } from '../support/serve.js'

const ask = (url, signal, options) =>
  new OpenAI({ baseURL: url, apiKey: 'none', maxRetries: 0, ...options }).chat.completions.create(
    { model: 'm', messages: [], stream: true },
    { signal },
  )

describe('as the docs warn,', () => {
  it('a catch that wraps an empty generator completes the stream, and what that returns is not sent', async () => {
    async function* stream() {
      yield 1
      throw new Error('Gone')
    }
    async function* fallback() {
      yield* []
      return 2
    }
    const own = await (await serve(fastify, { stream, catch: fallback })).send()
    const wrapped = await (await serve(fastify, { stream, catch: (error, ctx) => fallback(error, ctx) })).send()
    expect([own.complete, wrapped.complete, wrapped.lines()]).toEqual([false, true, [1]])
  })

  it.each([
    ['returned', false, (source) => source],
    [
      'yielded',
      true,
      async function* (source) {
        yield* await source
      },
    ],
  ])("an SDK's stream that is %s, and aborted by the app, looks complete: %s", async (_name, looksComplete, pass) => {
    const [{ url, calls }, own] = [await modelServer(), new AbortController()]
    const client = (await serve(fastify, { formats: ['openai'], stream: () => pass(ask(url, own.signal)) })).connect()
    ;(await calls.at(0)).say('Hello')
    await client.received('Hello')
    own.abort()
    expect((await client.finished).text.includes('[DONE]')).toBe(looksComplete)
  })

  it("openAfterMs does not cover the wait for the upstream's headers, and the client's timeout does", async () => {
    const { url } = await modelServer()
    const server = await serve(fastify, {
      formats: ['openai'],
      openAfterMs: 1,
      stream: ({ signal }) => ask(url, signal, { timeout: 300 }),
    })
    expect((await server.send()).status).toBe(500)
  })

  it('idleTimeoutMs ends an answer whose upstream sends only pings', async () => {
    const { url, calls } = await modelServer()
    const client = (
      await serve(fastify, { formats: ['openai'], idleTimeoutMs: 1500, stream: ({ signal }) => ask(url, signal) })
    ).connect()
    const call = await calls.at(0)
    const pinging = setInterval(() => call.open().write(': ping\n\n'), 20)
    const { text } = await client.finished
    clearInterval(pinging)
    expect(text).toContain('IDLE_TIMEOUT')
  })
})
