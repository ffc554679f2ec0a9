// A table of wide rows as NDJSON on Fastify, in several ways, from a pool of eight.
import { pipeline, Transform } from 'node:stream'
import underPressure from '@fastify/under-pressure'
import Fastify from 'fastify'
import pg from 'pg'
import QueryStream from 'pg-query-stream'
import { headgate } from '../../dist/fastify/index.js'
import { limiter, route } from '../../dist/index.js'
import { cursor } from '../../dist/pg/index.js'
import { Wide } from '../schemas.js'

const pool = new pg.Pool({ connectionString: process.env.DATABASE_URL, max: 8 })
const text = 'select * from orders'
const app = Fastify()

// The two limits on the event loop from its README's first example.
const PRESSURE = { maxEventLoopDelay: 1000, maxEventLoopUtilization: 0.98 }
if (process.env.UNDER_PRESSURE) await app.register(underPressure, PRESSURE)

app.get('/health', async () => 'ok')

app.get('/pg-query-stream', async (_request, reply) => {
  const connection = await pool.connect()
  if (reply.raw.destroyed) return connection.release()
  const lines = new Transform({
    writableObjectMode: true,
    transform: (row, _encoding, done) => done(null, `${JSON.stringify(row)}\n`),
  })
  const rows = connection.query(new QueryStream(text, [], { batchSize: 500 }))
  return reply.type('application/x-ndjson').send(pipeline(rows, lines, () => connection.release()))
})

const exporting = limiter({ max: 8, maxPerKey: 2, waitMs: 10_000 })
const stream = ({ signal }) => cursor(pool, { text }, { signal })
async function limited(ctx) {
  await exporting.enter(ctx, ctx.params.tenant)
  return stream(ctx)
}
await app.register(headgate, {
  routes: [
    route({ method: 'GET', path: '/headgate', item: Wide, stream }),
    route({ method: 'GET', path: '/limited/:tenant', item: Wide, stream: limited }),
  ],
})

await app.ready()
export const { server } = app
