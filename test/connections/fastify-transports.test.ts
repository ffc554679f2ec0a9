import { once } from 'node:events'
import { connect } from 'node:http2'
import { Transform } from 'node:stream'
import { text as readText } from 'node:stream/consumers'
import { Type } from '@sinclair/typebox'
import { describe, expect, it, onTestFinished } from 'vitest'
import { eventsOf } from '../support/http.js'
import { fastify, serve } from '../support/serve.js'
import { flood } from '../support/sources.js'
import { untilAborted } from '../support/waiting.js'

const slowly = (items) =>
  async function* () {
    for (const item of items) yield await new Promise((resolve) => setImmediate(resolve, item))
  }

describe('Fastify over HTTP/2', () => {
  async function request(definition, headers = {}, body) {
    const server = await serve(fastify, definition, {}, { server: { http2: true } })
    const session = connect(server.url).on('error', () => {})
    onTestFinished(() => session.destroy())
    const stream = session.request({ ':path': '/', ...headers }).on('error', () => {})
    if (body) stream.end(body)
    let text = ''
    stream.setEncoding('utf8').on('data', (chunk) => (text += chunk))
    const finished = new Promise((resolve) => stream.on('close', () => resolve({ text, reset: stream.rstCode !== 0 })))
    return { server, stream, finished }
  }

  it.each([
    ['a value', { handler: () => 1 }, '1'],
    ['a short stream', { stream: () => [1, 2] }, '1\n2\n'],
    ['a longer one', { stream: slowly([1, 2]) }, '1\n2\n'],
  ])('completes %s', async (_name, definition, text) => {
    const { server, finished } = await request(definition)
    expect(await finished).toEqual({ text, reset: false })
    expect((await server.ends.at(0)).outcome).toBe('completed')
  })

  it('reads a body', async () => {
    const definition = { method: 'POST', body: Type.Array(Type.Integer()), stream: ({ body }) => slowly(body)() }
    const { finished } = await request(definition, { ':method': 'POST', 'content-type': 'application/json' }, '[1,2]')
    expect(await finished).toEqual({ text: '1\n2\n', reset: false })
  })

  it('delivers the items of a failed stream, then resets it', async () => {
    const { server, finished } = await request({ stream: () => [1, 2, undefined] })
    expect(await finished).toEqual({ text: expect.stringMatching(/^1\n2\n\{"\$error"/), reset: true })
    expect((await server.ends.at(0)).outcome).toBe('failed')
    expect(server.complaints()).toHaveLength(1)
  })

  it('closes the source when the client cancels', async () => {
    const source = flood()
    const { server, stream } = await request({ stream: source.stream })
    await once(stream, 'data')
    stream.close(8)
    await source.closed
    expect((await server.ends.at(0)).outcome).toBe('aborted')
    expect(server.complaints()).toEqual([])
  })

  it('cuts off a client that stops reading', async () => {
    const { server, stream } = await request({ stream: flood().stream, stallTimeoutMs: 100 })
    stream.pause()
    expect((await server.ends.at(0)).outcome).toBe('aborted')
  })

  it('opens a quiet stream, and ends it at shutdown', async () => {
    const definition = { stream: ({ open, signal }) => (open(), untilAborted(signal)) }
    const { server, stream, finished } = await request(definition, { accept: 'text/event-stream' })
    await once(stream, 'response')
    await server.close()
    expect(eventsOf((await finished).text)).toMatchObject([{ data: { code: 'SHUTTING_DOWN' } }])
  })
})

describe("Fastify's inject", () => {
  it.each([
    ['a value', { handler: () => 1 }, '1'],
    ['a stream', { stream: slowly([1, 2]) }, '1\n2\n'],
    ['a large value', { handler: () => 'x'.repeat(200_000) }, `"${'x'.repeat(200_000)}"`],
    ['a stream that opens early', { stream: ({ open }) => (open(), slowly([1])()) }, '1\n'],
    ['a long stream', { stream: () => Array(100_000).fill(1) }, '1\n'.repeat(100_000)],
  ])('completes %s', async (_name, definition, text) => {
    const server = await serve(fastify, definition)
    expect((await server.app.inject('/')).body === text).toBe(true)
    expect((await server.ends.at(0)).outcome).toBe('completed')
  })

  it('reads a body, and refuses a bad one', async () => {
    const server = await serve(fastify, {
      method: 'POST',
      body: Type.Array(Type.Integer()),
      stream: ({ body }) => body,
    })
    expect((await server.app.inject({ method: 'POST', url: '/', body: [1] })).body).toBe('1\n')
    expect((await server.app.inject({ method: 'POST', url: '/', body: ['x'] })).statusCode).toBe(400)
  })

  it('rejects for an aborted stream, and shows an SSE failure', async () => {
    const server = await serve(fastify, { stream: () => [1, undefined] })
    await expect(server.app.inject('/')).rejects.toThrow('aborted')
    const { body } = await server.app.inject({ url: '/', headers: { accept: 'text/event-stream' } })
    expect(eventsOf(body)).toMatchObject([{ data: 1 }, { event: 'failure' }])
    expect((await server.ends.at(1)).outcome).toBe('failed')
  })
})

describe("Fastify's hooks", () => {
  const shout = (payload) =>
    payload.pipe(new Transform({ transform: (chunk, _encoding, done) => done(null, String(chunk).toUpperCase()) }))
  const withHook = (name, hook, stream) => serve(fastify, { stream }, {}, { fastify: (app) => app.addHook(name, hook) })

  it.each([
    ['onSend', async (_request, _reply, payload) => shout(payload)],
    ['onSend', async (_request, _reply, payload) => (await readText(payload)).toUpperCase()],
    [
      'onRoute',
      (route) => void (route.onSend = [route.onSend ?? [], async (_request, _reply, payload) => shout(payload)].flat()),
    ],
  ])('%s may change a stream, which still cannot hide a failure: %#', async (name, hook) => {
    const whole = await withHook(name, hook, slowly(['a', 'é']))
    expect(await whole.send()).toMatchObject({ text: '"A"\n"É"\n', complete: true })
    const failing = await withHook(name, hook, slowly(['a', undefined]))
    expect((await failing.send()).complete).toBe(false)
  })

  it('may watch a stream, and onResponse runs after it', async () => {
    const seen = []
    const app = (instance) => {
      instance.addHook('onSend', async (_request, _reply, payload) => void payload.on('end', () => seen.push('end')))
      instance.addHook('onResponse', async (_request, reply) => void seen.push(reply.statusCode))
    }
    const server = await serve(fastify, { stream: slowly([1, 2]) }, {}, { fastify: app })
    await server.send()
    await server.ends.at(0)
    expect(seen).toEqual(['end', 200])
  })

  it('may add a trailer', async () => {
    const server = await withHook(
      'onRequest',
      async (_request, reply) => void reply.trailer('x-took', async () => '1'),
      slowly([1, 2]),
    )
    const client = server.connect()
    await client.finished
    expect((await client.opened).trailers).toEqual({ 'x-took': '1' })
  })

  it('may fail, and the source is closed', async () => {
    const source = flood()
    const server = await withHook(
      'onSend',
      async (_request, _reply, payload) => (payload.pipe ? Promise.reject(new Error('hook')) : payload),
      source.stream,
    )
    expect((await server.send()).status).toBe(500)
    await source.closed
  })
})
