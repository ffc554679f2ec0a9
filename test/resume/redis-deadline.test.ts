import { randomUUID } from 'node:crypto'
import { setImmediate, setTimeout } from 'node:timers/promises'
import { topic } from 'headgate'
import { redisStore } from 'headgate/redis'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { feeding } from '../support/feeding.js'
import { CLUSTERS, connected, SENTINELS, SINGLES, unconnected, VARIANTS } from '../support/redis-clients.js'
import { CLIENTS, command, redisServer, sharedCluster, sharedRedis, sharedSentinel } from '../support/redis.js'
import { adapters } from '../support/serve.js'
import { rejection } from '../support/waiting.js'

const redis = sharedRedis()
const sentinel = sharedSentinel(redis)
const cluster = sharedCluster()
const on = (server, kinds) => kinds.map((kind) => ({ ...kind, server }))
const KINDS = [...on(redis, [...SINGLES, ...VARIANTS]), ...on(sentinel, SENTINELS), ...on(cluster, CLUSTERS)]
const isPool = ({ name }) => name.includes('pool')
const SERVERS = () => [redis, ...cluster.nodes]

/** One at a time. Making them all in one turn outlasts the second that a Cluster of ioredis waits for its slots. */
async function connectAll(optionsOf) {
  const clients = []
  for (const kind of KINDS) clients.push(await connected(kind, kind.server, optionsOf?.(kind)))
  return clients
}

const holdEventLoop = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms)
const outcomeOf = (promise) =>
  promise.then(
    () => 'resolved',
    (error) => `${error.code}: ${error.cause}`,
  )
const byName = async (outcomes) => (await Promise.all(outcomes)).map((outcome, at) => [KINDS[at].name, outcome])
const forAll = (outcome) => KINDS.map(({ name }) => [name, outcome])

describe.skipIf(!redisServer)('a long turn of the event loop is not held against Redis', () => {
  it('for a command that is unwritten or unread, that needs its script, or that waits for a connection', async () => {
    const stores = (await connectAll()).map((client) => redisStore(client))
    const instances = await Promise.all(
      adapters.map(async (adapter) => feeding(await CLIENTS.ioredis(redis.url), { adapter })),
    )
    const streams = await Promise.all(instances.map(({ begin }) => begin()))
    for (const server of SERVERS()) await command(server, 'SCRIPT', 'FLUSH')
    const publishTo = (store) => outcomeOf(topic({ name: randomUUID(), store }).publish(1))

    // From here the timers come next, before node-redis writes.
    await setImmediate()
    const connecting = unconnected(SINGLES[0], redis)
    void connecting.connect()
    const early = publishTo(redisStore(connecting))
    const cancels = stores.map((store) => outcomeOf(store.cancel('unknown')))
    const publishes = stores.map(publishTo)
    for (const { feed } of streams) feed.push('b')
    for (let ticks = 0; ticks < 5; ticks++) await new Promise((resolve) => process.nextTick(resolve))
    // Longer than the five seconds of node-redis's own timer, too.
    holdEventLoop(5200)

    expect([await byName(cancels), await byName(publishes), await early]).toEqual([
      forAll('resolved'),
      forAll('resolved'),
      'resolved',
    ])
    for (const { client, feed } of streams) {
      feed.end()
      expect((await client.finished).events()).toMatchObject([{ data: 'a' }, { data: 'b' }, { event: 'done' }])
    }
  })

  it('for a reply that comes at the last moment', async () => {
    const client = await CLIENTS.ioredis(redis.url)
    const store = redisStore(client)
    await store.cancel('unknown')
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval'] })
    onTestFinished(() => vi.useRealTimers())
    // From a timer, as the deadline's own would be, with the reply waiting to be read.
    await setTimeout(1)
    const outcome = outcomeOf(store.cancel('unknown'))
    holdEventLoop(500)
    vi.advanceTimersByTime(3000)
    expect(await outcome).toBe('resolved')
  })
})

describe.skipIf(!redisServer)('a publish that rejects while Redis cannot be reached', () => {
  /** Closes the servers to new connections, and drops those that they have. They keep their data and scripts. */
  async function unplug(servers) {
    const admins = await Promise.all(servers.map(({ url }) => CLIENTS.ioredis(url)))
    for (const [index, admin] of admins.entries()) {
      await admin.config('SET', 'cluster-announce-port', servers[index].port)
      await admin.config('SET', 'port', 0)
      await admin.client('KILL', 'TYPE', 'normal')
    }
    // By now the clients have read that their connections are closed.
    for (const admin of admins) await admin.ping()
    await setImmediate()
    return () => Promise.all(admins.map((admin, index) => admin.config('SET', 'port', servers[index].port)))
  }

  async function storedEvents() {
    const entries = []
    for (const server of SERVERS())
      for (const key of await command(server, 'KEYS', '*:log'))
        entries.push(...(await command(server, 'XRANGE', key, '-', '+')))
    return entries.map(([, [, text]]) => JSON.parse(text))
  }

  it('is not stored later', async () => {
    // So that a pool is back before node-redis's own timer would drop the command.
    const optionsOf = (kind) => (isPool(kind) ? { socket: { reconnectStrategy: 50 } } : undefined)
    const clients = await connectAll(optionsOf)
    const publishers = clients.map((client, at) => {
      const events = topic({ name: randomUUID(), store: redisStore(client) })
      return (item) => events.publish({ name: KINDS[at].name, item })
    })
    for (const publish of publishers) await publish('before')
    const plugIn = await unplug(SERVERS())
    await Promise.all(publishers.map((publish) => rejection(publish('rejected'))))
    await plugIn()
    // Redis would drop the rejected one if the next overtook it, on another member of a pool.
    await vi.waitUntil(() => clients.every((client) => !client.clientsInUse), 60_000)
    await Promise.all(publishers.map((publish) => vi.waitFor(() => publish('after'), 60_000)))
    const stored = await storedEvents()
    for (const { name } of KINDS) {
      const own = stored.filter((event) => event.name === name).map(({ item }) => item)
      expect.soft([name, own]).toEqual([name, ['before', 'after']])
    }
  })

  it.each(SINGLES.filter(isPool))('has later ones reject at once, through $name', async (kind) => {
    const pool = await connected(kind, redis)
    const events = topic({ name: randomUUID(), store: redisStore(pool) })
    const plugIn = await unplug([redis])
    onTestFinished(plugIn)
    await rejection(events.publish(1))
    const later = rejection(events.publish(2))
    expect(await Promise.race([later, setImmediate('still waiting')])).toMatchObject({ code: 'STORE_UNAVAILABLE' })
  })
})
