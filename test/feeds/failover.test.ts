import { randomUUID } from 'node:crypto'
import * as headgate from 'headgate'
import { redisStore } from 'headgate/redis'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { feeding, from } from '../support/feeding.js'
import { expectFeed, reading, RESET, topicInstances } from '../support/following.js'
import { CLUSTERS, connected, documentedAcl, SENTINELS, SINGLES } from '../support/redis-clients.js'
import { behindSentinel, inCluster, replicated } from '../support/redis-failover.js'
import { CLIENTS, command, redisServer, restartable } from '../support/redis.js'
import { buildRelease, hasHistory } from '../support/releases.js'
import { expresses, fastify } from '../support/serve.js'
import { adaptersOf } from '../support/servers.js'

const today = { ...headgate, redisStore }
const [IOREDIS, , REDIS] = SINGLES

function release() {
  const { load } = buildRelease('875f714')
  const adapters = adaptersOf(load('headgate/fastify').headgate, load('headgate/express').headgate)
  return { ...load('headgate'), ...load('headgate/redis'), adapters }
}

/** Publishes on a connection of its own, which is new and so the first to be back. */
async function publish(server, name, items, { library = today, key } = {}) {
  const client = await connected(IOREDIS, server)
  await library.topic({ name, store: library.redisStore(client) }).publish(library.batch(items), { key })
  client.disconnect()
}

/** An instance that, from `hold` until `letGo`, neither hears from Redis nor has a command sent to it. */
async function slowInstance(adapter, client) {
  const { topics } = redisStore(client)
  let held
  const slow = {
    append: (...args) => topics.append(...args),
    read: (...args) => Promise.resolve(held?.promise).then(() => topics.read(...args)),
    listen: (key, listener) => topics.listen(key, (events) => held || listener(events)),
  }
  const [instance] = await topicInstances(adapter, [{ topics: slow }])
  function hold() {
    held = {}
    held.promise = new Promise((resolve) => (held.resolve = resolve))
  }
  function letGo() {
    held.resolve()
    held = undefined
  }
  return { ...instance, hold, letGo }
}

/** Resolves to all that each reader has seen, once it has the event "last". */
async function upToLast(readers, publishLast) {
  await publishLast(['last'])
  for (const { seen } of readers) await seen.find((item) => item === 'last')
  return readers.map(({ seen }) => seen.all)
}

async function restarting() {
  const redis = await restartable()
  return { ...redis, successor: redis, keep: () => command(redis, 'SAVE'), takeOver: redis.restart }
}

/**
 * Redis loses two events that readers have had, and a publisher passes their offsets before any instance is back. Key
 * "a" has a reader who stays. Key "b" has none by then. Key "c" loses nothing.
 */
async function expectResets(server, adapter, client, library = today) {
  const instance = await slowInstance(adapter, client)
  const keys = ['a', 'b', 'c']
  const readers = await Promise.all(keys.map((key) => instance.join(`/?key=${key}`)))
  const [staying, leaving, unharmed] = readers
  for (const key of keys) await instance.publish('kept', { key })
  await Promise.all(readers.map(({ sees }) => sees(1)))
  const early = leaving.id
  await server.keep()
  for (const key of ['a', 'b']) await instance.publish(headgate.batch(['lost', 'lost too']), { key })
  await Promise.all([staying.sees(3), leaving.sees(3)])
  leaving.leave()
  await instance.ends.at(0)

  instance.hold()
  await server.takeOver()
  const toAll = async (items) => {
    for (const key of keys) await publish(server.successor, instance.name, items, { library, key })
  }
  await toAll([1, 2, 3])
  instance.letGo()
  await Promise.all([staying.sees(4), unharmed.sees(4)])
  const returning = await instance.join('/?key=b', { id: leaving.id })
  const returningEarly = await instance.join('/?key=b', { id: early })
  expect(await upToLast([staying, returning, returningEarly, unharmed], toAll)).toEqual([
    ['kept', 'lost', 'lost too', RESET, 'last'],
    [RESET, 'last'],
    [1, 2, 3, 'last'],
    ['kept', 1, 2, 3, 'last'],
  ])
}

describe.skipIf(!redisServer)('readers are reset if Redis has lost what they had, and only then', () => {
  describe.each([
    ['a restart from an older copy', restarting, IOREDIS, fastify],
    ['a restart from an older copy', restarting, REDIS, expresses[0]],
    ['a failover by Sentinel', behindSentinel, SENTINELS[0], expresses[0]],
    ['a failover by Sentinel', behindSentinel, SENTINELS[2], fastify],
    ['a failover in a Cluster', inCluster, CLUSTERS[0], fastify],
    ['a failover in a Cluster', inCluster, CLUSTERS[2], expresses[0]],
  ])('after %s', (_name, start, kind, adapter) => {
    it(`through ${kind.name} on ${adapter.name}`, async () => {
      const server = await start()
      await expectResets(server, adapter, await connected(kind, server))
    })

    it.skipIf(!hasHistory)(`through ${kind.name}, when a publisher of 875f714 is back first`, async () => {
      const server = await start()
      await expectResets(server, adapter, await connected(kind, server), release())
    })
  })

  it('after a master has stepped down, dropped its last writes, and taken over again', async () => {
    const { master, replica, swap, keep } = await replicated()
    const takeOver = () => swap(master, replica).then(() => swap(replica, master))
    await expectResets({ keep, takeOver, successor: master }, fastify, await connected(IOREDIS, master))
  })

  it('under the documented ACL', async () => {
    const { basic, login } = documentedAcl()
    const redis = await restartable([['user', ...basic.slice(2)].join(' ')])
    const successor = { url: redis.url.replace('//', `//${login.username}:${login.password}@`) }
    const server = { successor, keep: () => command(redis, 'SAVE'), takeOver: redis.restart }
    await expectResets(server, fastify, await connected(REDIS, redis, login))
  })
})

describe.skipIf(!redisServer)('a restart that loses nothing', () => {
  async function restart(redis, client) {
    await command(redis, 'SAVE')
    await redis.restart()
    await vi.waitFor(() => client.ping(), 20_000)
  }

  async function served(adapter = fastify) {
    const redis = await restartable()
    const client = await CLIENTS.ioredis(redis.url)
    const [instance] = await topicInstances(adapter, [redisStore(client)])
    return { redis, client, instance }
  }

  it.each([fastify, expresses[0]])('resets no reader of two keys, and fails no NDJSON, on $name', async (adapter) => {
    const { redis, client, instance } = await served(adapter)
    const path = '/?key=a&key=b'
    const staying = await instance.join(path)
    const { id } = staying
    const ndjson = instance.connect('/?key=a')
    await ndjson.opened
    for (const n of [101, 102, 103]) {
      await instance.publish(n, { key: 'a' })
      await Promise.all([staying.seen.find((item) => item === n), ndjson.received(`${n}\n`)])
      await restart(redis, client)
    }
    const returning = await instance.join(path, { id })
    await returning.sees(3)
    const seen = await upToLast([staying, returning], ([last]) => instance.publish(last, { key: 'b' }))
    expect([seen, instance.complaints()]).toEqual([Array(2).fill([101, 102, 103, 'last']), []])
  })

  it('is outlasted by an id eight times, and then that id is a reset', async () => {
    const { redis, client, instance } = await served()
    const first = await instance.join()
    first.leave()
    await instance.ends.at(0)
    for (let n = 1; n <= 9; n++) {
      await restart(redis, client)
      await instance.publish(n)
      const [fresh] = await topicInstances(fastify, [redisStore(client)], { options: { name: instance.name } })
      const returning = reading(fresh, '/', { id: first.id })
      expect((await returning.sees(1))[0]).toBe(n <= 8 ? 1 : RESET)
      returning.leave()
      await fresh.ends.at(0)
    }
  })

  it('leaves a full Redis able to replay', async () => {
    const { redis, client, instance } = await served()
    const first = await instance.join()
    first.leave()
    await instance.ends.at(0)
    await instance.publish(1)
    await restart(redis, client)
    await command(redis, 'CONFIG', 'SET', 'maxmemory', 1)
    expect(await reading(instance, '/', { id: first.id }).sees(1)).toEqual([1])
  })

  it.skipIf(!hasHistory)('resets no reader here, though only 875f714 has published', async () => {
    const { redis, client, instance } = await served()
    const publishOld = (items) => publish(redis, instance.name, items, { library: release() })
    const reader = await instance.join()
    await publishOld([1])
    await reader.sees(1)
    await restart(redis, client)
    expect(await upToLast([reader], publishOld)).toEqual([[1, 'last']])
  })
})

describe.skipIf(!redisServer || !hasHistory)('beside 875f714', () => {
  it('its event that seems to follow a lost one comes after the reset, if at all', async () => {
    const library = release()
    const server = await restarting()
    const { topics } = redisStore(await CLIENTS.ioredis(server.url))
    let isDeaf = false
    const listen = (key, listener) => topics.listen(key, (events) => isDeaf || listener(events))
    const store = { topics: { listen, read: (...args) => topics.read(...args) } }
    const [instance] = await topicInstances(fastify, [store])
    // With no pulse, only the message can bring the instance to look.
    const { setTimeout } = globalThis
    const timers = vi.spyOn(globalThis, 'setTimeout')
    timers.mockImplementation((run, ms, ...args) => setTimeout(run, ms === 2000 ? 600_000 : ms, ...args))
    onTestFinished(() => timers.mockRestore())
    const reader = await instance.join()
    await server.keep()
    await publish(server, instance.name, ['lost'], { library })
    await reader.sees(1)

    isDeaf = true
    await server.takeOver()
    await publish(server, instance.name, ['unheard'], { library })
    await vi.waitUntil(async () => (await command(server, 'PUBSUB', 'CHANNELS')).length > 0, 20_000)
    isDeaf = false
    await publish(server, instance.name, ['next'], { library })
    expect((await reader.sees(2)).slice(0, 2)).toEqual(['lost', RESET])
  })

  it("a reader who stays is reset after a copy that today's code had never touched", async () => {
    const server = await restarting()
    const instance = await slowInstance(fastify, await CLIENTS.ioredis(server.url))
    await publish(server, instance.name, ['kept'], { library: release() })
    await server.keep()
    const reader = await instance.join()
    await instance.publish('lost')
    await reader.sees(1)
    instance.hold()
    await server.takeOver()
    await publish(server, instance.name, [1, 2, 3])
    instance.letGo()
    expect((await reader.sees(2)).slice(0, 2)).toEqual(['lost', RESET])
  })

  it("its own reader is reset once today's code has published, and both go on", async () => {
    const library = release()
    const [server, options] = [await restarting(), { name: randomUUID() }]
    const clients = [await CLIENTS.ioredis(server.url), await CLIENTS.ioredis(server.url)]
    const [old] = await topicInstances(library.adapters[0], [library.redisStore(clients[0])], { options, library })
    const [current] = await topicInstances(fastify, [redisStore(clients[1])], { options })
    await current.publish('kept')
    await server.keep()
    const reader = await old.join()
    await current.publish('lost')
    await reader.sees(1)
    reader.leave()
    await old.ends.at(0)
    await server.takeOver()
    await publish(server, options.name, [1, 2, 3])
    expect(await reading(old, '/', { id: reader.id }).sees(1)).toEqual([RESET])
    await expectFeed([old, current])
  })

  it('an epoch that it begins continues no earlier one', async () => {
    const library = release()
    const server = await restarting()
    const [instance] = await topicInstances(fastify, [redisStore(await CLIENTS.ioredis(server.url))])
    const reader = await instance.join()
    await instance.publish('lost')
    await reader.sees(1)
    reader.leave()
    await instance.ends.at(0)
    await server.keep()
    await server.takeOver()
    await publish(server, instance.name, ['lost too'])

    // It does so when it has seen more than Redis has.
    const [meta] = await command(server, 'KEYS', '*:topic')
    const reached = { epoch: await command(server, 'HGET', meta, 'epoch'), offset: 9 }
    const { topics } = library.redisStore(await CLIENTS.ioredis(server.url))
    await topics.read(/{(.*)}/.exec(meta)[1], { reached, leaseMs: 60_000 }, { retainMs: 60_000, maxBytes: 1000 })
    await publish(server, instance.name, [1, 2, 3], { library })
    expect((await reading(instance, '/', { id: reader.id }).sees(1))[0]).toBe(RESET)
  })
})

describe.skipIf(!redisServer)('a user who may not run INFO', () => {
  it('still shares a topic, with one who may', async () => {
    const { basic, login } = documentedAcl()
    const redis = await restartable([['user', ...basic.slice(2), '-info'].join(' ')])
    const clients = [await connected(REDIS, redis, login), await connected(REDIS, redis)]
    const both = await topicInstances(
      fastify,
      clients.map((client) => redisStore(client)),
    )
    await expectFeed(both)
    await expectFeed(both.toReversed())
    expect(both[0].complaints()).toEqual([])
  })
})

it.skipIf(!redisServer)('a resumable stream that loses events fails, and gives their ids to no others', async () => {
  const redis = await restarting()
  const client = await CLIENTS.ioredis(redis.url)
  const { server, begin } = await feeding(client)
  const { client: first, feed } = await begin()
  await redis.keep()
  feed.push('lost')
  await first.received('"lost"')
  first.leave()
  await redis.takeOver()
  await client.ping()
  for (const item of [1, 2, 3]) feed.push(item)
  expect((await server.send('/', from(`${feed.streamId}.1`))).events()).toMatchObject([
    { event: 'failure', data: { code: 'STREAM_LOST' } },
  ])
  expect((await server.send('/', from(`${feed.streamId}.2`))).status).toBe(410)
})
