import { redisStore } from 'headgate/redis'
import * as ioredis6 from 'ioredis'
import * as ioredis5 from 'ioredis5'
import * as redis6 from 'redis'
import * as redis4 from 'redis4'
import * as redis5 from 'redis5'
import { expect, afterAll, beforeAll, it, onTestFinished } from 'vitest'
import { readPage } from './docs.js'
import { expectResume, feeding } from './feeding.js'
import { expectFeed, topicInstances } from './following.js'
import { command } from './redis.js'
import { expectSharedSeats } from './seating.js'
import { expresses, fastify } from './serve.js'
import { storeContract } from './store-contract.js'

// Each kind of client has a name, and `make(server, options)`, which gives one that is not yet connected.

const host = '127.0.0.1'
const ofIoRedis = (name, make) => [
  { name: name.replace('#', 6), make: (server, options) => make(ioredis6, server, options) },
  { name: name.replace('#', 5), make: (server, options) => make(ioredis5, server, options) },
]
const ofRedis = (versions, name, make) =>
  versions.map((version) => ({
    name: name.replace('#', version),
    make: (server, options) => make({ 4: redis4, 5: redis5, 6: redis6 }[version], server, options),
  }))

export const SINGLES = [
  ...ofIoRedis('ioredis #', ({ Redis }, { url }, options) => new Redis(url, { lazyConnect: true, ...options })),
  ...ofRedis([6, 5, 4], 'redis #', ({ createClient }, { url }, options) => createClient({ url, ...options })),
  ...ofRedis([6, 5], 'a pool of redis #', ({ createClientPool }, { url }, options) =>
    createClientPool({ url, ...options }),
  ),
]

/** Clients with options that change what they give or when they send. */
export const VARIANTS = [
  ...ofIoRedis(
    'ioredis # with string numbers, pipelining, a prefix and no offline queue',
    ({ Redis }, { url }) =>
      new Redis(url, {
        lazyConnect: true,
        stringNumbers: true,
        enableAutoPipelining: true,
        keyPrefix: 'app:',
        enableOfflineQueue: false,
      }),
  ),
  ...ofRedis([6, 5], 'redis # with Buffers and string numbers', ({ createClient, RESP_TYPES }, { url }) =>
    createClient({
      url,
      commandOptions: { typeMapping: { [RESP_TYPES.BLOB_STRING]: Buffer, [RESP_TYPES.NUMBER]: String } },
    }),
  ),
  ...ofRedis([4], 'redis # in legacy mode', ({ createClient }, { url }) => createClient({ url, legacyMode: true })),
]

export const SENTINELS = [
  ...ofIoRedis(
    'a Sentinel of ioredis #',
    ({ Redis }, { port }, options) =>
      new Redis({ name: 'main', sentinels: [{ host, port }], lazyConnect: true, ...options }),
  ),
  ...ofRedis([6, 5], 'a Sentinel of redis #', ({ createSentinel }, { port }) =>
    createSentinel({ name: 'main', sentinelRootNodes: [{ host, port }] }),
  ),
]

export const CLUSTERS = [
  ...ofIoRedis(
    'a Cluster of ioredis #',
    ({ Cluster }, { port }, redisOptions = {}) => new Cluster([{ host, port }], { lazyConnect: true, redisOptions }),
  ),
  ...ofRedis([6, 5, 4], 'a Cluster of redis #', ({ createCluster }, { url }, defaults) =>
    createCluster({ rootNodes: [{ url }], defaults }),
  ),
]

/** Makes a client for the length of one test. */
export function unconnected({ make }, server, options) {
  const client = make(server, options)
  client.on('error', () => {})
  onTestFinished(() => close(client))
  return client
}

async function close(client) {
  if (client.isOpen === false) return
  await (client.destroy ? client.destroy() : client.disconnect())
}

export async function connected(kind, server, options) {
  const client = unconnected(kind, server, options)
  await client.connect()
  return client
}

/** An instance on Fastify and one on Express, each with its own client. */
export async function instances(kind, server, options) {
  const onAdapter = async (adapter) => feeding(await connected(kind, server, options), { adapter })
  return [await onAdapter(fastify), await onAdapter(expresses[0])]
}

/** Two instances with a limiter, and a topic whose history is small, so that it is trimmed too. */
export async function expectTopicAndSeats(kind, server, options) {
  const stores = [
    redisStore(await connected(kind, server, options)),
    redisStore(await connected(kind, server, options)),
  ]
  await expectFeed(await topicInstances(fastify, stores, { options: { maxBytes: 100 } }))
  await expectSharedSeats(fastify, stores)
}

/** The tests that every kind of client must pass. */
export function clientContract(kind, server) {
  // Making a client of redis takes longer than any test of the contract, so they all use the same two.
  const clients = []
  beforeAll(async () => {
    clients.push(kind.make(server), kind.make(server))
    await Promise.all(clients.map((client) => client.on('error', () => {}).connect()))
  })
  afterAll(() => Promise.all(clients.map(close)))
  storeContract(async (options) => clients.map((client) => redisStore(client, options)))

  it('serves a topic across instances, also after its subscription has been killed', async () => {
    const both = await topicInstances(
      expresses[0],
      clients.map((client) => redisStore(client)),
    )
    await expectFeed(both)
    const reader = await both[0].join()
    for (const node of server.nodes ?? [server.master ?? server])
      await command(node, 'CLIENT', 'KILL', 'TYPE', 'pubsub')
    await both[1].publish('unheard')
    await reader.sees(1)
    await both[1].publish('next')
    expect(await reader.sees(2)).toEqual(['unheard', 'next'])
  })

  it("counts a limiter's seats across instances", async () => {
    await expectSharedSeats(
      fastify,
      clients.map((client) => redisStore(client)),
    )
  })

  it('resumes on Express what Fastify began, and the other way round', async () => {
    const [one, other] = await instances(kind, server)
    await expectResume(one, other)
    await expectResume(other, one)
  })
}

/** The `ACL SETUSER` commands in docs/reference/redis.md, word by word, and the login that they make. */
export function documentedAcl() {
  const lines = readPage('docs/reference/redis.md').match(/^ACL SETUSER .*$/gm)
  const [basic, forCluster] = lines.map((line) => line.split(' '))
  const password = basic.find((word) => word.startsWith('>')).slice(1)
  return { basic, forCluster, login: { username: basic[2], password } }
}
