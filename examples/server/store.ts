import { memoryStore } from 'headgate'
import { redisStore } from 'headgate/redis'
import { Redis } from 'ioredis'

export const redis = process.env.REDIS_URL ? new Redis(process.env.REDIS_URL) : undefined

/** Keeps the live feed's events and the resumable streams. On Redis, any instance can serve them. */
export const store = redis ? redisStore(redis) : memoryStore()
