import { Type } from '@sinclair/typebox'
import { route, upload } from 'headgate'
import { createClient } from 'headgate/client'
import { expectTypeOf } from 'vitest'
import { z } from 'zod'

const orders = route({
  method: 'POST',
  path: '/orders',
  body: upload(Type.Object({ id: Type.Integer() }), { maxItemBytes: 100 }),
  async handler({ body }) {
    for await (const order of body) expectTypeOf(order).toEqualTypeOf<{ id: number }>()
    for await (const page of body.pages(5)) expectTypeOf(page).toEqualTypeOf<{ id: number }[]>()
  },
})
const names = route({
  method: 'POST',
  path: '/names',
  body: upload(z.string().transform((name) => name.length)),
  async handler({ body }) {
    for await (const length of body) expectTypeOf(length).toEqualTypeOf<number>()
  },
})

const api = createClient<[typeof orders, typeof names]>({ baseUrl: '' })
async function* generate<Item>(item: Item) {
  yield item
}
await api.call('POST /orders', { body: new File([], 'orders.csv') })
await api.call('POST /orders', { body: [{ id: 1 }] })
await api.call('POST /orders', { body: generate({ id: 1 }) })
await api.call('POST /names', { body: ['Ada'] })
// @ts-expect-error An item of another type.
await api.call('POST /orders', { body: generate({ id: '1' }) })
// @ts-expect-error One item is no upload.
await api.call('POST /orders', { body: { id: 1 } })
