import { Type } from '@sinclair/typebox'
import { route, type Context } from 'headgate'
import { createClient } from 'headgate/client'
import { expectTypeOf } from 'vitest'
import { z } from 'zod'

const errors = {
  SOLD_OUT: { status: 409, data: Type.Object({ sku: Type.String(), until: Type.Date() }) },
  TOO_MANY: { status: 429, data: z.object({ limit: z.bigint() }) },
  CLOSED: { status: 409, detail: 'Closed' },
}
const idOf = (ctx: Context<{ id: string }>) => ctx.params.id

const order = route({
  method: 'POST',
  path: '/shops/:id.json/:day-v2/*rest',
  status: 201,
  errors,
  resumable: { key: idOf },
  async before({ params, error }) {
    expectTypeOf(params).toEqualTypeOf<{ id: string; day: string; rest: string }>()
    error('CLOSED')
    error('SOLD_OUT', { data: { sku: 'A1', until: new Date() }, detail: 'No more', cause: 1 })
    // @ts-expect-error An unknown code.
    error('SOLD')
    // @ts-expect-error No data.
    error('SOLD_OUT')
    // @ts-expect-error A part of the data is missing.
    error('SOLD_OUT', { data: { sku: 'A1' } })
    // @ts-expect-error This one has no data.
    error('CLOSED', { data: 1 })
  },
  stream: () => [1],
})
const follow = route({ method: 'GET', path: '/follow', attach: { to: order, key: () => 1 } })
const plain = route({ method: 'GET', path: '/', handler: () => 1 })

// @ts-expect-error A code of headgate's own.
route({ method: 'GET', path: '/', errors: { TIMEOUT: { status: 504 } }, handler: () => 1 })

const api = createClient<[typeof order, typeof follow, typeof plain]>({ baseUrl: '' })
declare const caught: unknown
if (api.isError('POST /shops/:id.json/:day-v2/*rest', caught, 'SOLD_OUT')) {
  expectTypeOf(caught.data).toEqualTypeOf<{ sku: string; until: string }>()
}
if (api.isError('GET /follow', caught, 'TOO_MANY')) expectTypeOf(caught.data.limit).toEqualTypeOf<string>()
// @ts-expect-error That route does not declare it.
api.isError('GET /', caught, 'CLOSED')

// Code that is generic in its rows is not taken for a mistake.
export const listing = <Row extends { id: number }>(rows: Row[]) =>
  route({ method: 'GET', path: '/', item: Type.Object({ id: Type.Integer() }), stream: () => rows })
route({ method: 'GET', path: '/', response: Type.Literal('paid'), handler: () => 'paid' })
route({ method: 'GET', path: '/', response: Type.Tuple([Type.Literal(1)]), handler: async () => [1] })

// @ts-expect-error Only a throw refuses.
route({ method: 'GET', path: '/', before: async () => false, handler: () => 1 })
