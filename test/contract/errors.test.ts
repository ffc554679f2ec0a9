import { Type } from '@sinclair/typebox'
import { HttpError, route } from 'headgate'
import { createClient } from 'headgate/client'
import { describe, expect, it } from 'vitest'
import { z } from 'zod'
import { adapters, mount, serve } from '../support/serve.js'
import { outcome, rejection } from '../support/waiting.js'

const errors = {
  SOLD_OUT: {
    status: 409,
    detail: 'Sold out',
    data: Type.Object({ sku: Type.String(), until: Type.Optional(Type.Date()) }),
  },
  TOO_MANY: { status: 429, data: z.object({ limit: z.number() }) },
  NOT_FOUND: { status: 404 },
}
const raise = (error) => {
  throw error
}
const soldOut = ({ error }) => raise(error('SOLD_OUT', { data: { sku: 'A1', until: new Date(0), cost: 3 } }))
const SOLD_OUT = {
  status: 409,
  code: 'SOLD_OUT',
  detail: 'Sold out',
  data: { sku: 'A1', until: '1970-01-01T00:00:00.000Z' },
}
const told = ({ status, code, detail, data }) => ({ status, code, detail, data })

describe.each(adapters)('declared errors on $name', (adapter) => {
  it.each([
    ['handler', { handler: soldOut }],
    ['check', { check: soldOut, handler() {} }],
    ['before', { before: soldOut, handler() {} }],
    ['catch', { handler: () => raise(new Error('first')), catch: (_error, ctx) => soldOut({ ...ctx }) }],
  ])('are sent as declared and trimmed, from %s', async (_name, keys) => {
    const response = await (await serve(adapter, { errors, ...keys })).send()
    expect([response.status, told(response.json())]).toEqual([409, SOLD_OUT])
  })

  it('take a detail, headers and a cause', async () => {
    const cause = new Error('secret')
    const options = { data: { limit: 1, other: 2 }, detail: 'Slow down', headers: { 'retry-after': 3 }, cause }
    const server = await serve(adapter, { errors, handler: ({ error }) => raise(error('TOO_MANY', options)) })
    const response = await server.send()
    expect(told(response.json())).toEqual({ status: 429, code: 'TOO_MANY', detail: 'Slow down', data: { limit: 1 } })
    expect([response.headers['retry-after'], (await server.ends.at(0)).error.cause]).toEqual(['3', cause])
  })

  it('hold a plain HttpError, and one from mapError, to the declaration', async () => {
    const plain = await serve(adapter, {
      errors,
      handler: () => raise(new HttpError(404, 'Gone', { data: { secret: 1 } })),
    })
    expect(told((await plain.send()).json())).toEqual({ status: 404, code: 'NOT_FOUND', detail: 'Gone' })
    const mapError = () => new HttpError(409, 'Sold out', { code: 'SOLD_OUT', data: { ...SOLD_OUT.data, cost: 3 } })
    const mapped = await serve(adapter, { errors, handler: () => raise(new Error('no stock')) }, { mapError })
    expect(told((await mapped.send()).json())).toEqual(SOLD_OUT)
  })

  it.each([
    ['handler', new HttpError(410, '', { code: 'SOLD_OUT', data: { sku: 'A1' } }), 'Its status is 410, not 409'],
    ['handler', new HttpError(409, '', { code: 'SOLD_OUT' }), 'The data does not match its schema'],
    ['before', new HttpError(409, '', { code: 'SOLD_OUT', data: { sku: 1 } }), '#/sku must be'],
    ['check', new HttpError(429, '', { code: 'TOO_MANY', data: {} }), '#/limit'],
  ])('are a 500 that says why in the log, if %s throws one that is not as declared: %#', async (hook, error, why) => {
    const server = await serve(adapter, { errors, handler() {}, [hook]: () => raise(error) })
    expect((await server.send()).json()).toMatchObject({ status: 500, code: 'INTERNAL_SERVER_ERROR' })
    expect((await server.ends.at(0)).outcome).toBe('failed')
    expect(server.complaints()).toMatchObject([
      { err: { message: expect.stringContaining(why), cause: { code: error.code } } },
    ])
  })

  it('are a 500 for a code that is not declared, from ctx.error', async () => {
    const server = await serve(adapter, { handler: soldOut })
    expect((await server.send()).status).toBe(500)
    expect((await server.logs.at(0)).err.message).toContain('"SOLD_OUT"; declare it')
  })

  it("reach the app's own error handler trimmed", async () => {
    const server = await serve(
      adapter,
      { errors, handler: soldOut },
      { forwardErrors: true },
      {
        fastify: (app) => app.setErrorHandler((error, _request, reply) => reply.send(error.data)),
        afterExpress: (app) => app.use((error, _request, response, _next) => response.json(error.data)),
      },
    )
    expect((await server.send()).json()).toEqual(SOLD_OUT.data)
  })

  it('are told apart by isError: for a call, in mid-stream, and replayed from a store', async () => {
    async function* stream(ctx) {
      yield 1
      soldOut(ctx)
    }
    const key = () => 'one'
    const stored = route({ method: 'GET', path: '/stored', errors, formats: ['sse'], resumable: { key }, stream })
    const server = await mount(adapter, [
      route({ method: 'GET', path: '/value', errors, handler: soldOut }),
      route({ method: 'GET', path: '/sse', errors, stream }),
      route({ method: 'GET', path: '/ndjson', errors, formats: ['ndjson'], stream }),
      stored,
      route({ method: 'GET', path: '/again', attach: { to: stored, key, replayEnded: true } }),
    ])
    const api = createClient({ baseUrl: server.url })
    const caught = { 'GET /value': await rejection(api.call('GET /value')) }
    for (const path of ['GET /sse', 'GET /ndjson', 'GET /stored', 'GET /again']) {
      const [item, { error }] = await outcome(await api.stream(path))
      expect(item).toBe(1)
      caught[path] = error
    }
    for (const [path, error] of Object.entries(caught)) {
      expect([api.isError(path, error, 'SOLD_OUT'), error.data]).toEqual([true, SOLD_OUT.data])
      expect([api.isError(path, error, 'TOO_MANY'), api.isError('GET /other', error, 'SOLD_OUT')]).toEqual([
        false,
        false,
      ])
    }
    expect([null, { code: 'SOLD_OUT' }].some((other) => api.isError('GET /value', other, 'SOLD_OUT'))).toBe(false)
  })
})

it.each([
  [{ TIMEOUT: { status: 504 } }, "TIMEOUT is a code of headgate's own"],
  [{ A: { status: 200 } }, 'GET /: errors: A: status must be from 400 to 599'],
  [{ A: 409 }, 'must be { status, detail, data }'],
  [{ A: { status: 409, message: 'x' } }, 'unknown key "message"'],
  [{ A: { status: 409, data: 'x' } }, 'A: data: must be a TypeBox'],
  [['A'], 'a code for each key'],
])('errors of %j are refused at start-up', (declared, message) => {
  expect(() => route({ method: 'GET', path: '/', errors: declared, handler() {} })).toThrow(message)
})
