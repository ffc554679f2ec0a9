import { once } from 'node:events'
import { Agent } from 'node:http'
import { createConnection } from 'node:net'
import { Type } from '@sinclair/typebox'
import { sse, topic } from 'headgate'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { hurryCleanUp } from '../support/clock.js'
import { adapters, fastify, handlers, serve } from '../support/serve.js'
import { flood, settled } from '../support/sources.js'
import { Journal, latch, never, untilAborted } from '../support/waiting.js'

function keepAlive() {
  const agent = new Agent({ keepAlive: true })
  onTestFinished(() => agent.destroy())
  return agent
}

/** A socket that shutdown forgets would now hold it past the test's own time limit. */
async function servePatiently(...args) {
  const server = await serve(...args)
  server.http.keepAliveTimeout = 600_000
  return server
}

async function* endless({ signal }) {
  yield 1
  await untilAborted(signal)
}

describe.each([...adapters, ...handlers])('shutdown on $name', (adapter) => {
  describe.each([
    [false, 'SHUTTING_DOWN'],
    [true, 'STREAM_LOST'],
  ])('gives a feed no grace (resumable: %s)', (resumable, code) => {
    const news = topic({ name: 'news' })
    const feed = { method: 'POST', body: Type.Object({}), resumable, stream: (ctx) => news.follow(ctx) }
    const init = { method: 'POST', accept: 'sse', headers: { 'content-type': 'application/json' } }

    it('whose body is still arriving', async () => {
      const server = await serve(adapter, feed, { shutdownGraceMs: 600_000 })
      const arrived = once(server.http, 'request')
      const client = server.connect('/', { ...init, body: null })
      client.request.write('{')
      await arrived
      const closed = server.close()
      await vi.waitUntil(async () => (await server.send('/', { ...init, body: '' })).status !== 400)
      client.request.end('}')
      expect((await client.finished).text).toContain(code)
      await closed
    })

    it('that is live', async () => {
      const server = await serve(adapter, feed, { shutdownGraceMs: 600_000 })
      const client = server.connect('/', { ...init, body: '{}' })
      await client.opened
      await server.close()
      expect((await client.finished).text).toContain(code)
    })
  })

  it('lets an open stream finish, and releases its keep-alive socket', async () => {
    const more = latch()
    async function* stream() {
      yield 1
      yield await more
    }
    const server = await servePatiently(adapter, { stream }, { shutdownGraceMs: 600_000 })
    const client = server.connect('/', { agent: keepAlive() })
    await client.received('1')
    const closed = server.close()
    setTimeout(more.open, 50, 2)
    await closed
    expect(await client.finished).toMatchObject({ text: '1\n2\n', complete: true })
    expect(server.ends.all).toMatchObject([{ outcome: 'completed' }])
  })

  it('ends the rest with SHUTTING_DOWN, and has run their hooks when it resolves', async () => {
    const server = await servePatiently(adapter, { stream: endless }, { shutdownGraceMs: 20 })
    const clients = ['sse', 'ndjson'].map((accept) => server.connect('/', { accept, agent: keepAlive() }))
    await Promise.all(clients.map((client) => client.received('1')))
    await server.close()
    expect(server.ends.all).toMatchObject([{ outcome: 'failed' }, { outcome: 'failed' }])

    const [sse, ndjson] = await Promise.all(clients.map(({ finished }) => finished))
    expect(sse.events()[1]).toMatchObject({
      event: 'failure',
      id: undefined,
      data: { status: 503, code: 'SHUTTING_DOWN' },
    })
    expect([ndjson.complete, ndjson.lines()[1].$error.code]).toEqual([false, 'SHUTTING_DOWN'])
  })

  it('answers 503 where nothing has been sent, even if the route never settles', async () => {
    hurryCleanUp()
    const started = latch()
    const server = await servePatiently(adapter, { handler: () => (started.open(), never()) })
    const client = server.connect('/', { agent: keepAlive() })
    await started
    await server.close()
    expect((await client.finished).json()).toMatchObject({ status: 503, code: 'SHUTTING_DOWN' })
  })

  it('asks an EventSource that has had no answer yet to come back, where others get a 503', async () => {
    const started = new Journal()
    async function stream({ signal }) {
      started.add(signal)
      await untilAborted(signal)
    }
    const server = await servePatiently(adapter, { stream })
    const clients = ['sse', 'text/event-stream, */*'].map((accept) => server.connect('/', { accept }))
    await started.at(1)
    await server.close()
    const [eventSource, other] = await Promise.all(clients.map(({ finished }) => finished))
    expect([eventSource.status, other.status]).toEqual([200, 503])
    expect(eventSource.text).toMatch(/^event: failure\nretry: [123]\d{3}\ndata: .*SHUTTING_DOWN.*\n\n$/)
  })

  it.each([
    ['sse', 1000],
    [sse({ retryMs: 10_000 }), 10_000],
  ])('spreads the return of its readers: %#', async (format, least) => {
    const stream = ({ open, signal }) => (open(), untilAborted(signal))
    const server = await serve(adapter, { formats: [format], stream })
    const clients = Array.from({ length: 20 }, () => server.connect())
    await Promise.all(clients.map(({ opened }) => opened))
    await server.close()
    const responses = await Promise.all(clients.map(({ finished }) => finished))
    const waits = responses.map(({ text }) => Number(/failure\nretry: (\d+)\ndata/.exec(text)[1]))
    expect(waits.filter((ms) => ms < least || ms > 3 * least)).toEqual([])
    expect(new Set(waits).size).toBeGreaterThan(10)
  })

  it('is not held by a client that reads nothing', async () => {
    const source = flood()
    const server = await servePatiently(adapter, { stream: source.stream })
    ;(await server.connect().opened).pause()
    await settled(() => source.pulled)
    await server.close()
    expect(server.ends.all).toHaveLength(1)
  })

  it('is not held by a connection that has sent nothing', async () => {
    const server = await servePatiently(adapter, { handler: () => 1 })
    await server.send()
    const socket = createConnection(server.port, '127.0.0.1')
    await once(server.http, 'connection')
    for (let count = 0; count < 100; count++) await server.send()
    const [, [hadError]] = await Promise.all([server.close(), once(socket, 'close')])
    expect(hadError).toBe(false)
  })

  it('is not held by an upload that never ends', async () => {
    const server = await servePatiently(adapter, { method: 'POST', body: Type.Object({}), handler: () => 1 })
    const arrived = new Promise((resolve) => server.http.once('request', () => setImmediate(resolve)))
    const client = server.connect('/', {
      method: 'POST',
      body: null,
      agent: keepAlive(),
      headers: { 'content-type': 'application/json' },
    })
    client.request.write('{')
    await arrived
    await server.close()
    expect((await client.finished).status).toBe(503)
  })
})

describe('shutdown on Fastify', () => {
  it.each([fastify, handlers[0]])(
    "$name asks an EventSource to come back even while the app's own preClose runs, and only for its routes",
    async (adapter) => {
      const [closing, done] = [latch(), latch()]
      function setUp(app) {
        app.get('/own', () => 1)
        app.addHook('preClose', async () => {
          closing.open()
          await done
        })
      }
      const server = await serve(adapter, { stream: endless }, {}, { prefix: '/orgs/:org', fastify: setUp })
      const closed = server.close()
      await closing
      const requests = [
        ['/orgs/a?b', 'sse'],
        ['/orgs/a/', 'sse'],
        ['/orgs/a', 'ndjson'],
        ['/own', 'sse'],
      ]
      const responses = await Promise.all(requests.map(([path, accept]) => server.send(path, { accept })))
      done.open()
      await closed
      expect(responses.map(({ status }) => status)).toEqual([200, 200, 503, 503])
      expect(responses[0].events()).toMatchObject([
        { event: 'failure', id: undefined, data: { code: 'SHUTTING_DOWN' } },
      ])
    },
  )

  it("waits for streams before the app's onClose, even past pluginTimeout", async () => {
    const order = []
    const server = await serve(
      fastify,
      { stream: endless, finally: () => order.push('stream') },
      { shutdownGraceMs: 700 },
      { server: { pluginTimeout: 500 }, fastify: (app) => app.addHook('onClose', async () => order.push('database')) },
    )
    await server.connect().received('1')
    await server.close()
    expect(order).toEqual(['stream', 'database'])
  })
})

it("leaves the request listeners of Fastify's server as the app has them", async () => {
  const [first, removed] = [vi.fn(), vi.fn()]
  const setUp = { fastify: (app) => void app.server.once('request', first).on('request', removed) }
  const server = await serve(fastify, { stream: () => [1] }, {}, setUp)
  await server.send()
  server.http.off('request', removed)
  await server.send()
  expect([first.mock.calls.length, removed.mock.calls.length]).toEqual([1, 1])
})
