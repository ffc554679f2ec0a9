import { db } from './database.js'
import type { Order } from './schemas.js'

export class PrimaryDown extends Error {}

/** Lets up to `count` orders through, then fails as a database does. It is here so that a failure can be tried out. */
export async function* failAfter(count: number, orders: AsyncIterable<Order>): AsyncGenerator<Order> {
  let left = count
  for await (const order of orders) {
    if (left-- === 0) break
    yield order
  }
  await outage()
}

async function outage(): Promise<void> {
  try {
    await db.exec(`do $$ begin raise 'terminating connection' using errcode = 'admin_shutdown'; end $$`)
  } catch (cause) {
    throw new PrimaryDown('The primary database went away', { cause })
  }
}
