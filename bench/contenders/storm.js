// A feed whose snapshot takes 20 ms of a pool of five, while its key gets 200 kB a second.
import Fastify from 'fastify'
import pg from 'pg'
import { headgate } from '../../dist/fastify/index.js'
import { route, topic } from '../../dist/index.js'

const { DATABASE_URL, POOL_TIMEOUT_MS = 0 } = process.env
const pool = new pg.Pool({ connectionString: DATABASE_URL, max: 5, connectionTimeoutMillis: Number(POOL_TIMEOUT_MS) })
const events = topic({ name: 'storm' })
let snapshots = 0

async function snapshot() {
  snapshots++
  await pool.query('select pg_sleep(0.02)')
  return ['state']
}

setInterval(() => events.publish('x'.repeat(10_000)), 50)

const app = await Fastify().register(headgate, {
  routes: [
    route({ method: 'GET', path: '/feed', stream: (ctx) => events.follow(ctx, { snapshot }) }),
    route({ method: 'GET', path: '/snapshots', handler: () => snapshots }),
  ],
})
await app.ready()
export const { server } = app
