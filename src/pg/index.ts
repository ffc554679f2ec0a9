import { assertKnownKeys, within } from '../core/keys.js'
import type { Batch } from '../core/source/items.js'
import { isObject } from '../core/values.js'
import { Cursor, type Query } from './cursor.js'
import type { Pool } from './lease.js'

export type { Pool, Query }

export interface CursorOptions {
  /** How many rows are fetched at once. Default 500. */
  pageSize?: number | undefined
  /** Cancels the query and releases the connection. Pass `ctx.signal`. */
  signal?: AbortSignal | undefined
}

/**
 * Reads a query from Postgres in `batch()` pages, and fetches the next while one is written. It takes a connection
 * from the pool at the first pull, and gives it back however the reading ends.
 *
 * With no `Row`, the pages fit any `item`, which checks them when they are written. Name it to look into the rows.
 *
 * @example
 * stream: ({ query, signal }) => cursor(pool, { text: 'select * from orders where status = $1', values: [query.status] }, { signal })
 */
export function cursor<Row = never>(
  pool: Pool,
  query: Query,
  options: CursorOptions = {},
): AsyncIterableIterator<Batch<Row>> {
  const { pageSize = 500, signal } = options
  within('cursor()', () => {
    if (typeof pool?.connect !== 'function') throw new TypeError('give it a Pool of pg')
    if (!isObject(query) || typeof query.text !== 'string') throw new TypeError('give it a query as { text, values }')
    assertKnownKeys(query, ['text', 'values'])
    assertKnownKeys(options, ['pageSize', 'signal'])
    if (!Number.isSafeInteger(pageSize) || pageSize < 1) throw new TypeError('pageSize must be a whole number from 1')
  })

  return new Cursor(pool, query, pageSize, signal)
}
