import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { memoryStore } from 'headgate'
import { redisStore } from 'headgate/redis'
import { Redis } from 'ioredis'
import { createClient } from 'redis'
import { afterAll, beforeAll, onTestFinished, vi } from 'vitest'
import { findProgram, freePort, start } from './programs.js'

export const redisServer = findProgram('redis-server')

/** Starts a Redis that keeps nothing on disk, apart from the settings that a Cluster or a Sentinel writes down. */
export async function startRedis(port, { settings = [], flags = [], ready = /Ready to accept/ } = {}) {
  port ??= await freePort()
  const cwd = mkdtempSync(join(tmpdir(), 'headgate-redis-'))
  writeFileSync(join(cwd, 'redis.conf'), ['bind 127.0.0.1', `port ${port}`, 'save ""', ...settings].join('\n'))
  const program = start(redisServer, ['redis.conf', ...flags], { cwd })
  void program.exited.then(() => rmSync(cwd, { recursive: true }))
  await program.printed(ready)
  return { ...program, port, url: `redis://127.0.0.1:${port}` }
}

/**
 * A Redis for one test, which can be killed and started again. It then has what it had at the last `SAVE`, and no
 * scripts.
 */
export async function restartable(settings = []) {
  const folder = mkdtempSync(join(tmpdir(), 'headgate-copy-'))
  const begin = (port) => startRedis(port, { settings: [`dir ${folder}`, ...settings] })
  const redis = await begin()
  onTestFinished(() => redis.stop().then(() => rmSync(folder, { recursive: true })))
  async function restart() {
    await redis.stop()
    Object.assign(redis, await begin(redis.port))
  }
  return Object.assign(redis, { restart })
}

/** Sends one command, on a connection of its own. */
export async function command({ url }, ...args) {
  const client = new Redis(url, { protocol: 2 })
  try {
    return await client.call(...args)
  } finally {
    client.disconnect()
  }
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

/** One Sentinel for all the tests of a file. It knows `redis` as `main`. */
export function sharedSentinel(redis) {
  const sentinel = { master: redis }
  beforeAll(async () => {
    if (!redisServer) return
    const settings = [`sentinel monitor main 127.0.0.1 ${redis.port} 1`]
    Object.assign(sentinel, await startRedis(undefined, { settings, flags: ['--sentinel'], ready: /\+monitor/ }))
  })
  afterAll(() => sentinel.stop?.())
  return sentinel
}

const SLOTS = [
  [0, 5460],
  [5461, 10_922],
  [10_923, 16_383],
]

/** One Cluster of three masters for all the tests of a file. Its `port` and `url` are those of the first. */
export function sharedCluster() {
  const nodes = []
  const cluster = {
    nodes,
    async nodeOf(streamId) {
      const slot = await command(nodes[0], 'CLUSTER', 'KEYSLOT', streamId)
      const ranges = await command(nodes[0], 'CLUSTER', 'SLOTS')
      const [, , [, port]] = ranges.find(([first, last]) => first <= slot && slot <= last)
      return nodes.find((node) => node.port === port)
    },
    /** Begins to move a stream's slot from the first node to the second, by the steps of `redis-cli --cluster reshard`. */
    async beginMove(streamId) {
      const [from, to, other] = nodes
      const slot = await command(from, 'CLUSTER', 'KEYSLOT', streamId)
      const [fromId, toId] = await Promise.all([from, to].map((node) => command(node, 'CLUSTER', 'MYID')))
      await command(to, 'CLUSTER', 'SETSLOT', slot, 'IMPORTING', fromId)
      await command(from, 'CLUSTER', 'SETSLOT', slot, 'MIGRATING', toId)
      async function moveKeys(count = 1000) {
        const keys = await command(from, 'CLUSTER', 'GETKEYSINSLOT', slot, count)
        if (keys.length > 0) await command(from, 'MIGRATE', '127.0.0.1', to.port, '', 0, 60_000, 'KEYS', ...keys)
      }
      async function finish() {
        await moveKeys()
        for (const node of [to, from, other]) await command(node, 'CLUSTER', 'SETSLOT', slot, 'NODE', toId)
      }
      return { moveKeys, finish }
    },
  }
  beforeAll(async () => {
    if (!redisServer) return
    for (const range of SLOTS) {
      const busPort = await freePort()
      const node = await startRedis(undefined, { settings: ['cluster-enabled yes', `cluster-port ${busPort}`] })
      nodes.push(node)
      await command(node, 'CLUSTER', 'ADDSLOTSRANGE', ...range)
      for (const earlier of nodes.slice(0, -1))
        await command(earlier, 'CLUSTER', 'MEET', '127.0.0.1', node.port, busPort)
    }
    for (const node of nodes)
      await vi.waitUntil(async () => (await command(node, 'CLUSTER', 'INFO')).includes('cluster_state:ok'), 60_000)
    Object.assign(cluster, { port: nodes[0].port, url: nodes[0].url })
  })
  afterAll(() => Promise.all(nodes.map((node) => node.stop())))
  return cluster
}

/** Each connects a client with its library's defaults, for the length of one test. A concurrent test gives its own hook. */
export const CLIENTS = {
  async ioredis(url, options = {}, onFinished = onTestFinished) {
    const client = new Redis(url, options).on('error', () => {})
    onFinished(() => client.disconnect())
    await client.ping()
    return client
  },
  async redis(url, options = {}, onFinished = onTestFinished) {
    const client = createClient({ url, ...options }).on('error', () => {})
    onFinished(() => client.destroy())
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
