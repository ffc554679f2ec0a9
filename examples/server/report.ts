import { setTimeout } from 'node:timers/promises'
import { db } from './database.js'
import type { Week } from './schemas.js'

const WEEKS = 40
/** Stands in for work that is too slow, or too dear, to do twice. */
const PAUSE_MS = 100

export async function* weeklySales(signal: AbortSignal): AsyncGenerator<Week> {
  for (let week = 1; week <= WEEKS; week++) {
    const { rows } = await db.query<Week>(
      `select $1::integer as week, count(*)::integer as orders, sum(total_cents)::integer as "totalCents"
       from orders where placed_at >= date '2025-01-01' + 7 * ($1 - 1) and placed_at < date '2025-01-01' + 7 * $1`,
      [week],
    )
    yield rows[0]!
    await setTimeout(PAUSE_MS, undefined, { signal })
  }
}
