import { Type } from '@sinclair/typebox'
import { bigint, pgTable, text, timestamp } from 'drizzle-orm/pg-core'
import * as forTypeBox from 'drizzle-typebox'
import * as forZod from 'drizzle-zod'
import { batch, route } from 'headgate'
import { createClient } from 'headgate/client'
import { cursor } from 'headgate/pg'
import type { Pool } from 'pg'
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
