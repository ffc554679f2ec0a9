import * as column from 'drizzle-orm/pg-core'

/** A column of each kind that `drizzle-typebox` and `drizzle-zod` treat in a way of its own. */
export const things = column.pgTable('things', {
  id: column.uuid().notNull(),
  count: column.integer().notNull(),
  big: column.bigint({ mode: 'bigint' }).notNull(),
  price: column.numeric(),
  ratio: column.real(),
  name: column.varchar({ length: 5 }),
  kind: column.text({ enum: ['a', 'b'] }),
  done: column.boolean(),
  at: column.timestamp({ withTimezone: true }).notNull(),
  day: column.date(),
  tags: column.text().array(),
  data: column.jsonb(),
  place: column.point(),
  bits: column.bit({ dimensions: 3 }),
})
