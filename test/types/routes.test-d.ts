import { Readable } from 'node:stream'
import { Type } from '@sinclair/typebox'
import express from 'express'
import Fastify from 'fastify'
import { batch, event, route, type Route } from 'headgate'
import { headgate as onExpress } from 'headgate/express'
import { headgate as onFastify } from 'headgate/fastify'
import { redisStore } from 'headgate/redis'
import { Redis } from 'ioredis'
import { createClient } from 'redis'
import { expectTypeOf } from 'vitest'
import { z } from 'zod'

const Order = Type.Object({
  id: Type.Integer(),
  status: Type.Union([Type.Literal('open'), Type.Literal('paid')]),
  at: Type.String(),
})
const order = { id: 1, status: 'open', at: new Date() } as const
const get = { method: 'GET', path: '/' } as const

// Input is inferred from each kind of schema.
route({
  method: 'POST',
  path: '/shops/:id',
  params: Type.Object({ id: Type.Integer() }),
  query: Type.Object({
    since: Type.Transform(Type.String())
      .Decode((text) => new Date(text))
      .Encode((date) => date.toISOString()),
    tag: Type.Optional(Type.String()),
  }),
  headers: {
    type: 'object',
    properties: { 'x-n': { type: 'integer' }, 'x-s': { enum: ['a', 'b'] } },
    required: ['x-n'],
  },
  body: z.object({ name: z.string().transform((name) => name.length) }),
  handler({ params, query, headers, body }) {
    expectTypeOf(params).toEqualTypeOf<{ id: number }>()
    expectTypeOf(query).toEqualTypeOf<{ since: Date; tag?: string }>()
    expectTypeOf(headers).toEqualTypeOf<{ 'x-n': number; 'x-s'?: 'a' | 'b' }>()
    expectTypeOf(body).toEqualTypeOf<{ name: number }>()
  },
})

route({
  method: 'GET',
  path: '/shops/:shop/orders/:id',
  handler({ params, query, body }) {
    expectTypeOf(params).toEqualTypeOf<{ shop: string; id: string }>()
    expectTypeOf(body).toEqualTypeOf<undefined>()
    // @ts-expect-error No query was declared.
    return query.limit
  },
})

// Every kind of source, with literals that are not widened.
route({
  ...get,
  item: Order,
  async *stream() {
    yield { id: 1, status: 'open', at: 'now' }
    yield batch([order, event(order), { id: 2, status: 'paid', at: 'now' }])
    yield event({ id: 1, status: 'paid', at: new Date() }, { id: 1 })
  },
  async *catch(_error, { sent }) {
    yield { ...order, id: sent }
  },
})
route({ ...get, item: Order, stream: () => [order] })
route({ ...get, item: Order, stream: async () => Readable.from([]) })
route({ ...get, item: Order, stream: () => new ReadableStream<typeof order>() })
route({ ...get, item: Order, stream: () => [order], catch: (error) => (error ? [] : undefined) })
route({ ...get, response: Order, handler: async () => ({ id: 1, status: 'paid', at: 'now' }), catch() {} })
route({ ...get, response: Order, handler: ({ sent }) => (sent ? order : undefined) })
route({ ...get, handler: () => Promise.reject(new Error('never a value')) })

// Mistakes.
// @ts-expect-error An async check would answer after the gate.
route({ ...get, async check() {}, handler: () => 1 })
// @ts-expect-error Neither handler nor stream.
route(get)
// @ts-expect-error Both.
route({ ...get, handler: () => 1, stream: () => [1] })
// @ts-expect-error The value breaks its schema.
route({ ...get, response: Order, handler: () => ({ id: '1' }) })
// @ts-expect-error An item breaks its schema.
route({ ...get, item: Order, stream: () => [{ ...order, status: 'lost' }] })
// @ts-expect-error So does one in a batch.
route({ ...get, item: Order, stream: () => [batch([order, 1])] })
// @ts-expect-error So does a fallback's.
route({ ...get, item: Order, stream: () => [order], catch: () => [1] })
// @ts-expect-error A string is not a source.
route({ ...get, stream: () => 'text' })
// @ts-expect-error An unknown format.
route({ ...get, formats: ['xml'], stream: () => [] })
// @ts-expect-error An unknown key.
route({ ...get, querystring: Order, handler: () => 1 })
// @ts-expect-error `item` is for streams.
route({ ...get, item: Order, handler: () => order })
// @ts-expect-error A path begins with a slash.
route({ method: 'GET', path: 'orders', handler: () => 1 })

// Locals must be supplied by the mount.
const plain = route({ ...get, handler: () => 1 })
const mine = route.with<{ user: string }>()({ ...get, handler: ({ locals }) => locals.user })
const theirs = route.with<{ tenant: number }>()({ ...get, handler: ({ locals }) => locals.tenant })
const many: Route[] = [plain]
const app = Fastify()

await app.register(onFastify, { routes: many, prefix: '/api' })
await app.register(onFastify, { routes: [plain, mine], locals: (request) => ({ user: request.id }) })
await app.register(onFastify, { routes: [mine, theirs], locals: () => ({ user: 'a', tenant: 1 }) })
// @ts-expect-error No locals.
await app.register(onFastify, { routes: [plain, mine] })
// @ts-expect-error Locals for only one of the routes.
await app.register(onFastify, { routes: [mine, theirs], locals: () => ({ user: 'a' }) })

express().use(onExpress({ routes: many }))
express().use('/api', onExpress({ routes: [plain, mine], locals: (request) => ({ user: request.path }) }))
// @ts-expect-error No locals.
onExpress({ routes: [plain, mine] })
// @ts-expect-error Locals of the wrong type.
onExpress({ routes: [mine], locals: () => ({ user: 1 }) })
// @ts-expect-error Locals must be synchronous.
onExpress({ routes: [mine], locals: async () => ({ user: 'a' }) })

// The owner of a resumable stream sees the same ctx, and either Redis client fits the store.
route.with<{ user: string }>()({
  ...get,
  resumable: { owner: ({ locals }) => locals.user },
  stream: ({ streamId }) => [streamId ?? ''],
})
// @ts-expect-error Only a stream can be resumed.
route({ ...get, resumable: true, handler: () => 1 })
onExpress({ routes: many, store: redisStore(new Redis()) })
onExpress({ routes: many, store: redisStore(createClient()) })
// @ts-expect-error A URL is not a client.
redisStore('redis://127.0.0.1')

// The references of a module are followed, and an optional key may hold undefined.
const Shop = Type.Module({
  Owner: Type.Object({ name: Type.String() }),
  Shop: Type.Object({ owner: Type.Ref('Owner') }),
}).Import('Shop')
route({
  method: 'POST',
  path: '/',
  body: Shop,
  response: Type.Object({ name: Type.String(), home: Type.Optional(Type.String()) }),
  handler: ({ body }) => ({ name: body.owner.name, home: process.env.HOME }),
})
