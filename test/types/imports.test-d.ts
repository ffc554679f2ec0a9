import { Type } from '@sinclair/typebox'
import { previewRows, readRows, route, upload, type SheetColumn } from 'headgate'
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

const Product = Type.Object({ sku: Type.String(), note: Type.Optional(Type.String()) })
route({
  method: 'POST',
  path: '/products',
  body: upload(Product, { maxSkipped: 100, file: 'products' }),
  async handler({ body }) {
    for await (const product of body) {
      body.reject(product, 'sku', 'exists already')
      body.reject(product, 'note', 'is needed here')
      body.reject(product, undefined, 'is a duplicate')
      // @ts-expect-error No such field.
      body.reject(product, 'price', 'is too low')
      // @ts-expect-error Not an item.
      body.reject(product.sku, undefined, 'exists already')
      // @ts-expect-error The text is missing.
      body.reject(product, 'sku')
    }
    expectTypeOf(body.faults[0].line).toEqualTypeOf<number>()
    expectTypeOf(body.faults[0].column).toEqualTypeOf<string | undefined>()
    expectTypeOf(body.ignoredColumns).toEqualTypeOf<readonly string[]>()
    // @ts-expect-error The list is headgate's.
    body.faults.pop()
  },
})
route({
  method: 'POST',
  path: '/tags',
  body: upload(Type.String()),
  async handler({ body }) {
    for await (const tag of body) {
      body.reject(tag, undefined, 'is taken')
      // @ts-expect-error A string has no fields.
      body.reject(tag, 'length', 'is too great')
    }
  },
})
// @ts-expect-error A count.
upload(Product, { maxSkipped: true })
// @ts-expect-error The name of a field.
upload(Product, { file: true })

const { columns } = await previewRows(new Blob([]), Product)
expectTypeOf(columns).toEqualTypeOf<SheetColumn[]>()
const stored = readRows(new Blob([]), Product, { sheet: { columns }, maxSkipped: 1 })
stored.onSkip(({ row, cells, faults }) =>
  expectTypeOf([row, cells.length, ...faults.map((one) => one.row)]).toEqualTypeOf<number[]>(),
)
for await (const product of stored) expectTypeOf(product).toEqualTypeOf<{ sku: string; note?: string }>()
// @ts-expect-error A path is no file.
readRows('products.csv', Product)
// @ts-expect-error There is no such type.
readRows(new Blob([]), Product, { sheet: { columns: [{ key: 'sku', type: 'money' }] } })
