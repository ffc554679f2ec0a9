import { Type } from '@sinclair/typebox'
import { bigint, pgTable, text, timestamp } from 'drizzle-orm/pg-core'
import * as forTypeBox from 'drizzle-typebox'
import * as forZod from 'drizzle-zod'
import { batch, route } from 'headgate'
import { createClient } from 'headgate/client'
import { cursor, type CursorOptions, type Pool as AnyPool } from 'headgate/pg'
import type { Pool, PoolClient } from 'pg'
import { expectTypeOf } from 'vitest'

const orders = pgTable('orders', { id: bigint({ mode: 'bigint' }).notNull(), at: timestamp().notNull(), note: text() })
declare const rows: (typeof orders.$inferSelect)[]
declare const pool: Pool

const File = Type.Object({ size: Type.Integer(), id: Type.String(), a: Type.Uint8Array(), b: Type.String() })
const query = { text: 'select * from files' }

const routes = [
  route({ method: 'GET', path: '/typebox', item: forTypeBox.createSelectSchema(orders), stream: () => rows }),
  route({ method: 'GET', path: '/zod', item: forZod.createSelectSchema(orders), stream: () => rows }),
  route({
    method: 'GET',
    path: '/file',
    response: File,
    handler: () => ({ size: 1n, id: 1n, a: Buffer.of(), b: Buffer.of() }),
  }),
  route({ method: 'GET', path: '/files', item: File, stream: ({ signal }) => cursor(pool, query, { signal }) }),
  route({
    method: 'GET',
    path: '/sizes',
    item: Type.Integer(),
    async *stream({ signal }) {
      for await (const { items } of cursor<{ size: number }>(pool, query, { signal }))
        yield batch(items.map(({ size }) => size))
    },
  }),
]

const api = createClient<typeof routes>({ baseUrl: '' })
type OnWire = { id: string; at: string; note: string | null }
for await (const row of await api.stream('GET /typebox')) expectTypeOf(row).toEqualTypeOf<OnWire>()
for await (const row of await api.stream('GET /zod')) expectTypeOf(row).toEqualTypeOf<OnWire>()
expectTypeOf(await api.call('GET /file')).toEqualTypeOf<{ size: number; id: string; a: string; b: string }>()

// @ts-expect-error The rows are not of the item's type.
route({ method: 'GET', path: '/', item: File, stream: () => cursor<{ size: string }>(pool, query) })

// `setUp` is given the pool's own client. Beside a named row, the client is named too, or has only what a cursor uses.
cursor(pool, query, { setUp: (client) => expectTypeOf(client).toEqualTypeOf<PoolClient>() })
cursor<{ size: number }, PoolClient>(pool, query, { setUp: (client) => client.query('set local role app') })
cursor<{ size: number }>(pool, query, { setUp: (client) => client.query({ text: 'set local role app' }) })

// A pool can be made by hand, and the types need no arguments.
const byHand: AnyPool = {
  connect: async () => ({
    query: async ({ text }: { text: string }) => ({ rows: [text] }),
    release() {},
    on() {},
    off() {},
  }),
}
const options: CursorOptions = { pageSize: 10 }
cursor(byHand, query, options)
cursor(pool, query, options)
cursor({ connect: () => pool.connect() }, query, {
  setUp: (client) => expectTypeOf(client).toEqualTypeOf<PoolClient>(),
})
// @ts-expect-error That pool does not give the clients of pg.
cursor(byHand, query, { setUp: (client: PoolClient) => client.escapeLiteral('') })

// Titles that depend on the request may be missing.
route({
  method: 'GET',
  path: '/',
  sheet: ({ requestId }) => ({ titles: requestId ? { size: ['Größe'] } : {} }),
  stream: () => [{ size: 1 }],
})
