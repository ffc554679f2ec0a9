// Routes whose code is slow, under the `maxOpen` that MAX_OPEN gives.
import { setTimeout } from 'node:timers/promises'
import Fastify from 'fastify'
import { headgate } from '../../dist/fastify/index.js'
import { limiter, route, upload } from '../../dist/index.js'
import { items, rowsOf } from '../items.js'
import { Orders, ValueQuery, Wide } from '../schemas.js'

const SLOW_MS = 60_000
const seats = limiter({ max: 1, waitMs: SLOW_MS })
const slowly = (value, signal) => setTimeout(SLOW_MS, value, { signal })
rowsOf('wide')

async function importing({ body, signal }) {
  for await (const page of body.pages(500)) await slowly(page, signal)
}

const routes = [
  route({ method: 'POST', path: '/body', body: Orders, handler: ({ body, signal }) => slowly(body, signal) }),
  route({ method: 'POST', path: '/upload', body: upload(Wide), handler: importing }),
  route({ method: 'GET', path: '/export', item: Wide, stream: () => items({ count: 1e6, shape: 'wide' }) }),
  route({ method: 'GET', path: '/line', handler: (ctx) => seats.enter(ctx).then(() => slowly(1, ctx.signal)) }),
  route({ method: 'GET', path: '/value', query: ValueQuery, handler: () => 1 }),
]
const app = await Fastify().register(headgate, {
  routes,
  strict: true,
  maxOpen: Number(process.env.MAX_OPEN ?? Infinity),
})
await app.ready()
export const { server } = app
