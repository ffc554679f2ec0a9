import { route } from 'headgate'
import { createClient } from 'headgate/client'
import Type from 'typebox'
import { expectTypeOf } from 'vitest'

const Day = Type.Codec(Type.String())
  .Decode((text) => new Date(text))
  .Encode((date) => date.toISOString())
const Even = Type.Refine(Type.Integer(), (n) => n % 2 === 0)
const Tree = Type.Cyclic({ Tree: Type.Object({ day: Day, kids: Type.Array(Type.Ref('Tree')) }) }, 'Tree')
const { Shop } = Type.Module({ Owner: Type.Object({ born: Day }), Shop: Type.Object({ owner: Type.Ref('Owner') }) })
const Event = Type.Object({ day: Day, status: Type.Enum(['open', 'paid']) })

const routes = [
  route({
    method: 'POST',
    path: '/kinds/:n',
    params: Type.Object({ n: Even }),
    query: Type.Object({ since: Day, tag: Type.Optional(Type.String()) }),
    body: Type.Object({
      pair: Type.Tuple([Type.String(), Day]),
      counts: Type.Record(Type.String(), Even),
      both: Type.Intersect([Type.Object({ a: Type.String() }), Type.Object({ b: Day })]),
      size: Type.TemplateLiteral('${number}px'),
      either: Type.Union([Day, Type.Null()]),
      id: Type.Unsafe<`id-${string}`>({ type: 'string' }),
      length: Type.Decode(Type.String(), (text) => text.length),
      tree: Tree,
      shop: Shop,
    }),
    handler({ params, query, body }) {
      expectTypeOf(params).toEqualTypeOf<{ n: number }>()
      expectTypeOf(query).toEqualTypeOf<{ since: Date; tag?: string }>()
      expectTypeOf(body.pair).toEqualTypeOf<[string, Date]>()
      expectTypeOf(body.counts).toEqualTypeOf<Record<string, number>>()
      expectTypeOf(body.both).toEqualTypeOf<{ a: string } & { b: Date }>()
      expectTypeOf(body.size).toEqualTypeOf<`${number}px`>()
      expectTypeOf(body.either).toEqualTypeOf<Date | null>()
      expectTypeOf(body.id).toEqualTypeOf<`id-${string}`>()
      expectTypeOf(body.length).toEqualTypeOf<number>()
      expectTypeOf(body.tree.kids[0].kids[0].day).toEqualTypeOf<Date>()
      expectTypeOf(body.shop.owner.born).toEqualTypeOf<Date>()
    },
  }),
  route({
    method: 'PUT',
    path: '/tree',
    body: Type.Optional(Tree),
    response: Tree,
    handler({ body }) {
      expectTypeOf(body?.day).toEqualTypeOf<Date | undefined>()
      return body ?? { day: new Date(), kids: [] }
    },
  }),
  route({
    method: 'GET',
    path: '/events',
    query: Type.Object({ since: Day }),
    item: Event,
    async *stream({ query }) {
      yield { day: query.since, status: 'open' }
    },
  }),
]

// @ts-expect-error The route gives the decoded side.
route({ method: 'GET', path: '/', response: Event, handler: () => ({ day: 'today', status: 'open' }) })
// @ts-expect-error A tuple has its order.
route({ method: 'GET', path: '/', response: Type.Tuple([Even, Type.Null()]), handler: () => [null, 2] })
route({ method: 'GET', path: '/', response: Type.Tuple([Even, Type.Null()]), handler: () => [2, null] })

// The client sends and gets the encoded side.
const api = createClient<typeof routes>({ baseUrl: '' })
expectTypeOf((await api.call('PUT /tree')).kids[0].day).toEqualTypeOf<string>()
await api.call('PUT /tree', { body: { day: '', kids: [{ day: '', kids: [] }] } })
for await (const item of await api.stream('GET /events', { query: { since: '2024-01-31' } })) {
  expectTypeOf(item).toEqualTypeOf<{ day: string; status: 'open' | 'paid' }>()
}
// @ts-expect-error Not the decoded one.
await api.stream('GET /events', { query: { since: new Date() } })
