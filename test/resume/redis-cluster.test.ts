import { randomUUID } from 'node:crypto'
import { redisStore } from 'headgate/redis'
import { Cluster } from 'ioredis'
import { beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest'
import { storeKeyOf } from '../../src/topics/keys.js'
import { expectResume } from '../support/feeding.js'
import { topicInstances } from '../support/following.js'
import {
  clientContract,
  CLUSTERS,
  connected,
  documentedAcl,
  expectTopicAndSeats,
  instances,
  unconnected,
} from '../support/redis-clients.js'
import { CLIENTS, command, redisServer, sharedCluster } from '../support/redis.js'
import { fastify } from '../support/serve.js'
import { adding, events } from '../support/store-contract.js'
import { Journal, rejection } from '../support/waiting.js'

const cluster = sharedCluster()
const onEveryNode = (...args) => Promise.all(cluster.nodes.map((node) => command(node, ...args)))

/** A new stream id whose keys belong to `node`. */
async function idOn(node) {
  const id = randomUUID()
  return (await cluster.nodeOf(id)) === node ? id : idOn(node)
}

/** Finishes the move of a slot only after a node has turned the step away so many times. */
async function across(move, step, times = 1) {
  await onEveryNode('CONFIG', 'RESETSTAT')
  const refusals = async () => /TRYAGAIN:count=(\d+)/.exec((await onEveryNode('INFO', 'errorstats')).join())?.[1]
  await Promise.all([step(), vi.waitUntil(async () => Number(await refusals()) >= times, 60_000).then(move.finish)])
}

describe.skipIf(!redisServer).each(CLUSTERS)('the store through $name', (kind) => {
  clientContract(kind, cluster)

  it('sends each script straight to the node that has the stream, and hears from every node', async () => {
    await onEveryNode('SCRIPT', 'FLUSH')
    await onEveryNode('CONFIG', 'RESETSTAT')
    const store = redisStore(await connected(kind, cluster))
    for (const node of cluster.nodes) {
      const id = await idOn(node)
      const heard = new Journal()
      const unwatch = store.watch(id, (ended) => heard.add(ended))
      await heard.at(0)
      await store.create(id, 'mine', 60_000)
      await store.append(id, adding(0, [1], 'done'))
      await heard.find((ended) => ended)
      unwatch()
      expect(await store.read(id, 'mine', 0)).toMatchObject({ events: events(1), ending: 'done' })
    }
    expect((await onEveryNode('INFO', 'errorstats')).join()).not.toContain('MOVED')
  })

  it('can be made before the client is connected', async () => {
    const client = unconnected(kind, cluster)
    const store = redisStore(client)
    await client.connect()
    expect(await store.cancel('unknown')).toBe(false)
  })

  it('reads and cancels on full nodes, and refuses to grow', async () => {
    const store = redisStore(await connected(kind, cluster))
    const id = randomUUID()
    await store.create(id, 'mine', 60_000)
    await store.append(id, adding(0, [1]))
    onTestFinished(() => onEveryNode('CONFIG', 'SET', 'maxmemory', 0))
    await onEveryNode('CONFIG', 'SET', 'maxmemory', 1)
    expect(await store.read(id, 'mine', 0)).toMatchObject({ events: events(1) })
    expect(await rejection(store.append(id, adding(1, [2])))).toMatchObject({ code: 'STORE_FULL' })
    expect(await store.cancel(id)).toBe(true)
  })

  it('needs no more than the ACL of docs/reference/redis.md', async () => {
    const { basic, forCluster, login } = documentedAcl()
    for (const args of [basic, forCluster, ['ACL', 'LOG', 'RESET'], ['SCRIPT', 'FLUSH']]) await onEveryNode(...args)
    // With the default user off, no connection can get by without the login.
    const admins = await Promise.all(cluster.nodes.map(({ url }) => CLIENTS.ioredis(url)))
    const asAdmin = (...args) => Promise.all(admins.map((admin) => admin.call(...args)))
    onTestFinished(() => asAdmin('ACL', 'SETUSER', 'default', 'on'))
    await asAdmin('ACL', 'SETUSER', 'default', 'off')
    await expectResume(...(await instances(kind, cluster, login)))
    await expectTopicAndSeats(kind, cluster, login)
    expect(await asAdmin('ACL', 'LOG')).toEqual([[], [], []])
  })

  describe('while a slot moves, as the user of docs/reference/redis.md', () => {
    let store, id
    beforeEach(async () => {
      const { basic, forCluster, login } = documentedAcl()
      for (const args of [basic, forCluster, ['SCRIPT', 'FLUSH']]) await onEveryNode(...args)
      store = redisStore(await connected(kind, cluster, login))
      id = await idOn(cluster.nodes[0])
    })

    async function expectStored(...items) {
      expect(await store.read(id, 'mine', 0)).toMatchObject({ events: events(...items) })
    }

    it('begins a stream', async () => {
      await across(await cluster.beginMove(id), () => store.create(id, 'mine', 60_000))
      await store.append(id, adding(0, [1]))
      await expectStored(1)
    })

    it('adds the first item of a stream', async () => {
      await store.create(id, 'mine', 60_000)
      await across(await cluster.beginMove(id), () => store.append(id, adding(0, [1])))
      await expectStored(1)
    })

    it('adds an item when only one of its keys has moved', async () => {
      await store.create(id, 'mine', 60_000)
      await store.append(id, adding(0, [1]))
      const move = await cluster.beginMove(id)
      await move.moveKeys(1)
      await across(move, () => store.append(id, adding(1, [2])))
      await expectStored(1, 2)
    })

    it('follows keys that have moved ahead of their slot', async () => {
      await store.create(id, 'mine', 60_000)
      await store.append(id, adding(0, [1]))
      const move = await cluster.beginMove(id)
      await store.append(id, adding(1, [2]))
      await move.moveKeys()
      await store.append(id, adding(2, [3]))
      await expectStored(1, 2, 3)
      await move.finish()
      await expectStored(1, 2, 3)
    })
  })
})

describe.skipIf(!redisServer)('a Cluster', () => {
  it('serves the other nodes while one stalls, and that one again afterwards, through every client', async () => {
    const [, stalling, healthy] = cluster.nodes
    const [stalled, spared] = [await idOn(stalling), await idOn(healthy)]
    const stores = await Promise.all(CLUSTERS.map(async (kind) => redisStore(await connected(kind, cluster))))
    const readAll = (id) => Promise.all(stores.map((store) => store.read(id, 'mine', 0)))
    const pages = CLUSTERS.map(() => ({ events: events(1), ending: 'done' }))
    for (const id of [stalled, spared]) {
      await stores[0].create(id, 'mine', 60_000)
      await stores[0].append(id, adding(0, [1], 'done'))
    }

    onTestFinished(() => stalling.signal('SIGCONT'))
    stalling.signal('SIGSTOP')
    const errors = await Promise.all(stores.map((store) => rejection(store.read(stalled, 'mine', 0))))
    expect(errors).toMatchObject(CLUSTERS.map(() => ({ code: 'STORE_UNAVAILABLE' })))
    expect(await readAll(spared)).toMatchObject(pages)
    stalling.signal('SIGCONT')
    expect(await readAll(stalled)).toMatchObject(pages)
  })

  it.each([
    ['TRYAGAIN', 1],
    ['MOVED', 2],
    ['ASK', 3],
  ])('waits for a moving slot after ioredis has given up with %s', async (_last, maxRedirections) => {
    const make = ({ port }) => new Cluster([{ host: '127.0.0.1', port }], { lazyConnect: true, maxRedirections })
    const store = redisStore(await connected({ make }, cluster))
    const id = await idOn(cluster.nodes[0])
    await across(await cluster.beginMove(id), () => store.create(id, 'mine', 60_000), 3)
    expect(await store.cancel(id)).toBe(true)
  })

  it('gives up on a slot whose move is stuck, and serves it again afterwards, through every client', async () => {
    const id = await idOn(cluster.nodes[0])
    const stores = await Promise.all(CLUSTERS.map(async (kind) => redisStore(await connected(kind, cluster))))
    await stores[0].create(id, 'mine', 60_000)
    const move = await cluster.beginMove(id)
    const errors = await Promise.all(stores.map((store) => rejection(store.read(id, 'mine', 0))))
    await move.finish()
    expect(errors).toMatchObject(CLUSTERS.map(() => ({ code: 'STORE_UNAVAILABLE' })))
    for (const store of stores) expect(await store.read(id, 'mine', 0)).toMatchObject({ events: '' })
  })

  it.each(Object.entries(CLIENTS))('is named in the log when %s takes it for a single Redis', async (_name, open) => {
    const store = redisStore(await open(cluster.url))
    expect(await rejection(store.cancel(await idOn(cluster.nodes[1])))).toMatchObject({
      code: 'STORE_UNAVAILABLE',
      cause: { message: expect.stringContaining('This Redis is a Cluster; give redisStore() a client from') },
    })
  })
})

it.skipIf(!redisServer)("the move of a topic's slot resets no reader", async () => {
  const [instance] = await topicInstances(fastify, [redisStore(await connected(CLUSTERS[0], cluster))])
  let key = 0
  while (key < 1000 && (await cluster.nodeOf(storeKeyOf(instance.name, key))) !== cluster.nodes[0]) key++
  const staying = await instance.join(`/?key=${key}`)
  const { id } = staying
  await instance.publish(1, { key })
  await (await cluster.beginMove(storeKeyOf(instance.name, key))).finish()
  await instance.publish(2, { key })
  await staying.sees(2)
  const returning = await instance.join(`/?key=${key}`, { id })
  await instance.publish(3, { key })
  expect([await staying.sees(3), await returning.sees(3)]).toEqual([
    [1, 2, 3],
    [1, 2, 3],
  ])
})
