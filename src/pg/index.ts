import { assertKnownKeys, within } from '../core/keys.js'
import type { Batch } from '../core/source/items.js'
import { isObject } from '../core/values.js'
import { Cursor, type CursorOptions, type Query } from './cursor.js'
import type { Pool, PoolClient } from './pool.js'

export type { CursorOptions, Pool, Query }

/**
 * Reads a query from Postgres in `batch()` pages, and as a rule fetches the next while one is written. It takes a connection
 * from the pool at the first pull, and gives it back however the reading ends.
 *
 * With no `Row`, the pages fit any `item`, which checks them when they are written. Name it to look into the rows.
 * TypeScript then no longer infers the client of `setUp`, so name that too: `cursor<Row, PoolClient>`.
 *
 * @example
 * stream: ({ query, signal }) => cursor(pool, { text: 'select * from orders where status = $1', values: [query.status] }, { signal })
 */
export function cursor<Row = never, Client extends PoolClient = PoolClient>(
  pool: Pool<Client>,
  query: Query,
  options: CursorOptions<NoInfer<Client>> = {},
): AsyncIterableIterator<Batch<Row>> {
  const { pageSize = 500, signal, setUp } = options
  within('cursor()', () => {
    if (typeof pool?.connect !== 'function') throw new TypeError('give it a Pool of pg')
    if (!isObject(query) || typeof query.text !== 'string') throw new TypeError('give it a query as { text, values }')
    assertKnownKeys(query, ['text', 'values'])
    assertKnownKeys(options, ['pageSize', 'signal', 'setUp'])
    if (!Number.isSafeInteger(pageSize) || pageSize < 1) throw new TypeError('pageSize must be a whole number from 1')
    if (setUp !== undefined && typeof setUp !== 'function') throw new TypeError('setUp must be a function')
  })

  return new Cursor(pool, query, { pageSize, signal, setUp })
}
