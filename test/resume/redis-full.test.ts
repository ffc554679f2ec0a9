import { randomUUID } from 'node:crypto'
import { setTimeout } from 'node:timers/promises'
import { redisStore } from 'headgate/redis'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { feeding, from, SSE } from '../support/feeding.js'
import { CLIENTS, command, redisServer, sharedRedis } from '../support/redis.js'
import { adding, events } from '../support/store-contract.js'
import { rejection, untilAborted } from '../support/waiting.js'

const redis = sharedRedis()
const metaOf = (streamId) => `headgate:v1:{${streamId}}:meta`

/** Changes a setting for the length of one test. */
async function configure(name, value) {
  const [, before] = await command(redis, 'CONFIG', 'GET', name)
  onTestFinished(() => command(redis, 'CONFIG', 'SET', name, before))
  await command(redis, 'CONFIG', 'SET', name, value)
}

async function fill() {
  await configure('maxmemory', 1)
  await expect(command(redis, 'SET', 'more', 1)).rejects.toThrow('OOM')
}

describe.skipIf(!redisServer).each(Object.entries(CLIENTS))('a full Redis, through %s', (_name, open) => {
  async function running() {
    const app = await feeding(await open(redis.url))
    const { client, feed } = await app.begin()
    const replay = async () => (await app.server.send('/', from(`${feed.streamId}.0`))).events()
    return { ...app, client, feed, replay }
  }

  async function stored() {
    const store = redisStore(await open(redis.url))
    const id = randomUUID()
    await store.create(id, 'mine', 60_000)
    await store.append(id, adding(0, [1]))
    return { store, id }
  }

  it('resumes a stream that has ended, even if it has forgotten the scripts', async () => {
    const { client, feed, replay } = await running()
    feed.end()
    await client.finished
    await fill()
    await command(redis, 'SCRIPT', 'FLUSH')
    expect(await replay()).toMatchObject([{ data: 'a' }, { event: 'done' }])
  })

  it('resumes a stream that is running, and records its ending', async () => {
    const { server, feed } = await running()
    await fill()
    const resumed = server.connect('/', from(`${feed.streamId}.0`))
    await resumed.received('"a"')
    feed.end()
    expect((await resumed.finished).events()).toMatchObject([{ data: 'a' }, { event: 'done' }])
    expect(server.complaints()).toEqual([])
  })

  it('cancels a stream', async () => {
    const { store, feed, replay } = await running()
    await fill()
    expect(await store.cancel(feed.streamId)).toBe(true)
    await expect(untilAborted(feed.signal)).rejects.toThrow('cancelled')
    expect(await replay()).toMatchObject([{ data: 'a' }, { data: { code: 'STREAM_CANCELLED' } }])
  })

  it('fails a stream at its next item, and keeps the earlier ones and that failure', async () => {
    const { server, client, feed, replay } = await running()
    await fill()
    feed.push('b')
    const told = [{ data: 'a' }, { event: 'failure', data: { status: 503, code: 'STORE_FULL' } }]
    expect((await client.finished).events()).toMatchObject(told)
    expect(await replay()).toMatchObject(told)
    expect(server.complaints()).toMatchObject([{ err: { cause: { message: expect.stringContaining('OOM') } } }])
  })

  it('refuses a new stream before its source starts, until there is room', async () => {
    const { server, feeds, begin } = await feeding(await open(redis.url))
    await fill()
    expect((await server.send('/', SSE)).json()).toMatchObject({ status: 503, code: 'STORE_FULL' })
    expect(feeds.all).toEqual([])
    await command(redis, 'CONFIG', 'SET', 'maxmemory', 0)
    await begin()
  })

  it('takes no events along with an ending', async () => {
    const { store, id } = await stored()
    await fill()
    expect(await rejection(store.append(id, adding(1, [2], 'done')))).toMatchObject({ code: 'STORE_FULL' })
    expect(await store.read(id, 'mine', 0)).toEqual({ events: events(1), position: 1, more: false })
  })

  it.each([
    ['read', 'readAt', (store, id) => store.read(id, 'mine', 0)],
    ['touch', 'readAt', (store, id) => store.touch(id)],
    ['report of the producer', 'aliveAt', (store, id) => store.append(id, adding(1, []))],
  ])('still notes a %s in %s', async (_what, field, act) => {
    const { store, id } = await stored()
    const before = await command(redis, 'HGETALL', metaOf(id))
    const valueIn = (fields) => Number(fields[fields.indexOf(field) + 1])
    await fill()
    await setTimeout(2)
    await act(store, id)
    const after = await command(redis, 'HGETALL', metaOf(id))
    expect(valueIn(after)).toBeGreaterThan(valueIn(before))
    expect(after).toHaveLength(before.length)
  })

  it('records that a producer is dead, and lets the stream expire', async () => {
    const { store, id } = await stored()
    await command(redis, 'HSET', metaOf(id), 'aliveAt', 0)
    await fill()
    expect(await store.read(id, 'mine', 0)).toMatchObject({ events: events(1), ending: 'lost' })
    expect(await command(redis, 'HGET', metaOf(id), 'ending')).toBe('lost')
    expect(await command(redis, 'PTTL', metaOf(id))).toSatisfy((ms) => ms > 0 && ms <= 60_000)
  })

  it('resumes a stream that has ended while no write at all is taken', async () => {
    const { store, id } = await stored()
    await store.append(id, adding(1, [], 'done'))
    await configure('min-replicas-to-write', 1)
    expect(await store.read(id, 'mine', 0)).toMatchObject({ events: events(1), ending: 'done' })
  })

  it('tells readers STREAM_LOST, and a resume 410, if it evicts instead', async () => {
    const { server, client, feed } = await running()
    await configure('maxmemory-policy', 'volatile-lru')
    await configure('maxmemory', 1)
    await vi.waitUntil(async () => (await command(redis, 'DBSIZE')) === 0, 20_000)
    expect((await server.send('/', from(`${feed.streamId}.0`))).status).toBe(410)
    feed.push('b')
    expect((await client.finished).events()).toMatchObject([{ data: 'a' }, { data: { code: 'STREAM_LOST' } }])
  })
})
