import { Type } from '@sinclair/typebox'
import { batch, event, route } from 'headgate'
import { createClient } from 'headgate/client'
import { expectTypeOf } from 'vitest'
import { z } from 'zod'

interface Row {
  id: number
  at: Date
  tags: readonly string[]
  note?: string
}
interface WireRow {
  id: number
  at: string
  tags: string[]
  note?: string
}
declare const row: Row
declare const untyped: ReturnType<typeof JSON.parse>
const Day = Type.Transform(Type.String())
  .Decode((text) => new Date(text))
  .Encode((date) => date.toISOString())

const routes = [
  route({
    method: 'GET',
    path: '/users/:id',
    params: Type.Object({ id: Type.Integer() }),
    response: Type.Object({ id: Type.Integer(), born: Day }),
    handler: ({ params }) => ({ id: params.id, born: new Date() }),
  }),
  route({ method: 'POST', path: '/rows', body: z.object({ n: z.number().default(1) }), handler: async () => row }),
  route({ method: 'DELETE', path: '/rows/:id', headers: Type.Object({ 'if-match': Type.String() }), handler() {} }),
  route({ method: 'GET', path: '/untyped', handler: () => untyped }),
  route({ method: 'GET', path: '/never', handler: () => Promise.reject(new Error()) }),
  route({ method: 'GET', path: '/empty', stream: () => [] }),
  route.with<{ user: string }>()({
    method: 'GET',
    path: '/rows',
    query: Type.Object({ since: Type.Optional(Day) }),
    async *stream() {
      yield row
      yield event(row)
      yield batch([row])
    },
  }),
  route({
    method: 'GET',
    path: '/ids',
    query: Type.Object({ limit: Type.Integer() }),
    item: Type.Integer(),
    stream: () => [1],
  }),
]
const api = createClient<typeof routes>({ baseUrl: '/api', headers: async () => ({ authorization: 'token' }), fetch })

expectTypeOf(await api.call('GET /users/:id', { params: { id: 7 } })).toEqualTypeOf<{ id: number; born: string }>()
expectTypeOf(await api.call('POST /rows', { body: {}, headers: { 'x-trace': '1' } })).toEqualTypeOf<WireRow>()
expectTypeOf(
  await api.call('DELETE /rows/:id', { params: { id: '7' }, headers: { 'if-match': '1', other: '2' } }),
).toEqualTypeOf<undefined>()
await api.call('GET /untyped')
await api.call('GET /never')
await api.stream('GET /empty')
await api.stream('GET /rows')
await api.stream('GET /rows', { query: { since: process.env.SINCE } })
for await (const item of await api.stream('GET /rows', { query: { since: '2024-01-01' } }))
  expectTypeOf(item).toEqualTypeOf<WireRow>()
for await (const id of await api.stream('GET /ids', { query: { limit: 1 } })) expectTypeOf(id).toEqualTypeOf<number>()

// @ts-expect-error A wrong key.
await api.call('GET /user/:id', { params: { id: 7 } })
// @ts-expect-error A stream is not called.
await api.call('GET /rows')
// @ts-expect-error A value is not streamed.
await api.stream('GET /never')
// @ts-expect-error No input.
await api.call('GET /users/:id')
// @ts-expect-error A parameter of the wrong type.
await api.call('GET /users/:id', { params: { id: '7' } })
// @ts-expect-error A missing parameter.
await api.stream('GET /ids', { query: {} })
// @ts-expect-error A parameter that the route lacks.
await api.stream('GET /rows', { query: { sinse: '2024-01-01' } })
// @ts-expect-error A missing header.
await api.call('DELETE /rows/:id', { params: { id: '7' } })
// @ts-expect-error A missing body.
await api.call('POST /rows')
// @ts-expect-error A body where there is none.
await api.call('GET /users/:id', { params: { id: 7 }, body: {} })

// @ts-expect-error An item cannot be undefined.
route({ method: 'GET', path: '/', item: Type.Number(), stream: () => new ReadableStream<number | undefined>() })

const relayed = route({ method: 'GET', path: '/relayed', stream: () => new ReadableStream<{ n: number }>() })
for await (const item of await createClient<[typeof relayed]>({ baseUrl: '' }).stream('GET /relayed')) {
  expectTypeOf(item).toEqualTypeOf<{ n: number }>()
}
