import { parseArgs } from 'node:util'
import { pino } from 'pino'
import { db } from './database.js'

const { values } = parseArgs({ options: { express: { type: 'boolean' } } })
const { listen } = values.express ? await import('./on-express.js') : await import('./on-fastify.js')

const host = '127.0.0.1'
const server = await listen({ host, port: Number(process.env.PORT ?? 3000), logger: pino({ base: null }) })

// Nothing calls `process.exit`: once the streams and the database are closed, nothing is left to wait for.
let closing: Promise<void> | undefined
for (const signal of ['SIGTERM', 'SIGINT']) {
  process.once(signal, () => (closing ??= server.close().then(() => db.close())))
}

const origin = `http://${host}:${server.port}`
console.log(`The order service runs on ${values.express ? 'Express' : 'Fastify'} at ${origin}

  A page to try it on   ${origin}/
  API docs              ${origin}/docs
  One order             curl ${origin}/api/orders/7
  A 400                 curl '${origin}/api/orders/export?from=yesterday&limit=0'
  A 404, found late     curl '${origin}/api/orders/export?customer=4040'
  100,000 orders        curl -s ${origin}/api/orders/export | wc -l
  Some as CSV           curl '${origin}/api/orders/export?customer=7&limit=5&format=csv'
  A failure midway      curl '${origin}/api/orders/export?failAfter=2'
  ... and its fallback  curl '${origin}/api/orders/export?failAfter=2&fallback&limit=4'
  The live feed         curl -N ${origin}/api/orders/live
  A new order for it    curl ${origin}/api/orders -d 'customerId=1&product=Valve&totalCents=950'
`)
