import { Readable } from 'node:stream'
import { Type } from '@sinclair/typebox'
import { event, HttpError } from 'headgate'
import { describe, expect, it, vi } from 'vitest'
import { readAs } from '../support/http.js'
import { stopClock } from '../support/clock.js'
import { serve, ways } from '../support/serve.js'
import { latch } from '../support/waiting.js'

const FORMATS = ['ndjson', 'sse', 'json']

describe.each(ways)('a stream on $name', (adapter) => {
  it.each([
    ['ndjson', 'application/x-ndjson', '{"a":1}\n"b"\n'],
    [
      'sse',
      'text/event-stream',
      'event: n\nid: 1\ndata: {"a":1}\n\ndata: "b"\n\nevent: done\nid: headgate-end\ndata: {}\n\n',
    ],
    ['json', 'application/json', '[{"a":1},"b"]'],
    ['application/jsonl', 'application/jsonl', '{"a":1}\n"b"\n'],
  ])('writes %s', async (accept, type, text) => {
    stopClock()
    const server = await serve(adapter, { stream: () => [event({ a: 1 }, { id: 1, name: 'n' }), 'b'] })
    expect(await server.send('/', { accept })).toMatchObject({
      status: 200,
      complete: true,
      text,
      headers: { 'content-type': `${type}; charset=utf-8`, vary: 'Accept' },
    })
    expect(await server.ends.at(0)).toMatchObject({ outcome: 'completed', items: 2, bytes: text.length })
  })

  it.each([
    [undefined, 'ndjson'],
    ['*/*', 'ndjson'],
    ['text/*', 'sse'],
    ['application/json, text/plain, */*', 'json'],
    ['application/json;q=0.5, text/event-stream', 'sse'],
    ['application/x-ndjson;q=0, application/jsonl;q=0, */*', 'sse'],
    ['TEXT/EVENT-STREAM; charset=UTF-8', 'sse'],
    ['text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8', 'ndjson'],
  ])('answers Accept: %s with %s', async (accept, format) => {
    const server = await serve(adapter, { stream: (ctx) => [ctx.format] })
    expect(readAs(format, await server.send('/', { accept }))).toEqual({ items: [format], whole: true })
  })

  it('answers 406 before any work when no format is acceptable', async () => {
    const stream = vi.fn()
    const server = await serve(adapter, { formats: ['sse'], stream })
    const response = await server.send('/', { accept: 'json' })
    expect(response).toMatchObject({ status: 406, headers: { vary: 'Accept' } })
    expect(response.json()).toMatchObject({
      code: 'NOT_ACCEPTABLE',
      detail: 'Accept must allow one of text/event-stream',
    })
    expect(stream).not.toHaveBeenCalled()
  })

  it.each([
    ['an array', () => [1, 2]],
    ['a Set', () => new Set([1, 2])],
    ['a promise of an array', async () => [1, 2]],
    ['an array of promises', () => [Promise.resolve(1), Promise.resolve(2)]],
    ['a Node stream', () => Readable.from([1, 2])],
    ['a web stream', () => ReadableStream.from([1, 2])],
    [
      'a generator',
      function* () {
        yield* [1, 2]
      },
    ],
  ])('takes %s as its source', async (_name, stream) => {
    const server = await serve(adapter, { stream })
    expect((await server.send()).lines()).toEqual([1, 2])
  })

  it.each([
    [undefined, 'not undefined'],
    ['text', 'put it in an array'],
    [{ rows: [] }, 'not an object'],
  ])('fails when stream gives %j', async (value, cause) => {
    const server = await serve(adapter, { stream: () => value })
    expect((await server.send()).status).toBe(500)
    expect((await server.logs.at(0)).err.message).toContain(cause)
  })

  it('sends an item while the source waits', async () => {
    const more = latch()
    const server = await serve(adapter, {
      async *stream() {
        yield 'first'
        await more
        yield 'second'
      },
    })
    const client = server.connect()
    await client.received('first')
    more.open()
    expect((await client.finished).lines()).toEqual(['first', 'second'])
  })

  it('counts the items sent so far', async () => {
    const server = await serve(adapter, {
      *stream(ctx) {
        for (let round = 0; round < 3; round++) yield ctx.sent
      },
    })
    expect((await server.send()).lines()).toEqual([0, 1, 2])
  })

  it('lets the generator set a status and headers until its first item, and no later', async () => {
    const server = await serve(adapter, {
      async *stream({ status, header }) {
        status(202)
        header('x-total', 2)
        yield 1
        expect(() => status(200)).toThrow('after the response had opened')
        expect(() => header('x-late', '1')).toThrow('after the response had opened')
      },
    })
    expect(await server.send()).toMatchObject({ status: 202, complete: true, headers: { 'x-total': '2' } })
  })

  it('sends no body for an empty stream with status 204', async () => {
    const server = await serve(adapter, { stream: ({ status }) => (status(204), []) })
    expect(await server.send('/', { accept: 'sse' })).toMatchObject({ status: 204, text: '', complete: true })
  })

  describe.each(FORMATS)('as %s', (accept) => {
    it.each([[[]], [[0, '', false, null]]])('writes the items %j', async (items) => {
      const server = await serve(adapter, { stream: () => items })
      const response = await server.send('/', { accept })
      expect(response.status).toBe(200)
      expect(readAs(accept, response)).toEqual({ items, whole: true })
    })

    it('keeps the order of many items', async () => {
      const items = Array.from({ length: 20_000 }, (_, id) => ({ id, text: 'ü😀' }))
      const server = await serve(adapter, { stream: () => items })
      const { items: read, whole } = readAs(accept, await server.send('/', { accept }))
      expect(whole && JSON.stringify(read) === JSON.stringify(items)).toBe(true)
    })

    it('gives a real status to an error inside the generator, before the first item', async () => {
      const server = await serve(adapter, {
        async *stream({ header, status }) {
          status(201)
          header('content-disposition', 'attachment')
          header('cache-control', 'max-age=600')
          await new Promise(setImmediate)
          throw new HttpError(404, 'No such customer')
        },
      })
      const response = await server.send('/', { accept })
      expect(response.status).toBe(404)
      expect(response.json()).toMatchObject({ code: 'NOT_FOUND', detail: 'No such customer' })
      expect(response.headers).not.toHaveProperty('content-disposition')
      expect(response.headers['cache-control']).toBe('no-store')
    })

    it.each([1, 20_000])('sends %i items that came before a failure, and never looks complete', async (count) => {
      const server = await serve(adapter, {
        *stream() {
          for (let id = 0; id < count; id++) yield id
          throw new Error('password=hunter2')
        },
      })
      const response = await server.send('/', { accept })
      const { items, whole } = readAs(accept, response)
      expect([response.status, items.length, whole]).toEqual([200, count, false])
      expect(response.complete).toBe(accept === 'sse')
      expect(response.text).not.toContain('hunter2')
      expect(await server.ends.at(0)).toMatchObject({ outcome: 'failed', status: 200, items: count })
      expect(server.complaints()).toMatchObject([{ level: 50, err: { message: 'password=hunter2' } }])
    })
  })

  it('tells the problem in the stream', async () => {
    const server = await serve(adapter, {
      *stream() {
        yield 1
        throw new HttpError(409, 'Changed meanwhile', { data: { row: 2 } })
      },
    })
    const problem = { status: 409, code: 'CONFLICT', detail: 'Changed meanwhile', data: { row: 2 } }
    expect((await server.send()).lines()).toMatchObject([1, { $error: problem }])
    expect((await server.send('/', { accept: 'sse' })).events()).toMatchObject([
      { data: 1 },
      { event: 'failure', id: 'headgate-end', data: problem },
    ])
    expect((await server.send('/', { accept: 'json' })).text).toBe('[1')
    await expect((await fetch(server.url)).text()).rejects.toThrow('terminated')
  })

  it('keeps an item with a key named $error apart from a failure', async () => {
    const server = await serve(adapter, { stream: () => [{ $error: 'mine' }] })
    const response = await server.send()
    expect(response.text).toBe('{"\\u0024error":"mine"}\n')
    expect(response.lines()).toEqual([{ $error: 'mine' }])
  })

  const cycle = { name: 'loop' }
  cycle.self = cycle

  it.each([
    ['undefined', undefined, undefined, 'JSON cannot carry undefined'],
    ['a BigInt', { id: 1n }, undefined, 'JSON cannot carry a BigInt at #/id'],
    ['a cycle', cycle, undefined, 'a cycle'],
    ['NaN', { total: Number.NaN }, undefined, 'JSON cannot carry NaN at #/total'],
    ['a Map', new Map(), undefined, 'JSON cannot carry a Map'],
    ['a fraction for an integer', 1.7, Type.Integer(), 'The item does not match its schema: # must be an integer'],
    [
      'null for an optional key',
      { n: null },
      Type.Union([Type.Integer(), Type.Object({ n: Type.Optional(Type.Integer()) })]),
      '#/n must be an integer, but is null',
    ],
  ])('fails on %s, closes the source and logs the cause', async (_name, bad, item, cause) => {
    const closed = vi.fn()
    const server = await serve(adapter, {
      item,
      async *stream() {
        try {
          yield* [1, bad, 3]
        } finally {
          closed()
        }
      },
    })
    expect(readAs('ndjson', await server.send())).toEqual({ items: [1], whole: false })
    await server.ends.at(0)
    expect(closed).toHaveBeenCalledOnce()
    expect(server.complaints()).toMatchObject([{ err: { message: expect.stringContaining(cause) } }])
  })

  describe('with a Content-Length of its own', () => {
    const withLength = (length, stream) =>
      serve(adapter, {
        async *stream({ header }) {
          header('content-length', length)
          for (const item of stream()) yield await new Promise((resolve) => setImmediate(resolve, item))
        },
      })

    it('is complete when it matches', async () => {
      const server = await withLength(4, () => [1, 2])
      expect(await server.send()).toMatchObject({ text: '1\n2\n', complete: true, headers: { 'content-length': '4' } })
    })

    it.each([
      ['is short', 6, () => [1, 2]],
      ['is long', 4, () => [1, 2, 3]],
      [
        'fails after the last byte',
        4,
        function* () {
          yield* [1, 2]
          throw new Error('checksum')
        },
      ],
    ])('never looks complete when the source %s', async (_name, length, stream) => {
      const server = await withLength(length, stream)
      expect((await server.send()).complete).toBe(false)
      expect((await server.ends.at(0)).outcome).toBe('failed')
    })
  })
})
