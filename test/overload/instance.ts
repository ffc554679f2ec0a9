// One server process of the model test. It prints when each run takes and leaves its seat, by the machine's one clock.
import { setTimeout } from 'node:timers/promises'
import { Type } from '@sinclair/typebox'
import { limiter, route } from 'headgate'
import { redisStore } from 'headgate/redis'
import { Redis } from 'ioredis'
import { createClient } from 'redis'
import { adapters } from '../support/servers.js'

const { adapter, url, limits } = JSON.parse(process.argv[2]!)
const ignore = () => {}
const client =
  adapter === 1 ? await createClient({ url }).on('error', ignore).connect() : new Redis(url).on('error', ignore)
const store = redisStore(client)
const seats = limiter({ ...limits, name: 'model', store })

const query = Type.Object({ key: Type.String(), ms: Type.Integer(), fails: Type.Boolean({ default: false }) })

async function* stream(ctx) {
  const { key, ms, fails } = ctx.query
  const print = (change) => console.log(`seat ${JSON.stringify({ key, change, at: Number(process.hrtime.bigint()) })}`)
  await seats.enter(ctx, key)
  print(1)
  ctx.defer(() => print(-1))
  yield 'seated'
  await setTimeout(ms, undefined, { signal: ctx.signal })
  if (fails) throw new Error('broken')
}

const routes = [
  route({ method: 'GET', path: '/plain', query, stream }),
  route({ method: 'GET', path: '/hurried', query, stream, timeoutMs: 40 }),
  route({ method: 'GET', path: '/resumable', query, stream, resumable: true }),
  route({ method: 'GET', path: '/counts', handler: () => [seats.active, seats.waiting] }),
]
const server = await adapters[adapter]!.listen({ routes, store, logger: false, shutdownGraceMs: 30 })
process.once('SIGTERM', () => server.close().then(() => process.exit()))
console.log(`port ${server.http.address().port}`)
