import { parseArgs } from 'node:util'
import { pino } from 'pino'
import { db } from './database.js'
import { redis, store } from './store.js'

const { values } = parseArgs({ options: { express: { type: 'boolean' } } })
const { listen } = values.express ? await import('./on-express.js') : await import('./on-fastify.js')

const logger = pino({ base: null })
redis?.on('error', ({ message }: Error) => logger.warn(`Redis: ${message}`))

const host = '127.0.0.1'
const options = { logger, store, formatParam: 'format' }
const server = await listen({ host, port: Number(process.env.PORT ?? 3000), options })

async function shutDown(): Promise<void> {
  await server.close()
  redis?.disconnect()
  await db.close()
}

// Nothing calls `process.exit`: once the streams and the database are closed, nothing is left to wait for.
let closing: Promise<void> | undefined
for (const signal of ['SIGTERM', 'SIGINT']) {
  process.once(signal, () => (closing ??= shutDown()))
}

const origin = `http://${host}:${server.port}`
console.log(`The order service runs on ${values.express ? 'Express' : 'Fastify'} at ${origin}

  A page to try it on   ${origin}/
  API docs              ${origin}/docs
  One order             curl ${origin}/api/orders/7
  A 400                 curl '${origin}/api/orders/export?from=yesterday&limit=0'
  A 404, found late     curl '${origin}/api/orders/export?customer=4040'
  100,000 orders        curl -s --compressed ${origin}/api/orders/export | wc -l
  Some as CSV           curl '${origin}/api/orders/export?customer=7&limit=5&format=csv'
  All as a workbook     curl -OJ '${origin}/api/orders/export?format=xlsx'
  A failure midway      curl '${origin}/api/orders/export?failAfter=2'
  ... and its fallback  curl '${origin}/api/orders/export?failAfter=2&fallback&limit=4'
  An import             curl ${origin}/api/orders/import -H 'Content-Type: text/csv' --data-binary @orders.csv
  The live feed         curl -N ${origin}/api/orders/live
  A new order for it    curl ${origin}/api/orders -d 'customerId=1&product=Valve&totalCents=950'
  A resumable report    curl -N -X POST ${origin}/api/reports
  ... stop it, go on    curl -N -X POST ${origin}/api/reports -H 'Last-Event-ID: <the last id>'
  A model's answer      curl -N ${origin}/api/chat -d id=7
  ... follow it again   curl -N ${origin}/api/chat/7/stream
`)
