import { tmpdir } from 'node:os'
import { memoryStore } from 'headgate'
import { redisStore } from 'headgate/redis'
import { Redis } from 'ioredis'
import { createClient } from 'redis'
import { afterAll, beforeAll, onTestFinished } from 'vitest'
import { findProgram, freePort, start } from './programs.js'

export const redisServer = findProgram('redis-server')

/** Starts a Redis that keeps nothing on disk. */
export async function startRedis(port) {
  port ??= await freePort()
  const program = start(
    redisServer,
    ['--bind', '127.0.0.1', '--port', String(port), '--save', '', '--dbfilename', 'unused.rdb'],
    { cwd: tmpdir() },
  )
  await program.printed(/Ready to accept/)
  return { ...program, port, url: `redis://127.0.0.1:${port}` }
}

/** One Redis for all the tests of a file. */
export function sharedRedis() {
  const redis = {}
  beforeAll(async () => {
    if (redisServer) Object.assign(redis, await startRedis())
  })
  afterAll(() => redis.stop?.())
  return redis
}

/** Each connects a client with its library's defaults, for the length of one test. */
export const CLIENTS = {
  async ioredis(url, options = {}) {
    const client = new Redis(url, options).on('error', () => {})
    onTestFinished(() => client.disconnect())
    await client.ping()
    return client
  },
  async redis(url) {
    const client = createClient({ url }).on('error', () => {})
    onTestFinished(() => client.destroy())
    return client.connect()
  },
}

/** Each kind of store. `pair` gives it as two instances of an app would have it. */
export function storesOn(redis) {
  const memory = { name: 'memory', pair: async (options) => Array(2).fill(memoryStore(options)) }
  const shared = Object.entries(CLIENTS).map(([name, connect]) => ({
    name,
    pair: async (options) => [
      redisStore(await connect(redis.url), options),
      redisStore(await connect(redis.url), options),
    ],
  }))
  return [memory, ...(redisServer ? shared : [])]
}
