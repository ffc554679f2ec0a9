import { once } from 'node:events'
import { createConnection } from 'node:net'
import { text } from 'node:stream/consumers'
import { promisify } from 'node:util'
import { Type } from '@sinclair/typebox'
import express from 'express'
import { route, upload } from 'headgate'
import { handle } from 'headgate/express'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { hurryCleanUp } from '../support/clock.js'
import { connect } from '../support/http.js'
import { fastify, mount, serve, ways } from '../support/serve.js'
import { Journal, latch } from '../support/waiting.js'

/** A handler whose calls wait until the test ends them. */
function slow() {
  const calls = new Journal()
  function handler() {
    const done = latch()
    calls.add({ open: done.open })
    return done.then(() => 'done')
  }
  return { calls, handler }
}

describe.each(ways)('maxOpen on $name', (adapter) => {
  it('refuses one more, as no failure, and serves again when one has ended', async () => {
    const [{ calls, handler }, hook] = [slow(), vi.fn()]
    const server = await serve(adapter, { maxOpen: 2, handler, catch: hook, finally: hook })
    const open = [server.connect(), server.connect()]
    await calls.at(1)
    for (const n of [0, 1]) {
      const { status, headers, json } = await server.send()
      expect([status, json().code, headers['retry-after']]).toEqual([
        503,
        'OVERLOADED',
        expect.stringMatching(/^[123]$/),
      ])
      expect(await server.ends.at(n)).toMatchObject({ outcome: 'refused', status: 503 })
    }
    expect([hook.mock.calls, server.complaints(), server.errors.all]).toEqual([[], [], []])

    for (const call of calls.all) call.open()
    await Promise.all(open.map(({ finished }) => finished))
    const again = [server.send(), server.send()]
    await calls.at(3)
    for (const call of calls.all) call.open()
    expect((await Promise.all(again)).map(({ status }) => status)).toEqual([200, 200])
  })

  it("counts all routes of a mount together, beside a route's own", async () => {
    const { calls, handler } = slow()
    const routes = [
      route({ method: 'GET', path: '/few', maxOpen: 1, handler }),
      route({ method: 'GET', path: '/many', maxOpen: 5, handler }),
      route({ method: 'GET', path: '/any', handler }),
    ]
    const server = await mount(adapter, routes, { maxOpen: 2 })
    const statusAt = async (path, init) => (await server.send(path, init)).status
    server.connect('/few')
    await calls.at(0)
    expect([await statusAt('/few'), await statusAt('/few', { method: 'HEAD' })]).toEqual([503, 503])
    server.connect('/any')
    await calls.at(1)
    expect([await statusAt('/many'), await statusAt('/any')]).toEqual([503, 503])
    for (const call of calls.all) call.open()
  })

  it.each([
    ['a JSON body', Type.Array(Type.Integer())],
    ['an upload', upload(Type.Integer())],
  ])('counts %s that is still arriving, and refuses the next before it has been sent', async (_kind, body) => {
    const arrived = new Journal()
    const server = await serve(adapter, { method: 'POST', maxOpen: 1, body, handler: () => 1 })
    server.http.on('request', () => arrived.add())
    const begin = () => {
      const client = server.connect('/', {
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body: null,
      })
      client.request.write('[')
      return client
    }
    const first = begin()
    await arrived.at(0)
    expect((await begin().opened).statusCode).toBe(503)
    first.request.end('1]')
    expect((await first.finished).status).toBe(200)
  })

  it('is heard by a client that reads nothing until it has sent a large body', async () => {
    const { calls, handler } = slow()
    const server = await serve(adapter, { method: 'POST', maxOpen: 1, body: Type.String(), handler })
    server.connect('/', { method: 'POST', json: '' })
    await calls.at(0)
    const socket = createConnection(server.port, '127.0.0.1').pause()
    const head =
      'POST / HTTP/1.1\r\nhost: a\r\nconnection: close\r\ncontent-type: application/json\r\ncontent-length: 32000000'
    await promisify(socket.on('error', () => {}).write).call(socket, `${head}\r\n\r\n${' '.repeat(32_000_000)}`)
    expect(await text(socket)).toMatch(/^HTTP\/1.1 503/)
    calls.all[0].open()
  })

  it('makes room after a 400, a failure and a stream whose client has left', async () => {
    const query = Type.Object({ fails: Type.Boolean() })
    const stream = (ctx) => (ctx.query.fails ? JSON.parse('{') : (ctx.open(), new ReadableStream()))
    const server = await serve(adapter, { query, stream }, { maxOpen: 1 })
    const statuses = []
    for (const [index, fails] of ['maybe', true, false, false].entries()) {
      const client = server.connect(`/?fails=${fails}`)
      statuses.push((await client.opened).statusCode)
      client.leave()
      await server.ends.at(index)
    }
    expect(statuses).toEqual([400, 500, 200, 200])
  })

  it('still counts a handler that runs on after its client has hung up', async () => {
    hurryCleanUp()
    const { calls, handler } = slow()
    const server = await serve(adapter, { maxOpen: 1, handler })
    const client = server.connect()
    await calls.at(0).then(client.leave)
    await server.ends.at(0)
    expect((await server.send()).status).toBe(503)
    calls.all[0].open()
    const next = server.send()
    await calls.at(1).then((call) => call.open())
    expect((await next).status).toBe(200)
  })

  it('asks an EventSource to come back', async () => {
    const server = await serve(adapter, { maxOpen: 1, stream: (ctx) => (ctx.open(), new ReadableStream()) })
    await server.connect().opened
    const response = await server.send('/', { accept: 'sse' })
    expect([response.status, response.text]).toEqual([
      200,
      expect.stringMatching(/^event: failure\nretry: \d{4}\ndata: .*OVERLOADED/),
    ])
    expect([(await server.ends.at(0)).outcome, server.complaints()]).toEqual(['refused', []])
  })
})

it('one handle() has one count at all of its paths, with no set-up', async () => {
  const { calls, handler } = slow()
  const handled = handle({ maxOpen: 1, handler })
  const http = express().get('/a', handled).post('/b', handled).listen(0, '127.0.0.1')
  onTestFinished(() => http.close())
  await once(http, 'listening')
  const url = `http://127.0.0.1:${http.address().port}`
  connect(url, '/a')
  const call = await calls.at(0)
  expect((await connect(url, '/b', { method: 'POST' }).finished).status).toBe(503)
  call.open()
})

it.each([0, 1.5, '8'])('maxOpen: %o throws at start-up', async (maxOpen) => {
  const message = 'maxOpen must be a whole number from 1'
  expect(() => route({ method: 'GET', path: '/', maxOpen, handler: () => 1 })).toThrow(message)
  await expect(mount(fastify, [], { maxOpen })).rejects.toThrow(message)
})
