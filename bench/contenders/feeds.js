// One feed, served as KIND says. `POST /run?rate=2&count=10` publishes that many events, each in a turn of its own.
import { createServer } from 'node:http'
import { setImmediate, setTimeout } from 'node:timers/promises'
import { createChannel, createSession } from 'better-sse'
import express from 'express'
import Fastify from 'fastify'
import { Redis } from 'ioredis'
import { headgate as onExpress } from '../../dist/express/index.js'
import { headgate as onFastify } from '../../dist/fastify/index.js'
import { route, topic } from '../../dist/index.js'
import { redisStore } from '../../dist/redis/index.js'
import { microseconds, rowsOf } from '../items.js'
import { Wide } from '../schemas.js'

const { KIND, REDIS_PORT } = process.env
const rows = rowsOf('wide')
let published = 0

/** An event is stamped with when it was due, so that a server which falls behind shows it. */
async function run(query, publish) {
  const [start, rate, count] = [microseconds(), Number(query.get('rate')), Number(query.get('count'))]
  for (let index = 0; index < count; index++) {
    const at = Math.round(start + (1e6 * index) / rate)
    const waitMs = (at - microseconds()) / 1000
    await (waitMs > 0 ? setTimeout(waitMs) : setImmediate())
    publish({ at, n: ++published, ...rows[index % rows.length] })
  }
}

async function withHeadgate() {
  const item = { ...Wide, properties: { at: { type: 'integer' }, n: { type: 'integer' }, ...Wide.properties } }
  const store = REDIS_PORT ? redisStore(new Redis(Number(REDIS_PORT), '127.0.0.1')) : undefined
  const events = topic({ name: KIND, item, store })
  const routes = [
    route({ method: 'GET', path: '/feed', item, stream: (ctx) => events.follow(ctx) }),
    route({ method: 'GET', path: '/feed/:key', item, stream: (ctx) => events.follow(ctx, { key: ctx.params.key }) }),
    route({ method: 'GET', path: '/value', handler: async () => 1 }),
  ]
  if (KIND === 'express') return { serve: express().use(onExpress({ routes })), publish: events.publish }
  const app = await Fastify().register(onFastify, { routes })
  await app.ready()
  return { serve: app.routing, publish: events.publish }
}

function byHand() {
  const readers = new Set()
  return {
    serve(_request, response) {
      response.writeHead(200, { 'content-type': 'text/event-stream' }).write(':\n\n')
      readers.add(response.on('close', () => readers.delete(response)))
    },
    publish(event) {
      const frame = Buffer.from(`id: ${event.n}\ndata: ${JSON.stringify(event)}\n\n`)
      for (const response of readers) response.write(frame)
    },
  }
}

function withBetterSse() {
  const channel = createChannel()
  return {
    serve: async (request, response) => channel.register(await createSession(request, response)),
    publish: (event) => channel.broadcast(event),
  }
}

const { serve, publish } = await ({ loop: byHand, 'better-sse': withBetterSse }[KIND] ?? withHeadgate)()

export const server = createServer((request, response) => {
  if (request.method !== 'POST') return void serve(request, response)
  void run(new URL(request.url, 'http://bench').searchParams, publish).then(() => response.end())
})
