import { randomBytes } from 'node:crypto'
import zlib from 'node:zlib'
import fastifyCompress from '@fastify/compress'
import compression from 'compression'
import { fromCallback, HttpError } from 'headgate'
import { describe, expect, it } from 'vitest'
import { clientOf } from '../support/client.js'
import { stopClock } from '../support/clock.js'
import { eventsOf, linesOf } from '../support/http.js'
import { findProgram, run } from '../support/programs.js'
import { adapters, fastify as onFastify, serve } from '../support/serve.js'
import { settled } from '../support/sources.js'
import { Journal, latch, outcome } from '../support/waiting.js'

const curl = findProgram('curl')
const DECODERS = {
  gzip: zlib.createGunzip,
  br: zlib.createBrotliDecompress,
  ...(zlib.createZstdDecompress && { zstd: zlib.createZstdDecompress }),
}
const ROWS = Array.from({ length: 5000 }, (_, id) => ({ id, name: `Größe ${id}` }))
const asking = (coding, more) => ({ ...more, headers: { 'accept-encoding': coding, ...more?.headers } })

/** Decompresses a response as it arrives. */
function decoding({ request }, coding) {
  const decoder = DECODERS[coding]()
  const texts = new Journal()
  const text = () => texts.all.join('')
  request.on('response', (response) => response.on('data', (chunk) => decoder.write(chunk)))
  decoder.setEncoding('utf8').on('data', (part) => texts.add(part))
  return { text, received: (part) => texts.find(() => text().includes(part)) }
}

/** What can be read of a body, and whether it has its trailer. */
async function decode({ bytes, headers }) {
  const decoder = DECODERS[headers['content-encoding']]()
  const chunks = []
  decoder.on('data', (chunk) => chunks.push(chunk))
  // Node's decoder of zstd does not notice a frame that has no end. What follows one is read as part of it.
  const probe = headers['content-encoding'] === 'zstd' ? zlib.zstdCompressSync('') : Buffer.alloc(0)
  const hasTrailer = await new Promise((resolve) => {
    decoder.on('error', () => resolve(false)).on('end', () => resolve(true))
    decoder.write(bytes, () => decoder.end(probe))
  })
  return { text: Buffer.concat(chunks).toString(), hasTrailer }
}

describe.each(adapters)('compress on $name', (adapter) => {
  describe.each(Object.keys(DECODERS))('as %s', (coding) => {
    it.each([100, 5000])('sends %i rows whole, and smaller', async (count) => {
      const server = await serve(adapter, { stream: () => ROWS.slice(0, count) }, { compress: true })
      const response = await server.send('/', asking(coding))
      const { text, hasTrailer } = await decode(response)
      expect(response).toMatchObject({
        complete: true,
        headers: { 'content-encoding': coding, vary: 'Accept, Accept-Encoding' },
      })
      expect([linesOf(text), hasTrailer]).toEqual([ROWS.slice(0, count), true])
      expect(response.bytes.length).toBeLessThan(text.length / 3)
      expect((await server.ends.at(0)).outcome).toBe('completed')
    })

    it('flushes each item when the source waits, and heartbeats, and resumes', async () => {
      const source = latch()
      const stream = () => fromCallback((emitter) => void source.open(emitter))
      const server = await serve(adapter, { compress: true, resumable: true, heartbeatMs: 10, openAfterMs: 0, stream })
      const first = server.connect('/', asking(coding, { accept: 'sse' }))
      const { received, text } = decoding(first, coding)
      await received(':\n\n:\n\n')
      const { push, end } = await source
      push('a')
      await received('"a"\n\n')
      first.leave()
      push('b')
      end()
      const headers = { 'last-event-id': eventsOf(text())[0].id }
      const rest = await decode(await server.send('/', asking(coding, { accept: 'sse', headers })))
      expect(eventsOf(rest.text)).toMatchObject([{ data: 'b' }, { event: 'done' }])
    })

    it.each([1, 5000])('delivers %i rows before a failure, and no trailer', async (count) => {
      const server = await serve(adapter, { compress: true, stream: () => [...ROWS.slice(0, count), undefined] })
      const response = await server.send('/', asking(coding))
      const { text, hasTrailer } = await decode(response)
      expect([response.complete, hasTrailer]).toEqual([false, false])
      expect(linesOf(text)).toMatchObject([...ROWS.slice(0, count), { $error: { status: 500 } }])
    })

    it('stops pulling for a client that does not read, and cuts it off', async () => {
      let pulled = 0
      function* stream() {
        while (pulled++ < 2000) yield randomBytes(64 * 1024)
      }
      const server = await serve(adapter, { compress: true, formats: ['bytes'], stallTimeoutMs: 300, stream })
      ;(await server.connect('/', asking(coding)).opened).pause()
      expect((await server.ends.at(0)).outcome).toBe('aborted')
      expect(await settled(() => pulled)).toBeLessThan(1000)
    })
  })

  it.each([
    ['gzip, deflate, br, zstd', DECODERS.zstd ? 'zstd' : 'gzip'],
    ['br, gzip', 'gzip'],
    ['gzip;q=0.5, br', 'br'],
    ['gzip;q=0.5, identity', undefined],
    ['gzip;q=0, deflate', undefined],
    ['', undefined],
  ])('answers Accept-Encoding: %s with %s, also for HEAD', async (accepted, coding) => {
    const server = await serve(adapter, { compress: true, stream: () => ROWS })
    for (const method of ['GET', 'HEAD']) {
      const { headers } = await server.send('/', asking(accepted, { method }))
      expect([headers['content-encoding'], headers.vary]).toEqual([coding, 'Accept, Accept-Encoding'])
    }
  })

  it.each([
    ['a route that turns it off', { compress: false, stream: () => ROWS }],
    ['a small body', { stream: () => [1] }],
    ['a value', { handler: () => ROWS }],
    ['a problem', { stream: () => Promise.reject(new HttpError(404, 'x'.repeat(2000))) }],
    ['a 206', { stream: ({ status }) => (status(206), ROWS) }],
    ['a range', { stream: ({ header }) => (header('content-range', 'items 0-4999/9000'), ROWS) }],
    [
      'a stated length',
      { formats: ['text'], stream: ({ header }) => (header('content-length', 50_000), ['x'.repeat(50_000)]) },
    ],
  ])('leaves %s alone', async (_name, definition) => {
    stopClock()
    const { headers, complete } = await (await serve(adapter, definition, { compress: true })).send('/', asking('gzip'))
    expect([headers['content-encoding'], complete]).toEqual([undefined, true])
  })

  it.each([
    ['"v1"', 'gzip', 'W/"v1"'],
    ['"v1"', 'br', 'W/"v1"'],
    ['W/"v1"', 'gzip', 'W/"v1"'],
    ['"v1"', 'identity', '"v1"'],
  ])('sends the ETag %s under %s as %s, and a 304 with the headers of its 200', async (given, coding, etag) => {
    const server = await serve(adapter, {
      compress: true,
      headers: { type: 'object', properties: { 'if-none-match': { type: 'string' } } },
      before({ headers, header, status }) {
        header('etag', given)
        header('vary', 'Cookie')
        header('cache-control', 'private')
        if (headers['if-none-match']) status(304)
      },
      stream: ({ headers }) => (headers['if-none-match'] ? [] : ROWS),
    })
    const caching = { etag, vary: 'Cookie, Accept, Accept-Encoding', 'cache-control': 'private, no-transform' }
    for (const method of ['GET', 'HEAD']) {
      const fresh = await server.send('/', asking(coding, { method }))
      const again = await server.send('/', asking(coding, { method, headers: { 'if-none-match': etag } }))
      expect([fresh, again]).toMatchObject([200, 304].map((status) => ({ status, headers: caching })))
      expect(again.headers).not.toHaveProperty('content-encoding')
    }
  })

  it("is not repeated by the app's own compressor, and works through a hook that pipes", async () => {
    async function fastify(app) {
      await app.register(fastifyCompress, { threshold: 0 })
      app.addHook('onSend', async (_request, _reply, payload) => payload.on('data', () => {}).pause())
    }
    const express = (app) => app.use(compression({ threshold: 0, filter: () => true }))
    const server = await serve(adapter, { compress: true, stream: () => ROWS }, {}, { fastify, express })
    expect(linesOf((await decode(await server.send('/', asking('gzip')))).text)).toEqual(ROWS)
  })

  it.each(['sse', 'ndjson'])('gives our client the items of %s with no gap, and then an error', async (format) => {
    async function* stream() {
      yield* ROWS
      throw new HttpError(409)
    }
    const { api } = await clientOf(adapter, { compress: true, formats: [format], stream })
    const items = await api.stream('GET /')
    expect(items.headers.has('content-encoding')).toBe(true)
    const seen = await outcome(items)
    const { error } = seen.pop()
    // At an abort, `fetch` drops what it has yet to decompress.
    const isWhole = format === 'sse' || error.name !== 'TruncatedError'
    expect([seen, error.status]).toEqual(isWhole ? [ROWS, 409] : [ROWS.slice(0, seen.length), undefined])
  })

  it.skipIf(!curl)('makes curl fail after the rows that it has', async () => {
    const server = await serve(adapter, { compress: true, formats: ['csv'], stream: () => [...ROWS, undefined] })
    const { code, stdout } = await run(curl, ['-s', '--compressed', '--noproxy', '*', server.url])
    expect([code, stdout.split('\r\n').length]).toEqual([18, ROWS.length + 2])
  })
})

it("Fastify's own 500 for a hook that fails is not labelled as compressed", async () => {
  async function failOnce(_request, reply) {
    if (reply.statusCode === 200) throw new Error('broken')
  }
  const app = { fastify: (each) => each.addHook('onSend', failOnce) }
  const server = await serve(onFastify, { compress: true, stream: () => ROWS }, {}, app)
  expect(await (await fetch(server.url)).json()).toMatchObject({ statusCode: 500 })
})
