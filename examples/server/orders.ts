import { ArgumentError, guarded } from 'headgate'
import { db } from './database.js'
import type { NewOrder, Order, OrderFilter } from './schemas.js'

const PAGE_SIZE = 500
export const COLUMNS =
  'id, customer_id as "customerId", product, total_cents as "totalCents", status, placed_at as "placedAt"'

export async function hasCustomer(id: number): Promise<boolean> {
  return (await db.query('select from customers where id = $1', [id])).rows.length > 0
}

export async function findOrder(id: number): Promise<Order | undefined> {
  return (await db.query<Order>(`select ${COLUMNS} from orders where id = $1`, [id])).rows[0]
}

export async function createOrder({ customerId, product, totalCents }: NewOrder): Promise<Order> {
  if (!(await hasCustomer(customerId))) throw new ArgumentError('customerId', 'must be an existing customer')
  const { rows } = await db.query<Order>(
    `insert into orders (customer_id, product, total_cents) values ($1, $2, $3) returning ${COLUMNS}`,
    [customerId, product, totalCents],
  )
  return rows[0]!
}

export async function queueReceipt({ id }: Order): Promise<void> {
  await db.query('insert into receipts (order_id) values ($1)', [id])
}

export function checkPeriod({ from, to }: OrderFilter): void {
  if (from && to && from > to) throw new ArgumentError('from', 'must not be after to')
}

export const readOrders = guarded(checkPeriod, readPages)

/** Reads in pages, each beginning after the last id of the one before, so no query holds more than a page. */
async function* readPages(
  { customer, status, from, to, limit = Infinity }: OrderFilter,
  skip = 0,
): AsyncGenerator<Order> {
  for (let after = 0, left = limit - skip; left > 0; left -= PAGE_SIZE) {
    const { rows } = await db.query<Order>(
      `select ${COLUMNS} from orders
       where id > $1
         and ($2::integer is null or customer_id = $2)
         and ($3::text is null or status = $3)
         and ($4::date is null or placed_at >= $4)
         and ($5::date is null or placed_at < $5 + 1)
       order by id limit $6 offset $7`,
      [after, customer, status, from, to, Math.min(left, PAGE_SIZE), after === 0 ? skip : 0],
    )
    yield* rows
    if (rows.length < PAGE_SIZE) return
    after = rows.at(-1)!.id
  }
}

/** The last few, with the newest at the end. */
export async function latestOrders(count: number): Promise<Order[]> {
  const { rows } = await db.query<Order>(`select ${COLUMNS} from orders order by id desc limit $1`, [count])
  return rows.toReversed()
}
