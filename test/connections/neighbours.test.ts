import { AsyncLocalStorage } from 'node:async_hooks'
import { gzipSync } from 'node:zlib'
import fastifyCompress from '@fastify/compress'
import fastifyCookie from '@fastify/cookie'
import fastifyCors from '@fastify/cors'
import fastifyHelmet from '@fastify/helmet'
import fastifyRateLimit from '@fastify/rate-limit'
import { Type } from '@sinclair/typebox'
import compression from 'compression'
import cors from 'cors'
import helmet from 'helmet'
import { pinoHttp } from 'pino-http'
import { describe, expect, it } from 'vitest'
import { readAs } from '../support/http.js'
import { adapters, fastify, recordingLogger, serve } from '../support/serve.js'
import { latch, untilAborted } from '../support/waiting.js'

const crowded = {
  async fastify(app) {
    await app.register(fastifyCors, { origin: true })
    await app.register(fastifyCookie)
    await app.register(fastifyHelmet)
    await app.register(fastifyCompress, { threshold: 0 })
    await app.register(fastifyRateLimit, { max: 100 })
    app.addHook('onRequest', async (_request, reply) => void reply.setCookie('app', '1'))
    app.addHook(
      'onSend',
      async (_request, reply) =>
        void reply.header('x-seen', await new Promise((resolve) => setImmediate(resolve, '1'))),
    )
  },
  express(app) {
    app.use(
      pinoHttp({ logger: recordingLogger().logger }),
      cors({ origin: true }),
      helmet(),
      compression({ threshold: 0 }),
    )
    app.use((_request, response, next) => (response.cookie('app', '1').set('x-seen', '1'), next()))
  },
}

describe.each(adapters)("among the app's plugins on $name", (adapter) => {
  const headers = { origin: 'https://shop.example', 'accept-encoding': 'gzip, br' }

  function expectTheirHeaders(received) {
    expect(received).toMatchObject({
      'access-control-allow-origin': 'https://shop.example',
      'x-frame-options': 'SAMEORIGIN',
      'x-seen': '1',
      'set-cookie': expect.arrayContaining([expect.stringMatching(/^app=1/)]),
      vary: expect.stringMatching(/Origin.*Accept/),
      ...(adapter === fastify && { 'x-ratelimit-limit': '100' }),
    })
  }

  it.each(['ndjson', 'sse', 'json'])('%s has their headers, and its first item arrives alone', async (accept) => {
    const seen = latch()
    const definition = {
      query: Type.Object({ n: Type.Integer() }),
      async *stream({ header }) {
        header('set-cookie', 'route=1')
        yield 'first'
        await seen
        yield 'second'
      },
    }
    const server = await serve(adapter, definition, {}, crowded)
    const client = server.connect('/?n=1', { accept, headers })
    await client.received('first')
    seen.open()
    const response = await client.finished
    expect(readAs(accept, response)).toEqual({ items: ['first', 'second'], whole: true })
    expectTheirHeaders(response.headers)
    expect(response.headers['set-cookie']).toContain('route=1')

    const refusal = await server.send('/?n=x', { accept, headers })
    expect(refusal.status).toBe(400)
    expectTheirHeaders(refusal.headers)
  })

  it('a quiet stream has their headers', async () => {
    const server = await serve(adapter, { stream: ({ open, signal }) => (open(), untilAborted(signal)) }, {}, crowded)
    expectTheirHeaders((await server.connect('/', { accept: 'sse', headers }).opened).headers)
  })

  it('a failed stream is delivered, and seen to fail', async () => {
    const server = await serve(adapter, { stream: () => [1, undefined] }, {}, crowded)
    expect(readAs('ndjson', await server.send('/', { headers }))).toEqual({ items: [1], whole: false })
    expect((await server.ends.at(0)).outcome).toBe('failed')
  })

  it('a compressed body is read once, and a value is still compressed', async () => {
    const server = await serve(
      adapter,
      { method: 'POST', body: Type.Array(Type.Integer()), handler: ({ body }) => body },
      {},
      crowded,
    )
    const response = await fetch(server.url, {
      method: 'POST',
      headers: { 'content-type': 'application/json', 'content-encoding': 'gzip', 'accept-encoding': 'gzip' },
      body: gzipSync('[1,2]'),
    })
    expect([response.headers.get('content-encoding'), await response.json()]).toEqual(['gzip', [1, 2]])
    expect((await server.ends.at(0)).outcome).toBe('completed')
  })
})

describe.each(adapters)('AsyncLocalStorage on $name', (adapter) => {
  it.each(['recovers', 'is left', 'is shut down'])('keeps the store in every hook of a stream that %s', async (how) => {
    const storage = new AsyncLocalStorage()
    const [stores, ended] = [{}, latch()]
    const note = (name) => void (stores[name] = storage.getStore())
    const definition = {
      method: 'POST',
      body: Type.Object({}),
      check: () => note('check'),
      async *stream() {
        yield 1
        note('stream')
        throw new Error('broken')
      },
      async *catch(_error, { signal }) {
        note('catch')
        signal.addEventListener('abort', () => note('catch'))
        yield 2
        if (how !== 'recovers') await untilAborted(signal)
      },
      finally: () => note('finally'),
    }
    const server = await serve(
      adapter,
      definition,
      { locals: () => note('locals'), onError: () => note('onError'), onEnd: () => (note('onEnd'), ended.open()) },
      {
        fastify: (app) => app.addHook('onRequest', (_request, _reply, done) => storage.run('mine', done)),
        express: (app) => app.use((_request, _response, next) => storage.run('mine', next)),
      },
    )
    const client = server.connect('/', { method: 'POST', json: {} })
    await client.received('2')
    if (how === 'is left') client.leave()
    if (how === 'is shut down') await server.close()
    await ended
    const hooks = ['locals', 'check', 'stream', 'onError', 'catch', 'finally', 'onEnd']
    expect(stores).toEqual(Object.fromEntries(hooks.map((name) => [name, 'mine'])))
  })
})
