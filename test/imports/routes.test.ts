import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from 'node:zlib'
import { Type } from '@sinclair/typebox'
import { HttpError, route, upload } from 'headgate'
import { createClient } from 'headgate/client'
import { describe, expect, it, vi } from 'vitest'
import { z } from 'zod'
import { FILES, importing, Row, rows } from '../support/importing.js'
import { adapters, expresses, fastify, handlers } from '../support/serve.js'
import { collect, outcome, rejection } from '../support/waiting.js'

const FORMATS = Object.keys(FILES)
const lineOf = (format, index) => index + (format === 'csv' ? 2 : 1)

describe.each([...adapters, ...handlers])('an import on $name', (adapter) => {
  it.each(FORMATS)('reads %s, also compressed', async (format) => {
    const server = await importing(adapter)
    const file = FILES[format](rows(5000))
    const codings = [
      ['identity', Buffer.from],
      ['gzip', gzipSync],
      ['deflate', deflateSync],
      ['deflate', deflateRawSync],
      ['br', (text) => brotliCompressSync(text, { params: { 1: 1 } })],
    ]
    for (const [coding, compress] of codings) {
      const { text } = await server.post(format, compress(file), { headers: { 'content-encoding': coding } })
      expect(text === JSON.stringify(rows(5000)), coding).toBe(true)
    }
  })

  it('knows the other names of the formats, and refuses any other type', async () => {
    const server = await importing(adapter)
    for (const [type, body] of [
      ['application/vnd.ms-excel', 'id,name\n0,n0'],
      ['text/tab-separated-values', 'id\tname\n0\tn0'],
      ['application/jsonl; charset=utf-8', FILES.ndjson(rows(1))],
    ]) {
      expect((await server.post(type, body)).json()).toEqual(rows(1))
    }
    // In a route of the app's, Fastify answers a malformed type itself.
    const malformed = adapter === handlers[0] ? [] : ['nonsense']
    for (const type of ['text/plain', 'multipart/form-data; boundary=x', ...malformed]) {
      expect((await server.post(type, 'id,name')).json()).toMatchObject({
        status: 415,
        detail: expect.stringContaining('text/csv'),
      })
    }
    expect((await server.post('csv', 'id,name', { headers: { 'content-encoding': 'compress' } })).status).toBe(415)
  })

  it.each(FORMATS)('throws a 400 from the loop after the items before a bad one, in %s', async (format) => {
    let seen
    async function handler({ body }) {
      seen = await outcome(body.pages(2))
      throw seen.at(-1).error
    }
    const server = await importing(adapter, { handler })
    const items = rows(40).map((row) => (row.id < 3 || row.id === 4 ? row : { ...row, id: 'x' }))
    const { errors } = (await server.post(format, FILES[format](items))).json()
    expect(seen.slice(0, -1)).toEqual([items.slice(0, 2), items.slice(2, 3)])
    expect(errors).toHaveLength(20)
    expect(errors.slice(0, 2)).toEqual(
      [3, 5].map((index) => ({
        in: 'body',
        pointer: `#/${index}/id`,
        detail: `must be an integer (line ${lineOf(format, index)})`,
        code: 'type',
        params: { types: ['integer'] },
        line: lineOf(format, index),
        row: lineOf(format, index),
        column: format === 'csv' ? 'id' : undefined,
      })),
    )
    expect([(await server.ends.at(0)).outcome, server.complaints()]).toEqual(['failed', []])
  })

  it('checks the other input, before(), the header and the first item before the handler runs', async () => {
    const handler = vi.fn()
    const server = await importing(adapter, {
      headers: Type.Object({ 'x-n': Type.Optional(Type.Integer()) }),
      async before({ headers }) {
        if (headers['x-n']) throw new HttpError(403)
      },
      handler,
    })
    const answers = [
      await server.post('csv', 'id,name\n1,a', { headers: { 'x-n': 'x' } }),
      await server.post('csv', 'id\n1', { headers: { 'x-n': '1' } }),
      await server.post('csv', 'id\n1'),
      await server.post('csv', 'id,name\nx,a\n1,b\ny,c'),
      await server.post('ndjson', ''),
    ]
    expect(answers.map(({ json }) => json().detail)).toEqual([
      'headers/x-n must be an integer',
      'Forbidden',
      'body lacks the column "name"; add it to the header, which has "id" (line 1)',
      'body/0/id must be an integer (line 2) (and 1 more)',
      'body is empty; to import nothing, send [] as application/json (line 1)',
    ])
    await server.ends.at(4)
    expect([handler.mock.calls, new Set(server.ends.all.map((end) => end.outcome))]).toEqual([[], new Set(['refused'])])
  })

  it('takes an upload with no items if it says so', async () => {
    const server = await importing(adapter, { handler: ({ body }) => collect(body.pages(5)) })
    expect([(await server.post('json', ' [ ]\n')).text, (await server.post('csv', 'id,name')).text]).toEqual([
      '[]',
      '[]',
    ])
  })

  it.each([
    ['that lacks its end', (file) => gzipSync(file).subarray(0, -4), 'gzip'],
    ['with more behind it', (file) => Buffer.concat([deflateSync(file), deflateSync(file)]), 'deflate'],
    ['that is cut', (file) => brotliCompressSync(file).subarray(0, -2), 'br'],
    ['that is plain text', (file) => file, 'gzip'],
  ])('refuses compressed data %s', async (_name, compress, coding) => {
    const server = await importing(adapter)
    const response = await server.post('ndjson', compress(FILES.ndjson(rows(50))), {
      headers: { 'content-encoding': coding },
    })
    expect(response.json().detail).toContain(`is not valid ${coding} data`)
  })

  it("is bounded by the route's own bodyLimit, as declared, as it arrives and once decompressed", async () => {
    const file = FILES.ndjson(rows(60_000))
    const handler = async ({ body }) => (await collect(body)).length
    expect((await (await importing(adapter, { handler }, { bodyLimit: 100 })).post('ndjson', file)).text).toBe('60000')

    const server = await importing(adapter, { handler, bodyLimit: 500_000 })
    const declared = server.begin('ndjson', { headers: { 'content-length': 500_001 } })
    declared.request.flushHeaders()
    const arriving = server.begin('ndjson')
    arriving.request.write(file)
    const packed = server.post('ndjson', gzipSync(file), { headers: { 'content-encoding': 'gzip' } })
    for (const { json } of await Promise.all([declared.finished, arriving.finished, packed])) {
      expect(json()).toMatchObject({ status: 413, detail: 'The body must be at most 500000 bytes' })
    }
  })

  it('goes on throwing for a handler that pulls again after a fault', async () => {
    async function handler({ body }) {
      const items = body[Symbol.asyncIterator]()
      return (await Promise.allSettled([items.next(), items.next()]))
        .concat(await Promise.allSettled([items.next()]))
        .map(({ status }) => status)
    }
    const server = await importing(adapter, { handler })
    expect((await server.post('csv', 'id,name\n1,a\nx,b')).json()).toEqual(['fulfilled', 'rejected', 'rejected'])
  })

  it('can be read only once', async () => {
    const server = await importing(adapter, { handler: async ({ body }) => [await collect(body), await collect(body)] })
    expect((await server.post('csv', FILES.csv(rows(1)))).status).toBe(500)
    expect((await server.logs.at(0)).err.message).toContain('only once')
  })

  it('is sent by the client as a Blob, a File, an array or an async iterable', async () => {
    const server = await importing(adapter)
    const post = (body) => createClient({ baseUrl: server.url }).call('POST /', { body })
    async function* generate(items, error) {
      yield* items
      if (error) throw error
    }
    const items = rows(3)
    for (const body of [
      new Blob([FILES.ndjson(items)], { type: 'application/x-ndjson' }),
      new File([FILES.ndjson(items)], 'rows.JSONL'),
      new File([FILES.csv(items)], 'rows.csv'),
      new File([FILES.csv(items)], 'rows.txt', { type: 'text/plain' }),
      items,
      generate(items),
    ]) {
      expect(await post(body)).toEqual(items)
    }
    expect(await post(generate([]))).toEqual([])
    expect((await rejection(post(generate([...items, {}])))).problem.errors[0]).toMatchObject({
      pointer: '#/3/id',
      detail: 'is required (line 4)',
    })
    const failure = new Error('The source failed')
    expect((await rejection(post(generate(items, failure)))).cause).toBe(failure)
    expect(server.ends.all.filter((end) => end.outcome === 'completed')).toHaveLength(7)
  })
})

it.each(expresses)("reads what the app's own parser has read, on $name", async (adapter) => {
  const express = (app, { json, text }) => app.use(json(), text({ type: 'text/csv' }))
  const server = await importing(adapter, {}, {}, { express })
  expect(
    (await server.post('json', gzipSync(FILES.json(rows(2))), { headers: { 'content-encoding': 'gzip' } })).json(),
  ).toEqual(rows(2))
  expect((await server.post('text/csv; charset=latin1', Buffer.from('id,name\n1,é', 'latin1'))).json()).toEqual([
    { id: 1, name: 'é' },
  ])
  expect((await server.post('json', '[{"id":9007199254740993,"name":""}]')).status).toBe(400)
})

it("works through Fastify's inject", async () => {
  const { app } = await importing(fastify)
  const inject = (payload) => app.inject({ method: 'POST', url: '/', headers: { 'content-type': 'text/csv' }, payload })
  expect((await inject(FILES.csv(rows(2)))).json()).toEqual(rows(2))
  expect((await inject('id\n')).statusCode).toBe(400)
})

it("applies a schema's defaults and transforms", async () => {
  const item = z.object({
    id: z.number().int(),
    day: z.iso.date().transform((day) => day.slice(0, 4)),
    tag: z.string().default('new'),
  })
  const server = await importing(fastify, { body: upload(item) })
  expect((await server.post('csv', 'ID;Day;Tag\n1;31.01.2025;')).json()).toEqual([{ id: 1, day: '2025', tag: 'new' }])
})

it.each([
  [() => upload(Row, { maxItemBytes: 0 }), 'upload(): maxItemBytes must be'],
  [() => upload(Row, { limit: 1 }), 'unknown key "limit"'],
  [() => upload('Row'), 'upload(): must be a TypeBox'],
  [() => route({ method: 'POST', path: '/', body: upload(Row), stream: () => [] }), 'upload() is for handler()'],
  [() => route({ method: 'POST', path: '/', query: upload(Row), handler() {} }), 'upload() is for body, not query'],
])('a faulty declaration throws: %#', (declare, message) => {
  expect(declare).toThrow(message)
})
