import assert from 'node:assert/strict'
import { createHash } from 'node:crypto'
import { once } from 'node:events'
import { get } from 'node:http'
import { initdb, startPostgres } from '../test/support/postgres-server.js'
import { rowsOf } from './items.js'
import { withServer } from './processes.js'
import { interleaved, medians, print } from './report.js'

const ROWS = 1_000_000

const COLUMNS = `id uuid, number integer, name text, email text, city text, note text, status text, total float8,
  weight float8, gift boolean, "placedAt" timestamptz, "shippedAt" timestamptz`

async function download({ url, memory }, name) {
  const began = performance.now()
  const [response] = await once(get(`${url}/${name}`), 'response')
  const hash = createHash('sha1')
  await once(
    response.on('data', (chunk) => hash.update(chunk)),
    'end',
  )
  const seconds = (performance.now() - began) / 1000
  return { seconds, digest: hash.digest('hex'), peak: (await memory()).peak / 1e6 }
}

/** Runs `use` with the URL of a Postgres that has so many wide rows in `orders`. It shares the second core with the readers. */
export async function withOrders(count, use) {
  if (!initdb) return console.log('\nPostgres is not measured: it is not installed')
  const { url, query, stop } = await startPostgres()
  try {
    const rows = rowsOf('wide')
    await query(`create table orders (${COLUMNS})`)
    await query(
      'insert into orders select o.* from generate_series(1, $2), json_populate_recordset(null::orders, $1) as o',
      [JSON.stringify(rows), count / rows.length],
    )
    await query('vacuum analyze orders')
    await use(url)
  } finally {
    await stop()
  }
}

export function postgres({ rounds }) {
  return withOrders(ROWS, async (url) => {
    const samples = await interleaved(['headgate', 'pg-query-stream'], rounds, (name) =>
      withServer('postgres', (server) => download(server, name), { DATABASE_URL: url }),
    )
    assert.equal(
      new Set(
        Object.values(samples)
          .flat()
          .map(({ digest }) => digest),
      ).size,
      1,
      'They send other bytes',
    )
    const rival = () => 'pg-query-stream'
    print(
      'A million wide rows from Postgres, items/s',
      medians(samples, ({ seconds }) => ROWS / seconds),
      rival,
    )
    print(
      'Peak memory for them, MB',
      medians(samples, ({ peak }) => peak),
      rival,
    )
  })
}
