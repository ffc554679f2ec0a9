import { once } from 'node:events'
import { connect as connectHttp2, constants } from 'node:http2'
import { connect } from 'node:net'
import { setTimeout } from 'node:timers/promises'
import { gzipSync, constants as zlib } from 'node:zlib'
import { Type } from '@sinclair/typebox'
import { upload } from 'headgate'
import { createClient } from 'headgate/client'
import { describe, expect, it, onTestFinished } from 'vitest'
import { FILES, importing, Row, rows } from '../support/importing.js'
import { adapters, fastify } from '../support/serve.js'
import { settled } from '../support/sources.js'
import { collect, latch, outcome } from '../support/waiting.js'

const LINE = `${JSON.stringify({ id: 1, name: 'x'.repeat(1000) })}\n`

/** A handler that tells when it has begun, and what its loop has seen. */
function watching() {
  const [began, seen] = [latch(), latch()]
  async function handler({ body }) {
    began.open()
    const all = await outcome(body)
    seen.open(all)
    if (all.at(-1).error) throw all.at(-1).error
  }
  return { began, seen, handler }
}

/** A client that reads nothing until it has written all, as Python's `http.client` does. */
async function writeThenRead(port, connection, type, body, path = '/') {
  const socket = connect(port, '127.0.0.1').pause()
  onTestFinished(() => void socket.destroy())
  const head = `POST ${path} HTTP/1.1\r\nhost: x\r\nconnection: ${connection}\r\ncontent-type: ${type}\r\ncontent-length: ${body.length}\r\n\r\n`
  await new Promise((resolve, reject) =>
    socket.on('error', reject).write(head + body, (error) => (error ? reject(error) : resolve())),
  )
  const [answer] = await once(socket.resume(), 'data')
  if (connection === 'close') await once(socket, 'close')
  return Number(answer.toString().split(' ')[1])
}

describe.each(adapters)('the sender of an upload to $name', (adapter) => {
  it.each(['keep-alive', 'close'])(
    'gets an early answer though it writes all first, with Connection: %s',
    async (connection) => {
      const { port } = await importing(adapter)
      const rest = LINE.repeat(12_000)
      expect(await writeThenRead(port, connection, 'application/x-ndjson', `${LINE}{}\n${rest}`)).toBe(400)
      expect(await writeThenRead(port, connection, 'text/plain', rest)).toBe(415)
    },
  )

  it('gets a refusal that comes before the gate', async () => {
    const { port } = await importing(adapter, { path: '/:id' })
    const [type, path, status] = adapter === fastify ? ['no type', '/1', 415] : ['text/csv', '/%ff', 400]
    expect(await writeThenRead(port, 'close', type, LINE.repeat(12_000), path)).toBe(status)
  })

  it('gets the answer of a handler that has stopped reading', async () => {
    const { port } = await importing(adapter, {
      handler: async ({ body }) => (await body[Symbol.asyncIterator]().next()).value.id,
    })
    expect(await writeThenRead(port, 'close', 'application/x-ndjson', LINE.repeat(12_000))).toBe(200)
  })

  it.each([
    ['ndjson', {}, FILES.ndjson(rows(2))],
    ['csv', {}, FILES.csv(rows(2))],
    ['json', {}, FILES.json(rows(2))],
    ['ndjson', { 'content-length': 1000 }, FILES.ndjson(rows(2))],
    ['ndjson', { 'content-encoding': 'gzip' }, gzipSync(FILES.ndjson(rows(2)), { finishFlush: zlib.Z_SYNC_FLUSH })],
  ])('never seems to have finished if it leaves midway: %s %j', async (format, headers, start) => {
    const { began, seen, handler } = watching()
    const server = await importing(adapter, { handler })
    const client = server.begin(format, { headers })
    client.request.write(start)
    await began
    client.leave()
    expect((await seen).at(-1)).toMatchObject({ error: { name: 'AbortError' } })
    expect([(await server.ends.at(0)).outcome, server.complaints()]).toEqual(['aborted', []])
  })

  it('has its rows read as they come under a header that leaves an optional column out', async () => {
    const { began, handler } = watching()
    const server = await importing(adapter, {
      handler,
      body: upload(Type.Object({ ...Row.properties, note: Type.Optional(Type.String()) })),
    })
    const client = server.begin('csv')
    client.request.write(FILES.csv(rows(2)))
    await began
    client.request.end()
    expect((await client.finished).status).toBe(204)
  })

  it.each([
    ['an early 400', (id) => ({ id, name: id === 5 ? 5 : '' }), { status: 400 }],
    ['its signal', (id, abort) => (id === 5000 && abort(), { id, name: '' }), { name: 'AbortError' }],
    [
      'bytes in place of an item',
      () => Buffer.from('id,name'),
      { cause: { message: expect.stringContaining('openAsBlob') } },
    ],
  ])('has the client close a source that never waits, at %s', async (_name, itemOf, error) => {
    const [controller, closed] = [new AbortController(), latch()]
    async function* source() {
      let id = 0
      try {
        while (id < 50_000_000) yield itemOf(id++, () => controller.abort())
      } finally {
        closed.open(id)
      }
    }
    const api = createClient({ baseUrl: (await importing(adapter)).url })
    await expect(api.call('POST /', { body: source(), signal: controller.signal })).rejects.toMatchObject(error)
    expect(await closed).toBeLessThan(50_000_000)
  })

  it('is held back by a slow handler, which does not count as its silence', async () => {
    const released = latch()
    const handler = async ({ body }) => (await released, (await collect(body.pages(100))).flat().length)
    const server = await importing(adapter, { handler, stallTimeoutMs: 1000 })
    const { request, finished } = server.begin('ndjson')
    const sent = { chunks: 0, isEnough: false }
    const sending = (async () => {
      for (; !sent.isEnough && sent.chunks < 2000; sent.chunks++)
        if (!request.write(LINE.repeat(64))) await once(request, 'drain')
      request.end()
    })()
    // Only the kernel's buffers lie between the two.
    expect(await settled(() => sent.chunks)).toBeLessThan(1000)
    await setTimeout(1000)
    sent.isEnough = true
    released.open()
    await sending
    expect((await finished).json()).toBe(64 * sent.chunks)
  })

  it.each(['', LINE])('is cut off once it has been silent for stallTimeoutMs: %#', async (start) => {
    const server = await importing(adapter, { stallTimeoutMs: 50 })
    const client = server.begin('ndjson')
    client.request.flushHeaders()
    client.request.write(start)
    expect((await client.finished).complete).toBe(false)
    expect(await server.logs.at(0)).toMatchObject({ level: 30, outcome: 'aborted', stalled: true })
  })

  it('is told of a fault though it sends no more, and does not hold up shutdown', async () => {
    const server = await importing(adapter)
    const socket = connect(server.port, '127.0.0.1').on('error', () => {})
    socket.write(
      'POST / HTTP/1.1\r\nhost: x\r\ncontent-type: application/x-ndjson\r\ncontent-length: 99999\r\n\r\n{}\n\n\n',
    )
    expect(String((await once(socket, 'data'))[0])).toContain('400 Bad Request')
    const trickle = setInterval(() => socket.write('\n'), 20)
    onTestFinished(() => clearInterval(trickle))
    await server.close()
  })

  it.each([
    ['timeoutMs', { timeoutMs: 300 }, () => {}, 504],
    ['shutdown', {}, (server) => server.close(), 503],
  ])('has the loop throw at %s', async (_name, limits, interrupt, status) => {
    const { began, seen, handler } = watching()
    const server = await importing(adapter, { handler, ...limits })
    server.begin('ndjson').request.write(LINE)
    await began
    await interrupt(server)
    expect((await seen).at(-1)).toMatchObject({ error: { name: 'AbortError' } })
    expect((await server.ends.at(0)).status).toBe(status)
  })
})

it('an HTTP/2 upload that is reset never seems to have finished', async () => {
  const { began, seen, handler } = watching()
  const server = await importing(fastify, { handler }, {}, { server: { http2: true } })
  const session = connectHttp2(server.url)
  onTestFinished(() => session.destroy())
  const stream = session.request({ ':method': 'POST', 'content-type': 'application/x-ndjson' }).on('error', () => {})
  stream.write(LINE)
  await began
  stream.destroy(Object.assign(new Error('left'), { code: constants.NGHTTP2_CANCEL }))
  expect((await seen).at(-1)).toMatchObject({ error: { name: 'AbortError' } })

  const whole = session
    .request({ ':method': 'POST', 'content-type': 'application/x-ndjson' })
    .end(`${LINE}{}\n${LINE.repeat(3000)}`)
  expect((await once(whole, 'response'))[0][':status']).toBe(400)
})
