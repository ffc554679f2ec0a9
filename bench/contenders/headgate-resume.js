import Fastify from 'fastify'
import { Redis } from 'ioredis'
import { headgate } from '../../dist/fastify/index.js'
import { memoryStore, route } from '../../dist/index.js'
import { redisStore } from '../../dist/redis/index.js'
import { items } from '../items.js'
import { Item, StreamQuery } from '../schemas.js'

const { STORE, REDIS_PORT } = process.env
const store = STORE === 'redis' ? redisStore(new Redis(Number(REDIS_PORT), '127.0.0.1')) : memoryStore()
// Kept only briefly, or this load would fill any store in seconds.
const resumable = STORE !== 'none' && { retainMs: 500 }

const app = Fastify()
const routes = [
  route({
    method: 'GET',
    path: '/items',
    query: StreamQuery,
    item: Item,
    resumable,
    stream: ({ query }) => items(query),
  }),
]
await app.register(headgate, { routes, store })
await app.ready()
export const { server } = app
