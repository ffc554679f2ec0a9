import { getEventListeners } from 'node:events'
import { Type } from '@sinclair/typebox'
import fc from 'fast-check'
import { HttpError as ServerHttpError, route } from 'headgate'
import { createClient, HttpError } from 'headgate/client'
import { describe, expect, it, vi } from 'vitest'
import { clientOf } from '../support/client.js'
import { seeded } from '../support/seeded.js'
import { adapters, fastify, mount, serve } from '../support/serve.js'
import { typedValues } from '../support/typed-values.js'
import { collect, outcome, rejection, untilAborted } from '../support/waiting.js'

async function* endless({ signal }) {
  yield* [1, 2]
  await untilAborted(signal)
}

describe.each(adapters)('the client on $name', (adapter) => {
  it('sends every kind of input', async () => {
    const definition = {
      method: 'PUT',
      path: '/:name/:tags',
      params: Type.Object({ name: Type.String(), tags: Type.Array(Type.String()) }),
      query: Type.Object({ since: Type.String({ format: 'date-time' }), gone: Type.Optional(Type.String()) }),
      headers: Type.Object({
        'X-Name': Type.String(),
        'x-ids': Type.Array(Type.Integer()),
        authorization: Type.String(),
      }),
      body: Type.Boolean(),
      handler: ({ params, query, headers, body }) => ({ params, query, headers, body }),
    }
    const { api } = await clientOf(adapter, definition, { headers: async () => ({ authorization: 'token' }) })
    const input = {
      params: { name: 'a/b?c#%é', tags: ['x', 'y z'] },
      headers: { 'X-Name': 'Zoë €', 'x-ids': [1, 2] },
      body: false,
    }
    expect(await api.call('PUT /:name/:tags', { ...input, query: { since: new Date(0), gone: undefined } })).toEqual({
      ...input,
      query: { since: '1970-01-01T00:00:00.000Z' },
      headers: { ...input.headers, authorization: 'token' },
    })
  })

  it('gives undefined for a 204', async () => {
    expect(await (await clientOf(adapter, { handler() {} })).api.call('GET /')).toBeUndefined()
  })

  it('rejects with the 400 before any iteration', async () => {
    const { api } = await clientOf(adapter, { query: Type.Object({ n: Type.Integer() }), stream: () => [] })
    const error = await rejection(api.stream('GET /', { query: { n: 1.5 } }))
    expect(error).toBeInstanceOf(HttpError)
    expect(error).toBeInstanceOf(ServerHttpError)
    expect(error).toMatchObject({
      name: 'HttpError',
      status: 400,
      code: 'INVALID_REQUEST',
      problem: { errors: [{ pointer: '#/n' }], requestId: expect.any(String) },
    })
  })

  describe.each(['sse', 'ndjson'])('reading %s', (format) => {
    it('gives the items, for a POST too', async () => {
      const items = [0, null, 'a\nb', { $error: { status: 500 } }]
      const { api } = await clientOf(adapter, {
        method: 'POST',
        body: Type.Array(Type.Unknown()),
        formats: [format],
        stream: ({ body }) => body,
      })
      expect(await collect(await api.stream('POST /', { body: items }))).toEqual(items)
    })

    it('throws a later failure from the loop, after the items', async () => {
      const { api } = await clientOf(adapter, {
        formats: [format],
        *stream() {
          yield 1
          throw new ServerHttpError(409, 'Changed', { data: { row: 2 } })
        },
      })
      expect(await outcome(await api.stream('GET /'))).toMatchObject([
        1,
        { error: { status: 409, code: 'CONFLICT', message: 'Changed', data: { row: 2 } } },
      ])
    })
  })

  it.each([
    [
      'break',
      async (items) => {
        for await (const _item of items) break
      },
    ],
    ['return before the first pull', (items) => items.return()],
    ['return while a pull waits', (items) => Promise.all([items.next(), items.next(), items.next(), items.return()])],
  ])('closes the connection on %s', async (_name, leave) => {
    const { api, server } = await clientOf(adapter, { stream: endless })
    const { signal } = new AbortController()
    await leave(await api.stream('GET /', { signal }))
    expect((await server.ends.at(0)).outcome).toBe('aborted')
    expect(getEventListeners(signal, 'abort')).toEqual([])
  })

  it("closes it on the signal, and throws the signal's reason", async () => {
    const { api, server } = await clientOf(adapter, { stream: endless })
    const controller = new AbortController()
    const items = await api.stream('GET /', { signal: controller.signal })
    await items.next()
    controller.abort('enough')
    expect(await rejection(items.next())).toBe('enough')
    expect((await server.ends.at(0)).outcome).toBe('aborted')
  })

  it("does not make an upstream's 401 the answer of a route that uses it", async () => {
    const { api } = await clientOf(adapter, {
      handler: () => Promise.reject(new ServerHttpError(401, 'Bad service key')),
    })
    const handler = () => api.call('GET /')
    expect((await (await serve(adapter, { handler })).send()).status).toBe(500)
    expect((await (await serve(adapter, { handler }, { mapError: (error) => error })).send()).status).toBe(401)
  })
})

describe('the client', () => {
  it('writes any query so that the server reads the same value', async () => {
    const nullable = (schema, values) => [Type.Union([schema, Type.Null()]), fc.option(values)]
    const leaves = [
      nullable(Type.String(), fc.constantFrom('', 'null')),
      nullable(Type.Boolean(), fc.boolean()),
      nullable(Type.Array(Type.String()), fc.constantFrom([], [''], ['a,b'])),
      [
        Type.Record(Type.String(), Type.Integer()),
        fc.dictionary(fc.constantFrom('0', 'null', 'a b'), fc.nat(), { noNullPrototype: true }),
      ],
    ]
    const samples = fc.sample(typedValues({ leaves }), seeded(300))
    const routes = samples.map(({ schema }, index) =>
      route({ method: 'GET', path: `/${index}`, query: Type.Object({ a: schema }), handler: ({ query }) => query }),
    )
    const api = createClient({ baseUrl: new URL((await mount(fastify, routes)).url) })
    for (const [index, { value }] of samples.entries()) {
      expect(await api.call(`GET /${index}`, { query: { a: value } })).toEqual({ a: value })
    }
  })

  it.each([
    {},
    { params: { id: '' } },
    { params: { id: '..' } },
    { params: { id: 1 }, body: { n: Number.NaN } },
    { params: { id: 1 }, query: { ids: new Set([1]) } },
    { params: { id: ['a,b'] } },
    { params: { id: 1 }, query: { a: { 'b]': 1 } } },
  ])('refuses %j, which would arrive changed', async (input) => {
    const fetch = vi.fn()
    await expect(createClient({ baseUrl: '', fetch }).call('DELETE /users/:id', input)).rejects.toThrow('Cannot send')
    expect(fetch).not.toHaveBeenCalled()
  })

  it.each([
    ['<html>Bad gateway</html>', 'Bad Gateway'],
    ['null', 'Bad Gateway'],
    ['{"detail":[1],"code":7,"status":200}', 'Bad Gateway'],
    ['{"detail":"Upstream down"}', 'Upstream down'],
  ])("makes an HttpError of a gateway's page %s", async (page, message) => {
    const api = createClient({ baseUrl: '', fetch: async () => new Response(page, { status: 502 }) })
    const expected = { status: 502, code: 'BAD_GATEWAY', message, problem: { status: 502 } }
    expect(await rejection(api.call('GET /'))).toMatchObject(expected)
    expect(await rejection(api.stream('GET /'))).toMatchObject(expected)
  })
})
