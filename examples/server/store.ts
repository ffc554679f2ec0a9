import { memoryStore, topic } from 'headgate'
import { redisStore } from 'headgate/redis'
import { Redis } from 'ioredis'
import { Order } from './schemas.js'

export const redis = process.env.REDIS_URL ? new Redis(process.env.REDIS_URL) : undefined

/** Keeps the live feed's events and the resumable streams. On Redis, any instance can serve them, though each has its own database. */
export const store = redis ? redisStore(redis) : memoryStore()

export const placed = topic({ name: 'orders', item: Order, store })
