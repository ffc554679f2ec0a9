import { randomUUID } from 'node:crypto'
import { redisStore } from 'headgate/redis'
import { describe, expect, it, onTestFinished } from 'vitest'
import { expectResume } from '../support/feeding.js'
import { clientContract, CLUSTERS, connected, documentedAcl, instances, unconnected } from '../support/redis-clients.js'
import { CLIENTS, command, redisServer, sharedCluster } from '../support/redis.js'
import { adding, events } from '../support/store-contract.js'
import { Journal, rejection } from '../support/waiting.js'

const cluster = sharedCluster()
const onEveryNode = (...args) => Promise.all(cluster.nodes.map((node) => command(node, ...args)))

/** A new stream id whose keys belong to `node`. */
async function idOn(node) {
  const id = randomUUID()
  return (await cluster.nodeOf(id)) === node ? id : idOn(node)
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

  it('needs no more than the ACL of docs/redis.md', async () => {
    const { basic, forCluster, login } = documentedAcl()
    for (const args of [basic, forCluster, ['ACL', 'LOG', 'RESET'], ['SCRIPT', 'FLUSH']]) await onEveryNode(...args)
    // With the default user off, no connection can get by without the login.
    const admins = await Promise.all(cluster.nodes.map(({ url }) => CLIENTS.ioredis(url)))
    const asAdmin = (...args) => Promise.all(admins.map((admin) => admin.call(...args)))
    onTestFinished(() => asAdmin('ACL', 'SETUSER', 'default', 'on'))
    await asAdmin('ACL', 'SETUSER', 'default', 'off')
    await expectResume(...(await instances(kind, cluster, login)))
    expect(await asAdmin('ACL', 'LOG')).toEqual([[], [], []])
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

  it.each(Object.entries(CLIENTS))('is named in the log when %s takes it for a single Redis', async (_name, open) => {
    const store = redisStore(await open(cluster.url))
    expect(await rejection(store.cancel(await idOn(cluster.nodes[1])))).toMatchObject({
      code: 'STORE_UNAVAILABLE',
      cause: { message: expect.stringContaining('This Redis is a Cluster; give redisStore() a client from') },
    })
  })
})
