import { Type } from '@sinclair/typebox'
import { batch, checkpoint, event, route, topic } from 'headgate'
import { createClient, type ItemStream } from 'headgate/client'
import { expectTypeOf } from 'vitest'

const Order = Type.Object({ kind: Type.Literal('order'), id: Type.Integer() })
const Logout = Type.Object({ kind: Type.Literal('logout') })
type Order = { kind: 'order'; id: number }

const orders = topic({ name: 'orders', item: Order })
const changes = topic({ name: 'changes', item: Type.Union([Order, Logout]) })
const numbers = topic<number>({ name: 'numbers' })
const anything = topic({ name: 'anything' })

void orders.publish({ kind: 'order', id: 1 }, { key: 7 })
void orders.publish(batch([event({ kind: 'order', id: 1 }, { name: 'paid' })]))
// @ts-expect-error
void orders.publish({ kind: 'order', id: 'one' })

const routes = [
  route({
    method: 'GET',
    path: '/orders',
    item: Order,
    stream: (ctx) => orders.follow(ctx, { where: ({ id }) => id > 0, snapshot: async (): Promise<Order[]> => [] }),
  }),
  route({
    method: 'GET',
    path: '/narrowed',
    item: Order,
    stream: (ctx) => changes.follow(ctx, { key: ['a', 1], where: (change) => change.kind === 'order' }),
  }),
  route({ method: 'GET', path: '/anything', item: Order, stream: (ctx) => anything.follow(ctx) }),
  route({
    method: 'GET',
    path: '/numbers',
    async *stream(ctx) {
      ctx.reconnectAt(new Date())
      yield checkpoint('a')
      yield* numbers.follow(ctx, { snapshot: () => [true] })
    },
  }),
]

// @ts-expect-error A logout is no order.
route({ method: 'GET', path: '/', item: Order, stream: (ctx) => changes.follow(ctx) })
// @ts-expect-error Nor is the snapshot.
route({ method: 'GET', path: '/', item: Order, stream: (ctx) => orders.follow(ctx, { snapshot: () => [1] }) })
// @ts-expect-error
route({ method: 'GET', path: '/', stream: (ctx) => orders.follow(ctx, { where: async () => true }) })

// A code that an app could declare before headgate had it.
route({ method: 'GET', path: '/', errors: { STREAM_RESET: { status: 409 } }, handler() {} })

const api = createClient<typeof routes>({ baseUrl: '' })
expectTypeOf(api.stream('GET /orders', { onReset() {}, reconnect: (_error, attempt) => attempt < 9 })).toEqualTypeOf<
  Promise<ItemStream<Order>>
>()
expectTypeOf(api.stream('GET /numbers')).toEqualTypeOf<Promise<ItemStream<number | boolean>>>()
