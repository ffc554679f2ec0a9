import { limiter, route, topic, type Limiter } from 'headgate'
import { createClient } from 'headgate/client'
import { expectTypeOf } from 'vitest'

export const exporting = limiter({ max: 8, maxPerKey: 2, waitMs: 10_000, name: 'exports' })
expectTypeOf(limiter({ maxPerKey: 2 })).toEqualTypeOf<Limiter>()
// @ts-expect-error It needs one of the two limits.
limiter({ waitMs: 1 })
// @ts-expect-error The counts are only to be read.
exporting.active = 0

const orders = route.with<{ tenant: string | undefined }>()({
  method: 'GET',
  path: '/orders',
  maxOpen: 100,
  before: (ctx) => exporting.enter(ctx),
  async stream(ctx) {
    await exporting.enter(ctx, ctx.locals.tenant)
    // @ts-expect-error A key is text or a number.
    await exporting.enter(ctx, ctx.locals)
    ctx.defer(() => Promise.resolve(1))
    // @ts-expect-error It takes the function, and not its result.
    ctx.defer(Promise.resolve())
    return [1]
  },
})

const lastEventId: string = await topic({ name: 'orders' }).position({ key: ['a', 7] })
await createClient<[typeof orders]>({ baseUrl: '' }).stream('GET /orders', { lastEventId })
