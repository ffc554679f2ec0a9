import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { batch, event, topic } from 'headgate'
import { redisStore } from 'headgate/redis'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { reading, RESET, topicInstances } from '../support/following.js'
import { CLIENTS, command, redisServer, sharedRedis, startRedis } from '../support/redis.js'
import { expresses, fastify } from '../support/serve.js'
import { rejection } from '../support/waiting.js'

const shared = sharedRedis()
const upTo = (count) => [...Array(count).keys()]

async function ownRedis(port) {
  const redis = await startRedis(port)
  onTestFinished(() => redis.stop())
  return redis
}

describe.skipIf(!redisServer).each([
  ['ioredis', fastify],
  ['redis', expresses[0]],
])('a topic through %s', (library, adapter) => {
  const storeOn = async ({ url }, options) => redisStore(await CLIENTS[library](url, options))
  const instances = async (redis, settings) =>
    topicInstances(adapter, [await storeOn(redis), await storeOn(redis)], settings)
  const callsOf = async (name) =>
    Number(new RegExp(`cmdstat_${name}:calls=(\\d+)`).exec(await command(shared, 'INFO', 'commandstats'))?.[1] ?? 0)

  it('has one subscription for all readers of a key, who cost no read for an event and share those of history', async () => {
    const [one, other] = await instances(shared)
    const readers = await Promise.all(upTo(100).map(() => one.join()))
    const [channel] = await vi.waitUntil(async () => {
      const channels = await command(shared, 'PUBSUB', 'CHANNELS')
      return channels.length > 0 && channels
    })
    expect(await command(shared, 'PUBSUB', 'NUMSUB', channel)).toEqual([channel, 1])

    const { id } = readers[0]
    await command(shared, 'CONFIG', 'RESETSTAT')
    for (const n of upTo(20)) await other.publish(n)
    await Promise.all(readers.map(({ sees }) => sees(20)))
    const back = upTo(100).map(() => reading(other, '/', { id }))
    for (const { sees } of back) expect(await sees(20)).toEqual(upTo(20))
    // Twenty publishes, and a few reads and pulses.
    expect(await callsOf('evalsha')).toBeLessThan(60)
    for (const { leave } of [...readers, ...back]) leave()
    await vi.waitUntil(async () => (await command(shared, 'PUBSUB', 'CHANNELS')).length === 0, 20_000)
  })

  it('stores what docs/reference/redis.md says, and nothing once it has neither readers nor history', async () => {
    await command(shared, 'FLUSHALL')
    const orders = topic({ name: 'orders', store: await storeOn(shared), retainMs: 2000 })
    await orders.publish(batch([{ id: 1 }, event('é', { name: 'paid' })]), { key: 7 })
    const prefix = 'headgate:v1:{hWEBXjzGG-N0hAK0Q0lzRMqjSoeY5QXEM0xnN9A2Tsg}'
    const [, server] = /master_replid:(.{12})/.exec(await command(shared, 'INFO', 'replication'))
    const [, epoch, ...counts] = await command(shared, 'HGETALL', `${prefix}:topic`)
    expect([epoch, ...counts]).toEqual([
      expect.stringMatching(/^[\da-f]{12}$/),
      'head',
      '2',
      'bytes',
      '64',
      'lineage',
      `${server} ${epoch}.2`,
    ])
    expect(await command(shared, 'XRANGE', `${prefix}:log`, '-', '+')).toEqual([
      ['1-0', ['event', '{"id":1}', 'at', expect.stringMatching(/^\d{13}$/)]],
      ['2-0', ['event', '"é"\tpaid', 'at', expect.stringMatching(/^\d{13}$/)]],
    ])
    await vi.waitUntil(async () => (await command(shared, 'DBSIZE')) === 0, 20_000)
  })

  it.each([
    ['a flush', () => command(shared, 'FLUSHALL')],
    ['the eviction of its head', async () => command(shared, 'DEL', ...(await command(shared, 'KEYS', '*:topic')))],
  ])('resets its readers after %s, though the offsets reach theirs again', async (_name, lose) => {
    const [one, other] = await instances(shared)
    const [staying, leaving] = [await one.join(), await one.join()]
    await other.publish('old')
    await Promise.all([staying.sees(1), leaving.sees(1)])
    leaving.leave()
    await lose()
    await other.publish(batch(['new', 'newer']))
    await staying.sees(2)
    const back = await other.join('/', { id: leaving.id })
    await other.publish('last')
    for (const { seen } of [staying, back]) await seen.find((item) => item === 'last')
    expect([staying.seen.all.slice(0, 2), back.seen.all]).toEqual([
      ['old', RESET],
      [RESET, 'last'],
    ])
  })

  it.each([0, 5])('resets its readers when Redis goes back to an older copy, and %i events follow', async (count) => {
    const [one, other] = await instances(shared)
    await command(shared, 'FLUSHALL')
    const reader = await one.join()
    await other.publish(0)
    const keys = await command(shared, 'KEYS', '*')
    for (const key of keys) await command(shared, 'COPY', key, `copy of ${key}`)
    await other.publish(batch([1, 2]))
    await reader.sees(3)
    const { id } = reader
    await command(
      shared,
      'EVAL',
      "for _, key in ipairs(KEYS) do redis.call('RENAME', 'copy of ' .. key, key) end",
      keys.length,
      ...keys,
    )
    await other.publish(batch(Array(count).fill('forked')))
    expect(await reader.sees(4)).toEqual([0, 1, 2, RESET])
    await other.publish(batch(upTo(5)))
    expect((await other.join('/', { id })).seen.all).toEqual([RESET])
  })

  it('resets a reader that had read from the history what Redis has since lost', async () => {
    const redis = await ownRedis()
    const [one, other] = await instances(redis)
    const { id } = await one.join()
    await one.publish('kept')
    const [meta] = await command(redis, 'KEYS', '*:topic')
    const keys = [meta, meta.replace(/topic$/, 'log')]
    for (const key of keys) await command(redis, 'COPY', key, `${key}:copy`)
    await one.publish(batch(['old', 'older']))
    const reader = reading(other, '/', { id })
    await reader.sees(3)
    await command(
      redis,
      'EVAL',
      "for _, key in ipairs(KEYS) do redis.call('RENAME', key .. ':copy', key) end",
      2,
      ...keys,
    )
    await one.publish(batch(['new', 'newer', 'newest']))
    expect((await reader.sees(4)).slice(0, 4)).toEqual(['kept', 'old', 'older', RESET])
  })

  it('gives no reader the events of an app on another database, whose channel it shares', async () => {
    const stores = [await storeOn(shared), await storeOn({ url: `${shared.url}/1` })]
    const [one, stranger] = await topicInstances(adapter, stores)
    const reader = await one.join()
    await stranger.publish('theirs')
    await one.publish('ours')
    expect(await reader.sees(1)).toEqual(['ours'])
  })

  it('refuses to publish on a full Redis, and still replays', async () => {
    const [one, other] = await instances(shared)
    const { id } = await one.join()
    await one.publish(1)
    onTestFinished(() => command(shared, 'CONFIG', 'SET', 'maxmemory', 0))
    await command(shared, 'CONFIG', 'SET', 'maxmemory', 1)
    expect(await rejection(one.publish(2))).toMatchObject({ code: 'STORE_FULL' })
    expect(await reading(other, '/', { id }).sees(1)).toEqual([1])
  })

  it('rejects publish while Redis is away, has readers wait or come back, and goes on afterwards', async () => {
    const redis = await ownRedis()
    const [one, other] = await instances(redis, { definition: { openAfterMs: Infinity } })
    const staying = await one.join()
    await redis.stop()
    await rejection(other.publish('first'))
    const returning = reading(other, '/', { id: staying.id })
    const [refusal, visitor, ndjson] = await Promise.all([
      rejection(one.publish(1)),
      one.send('/', { accept: 'sse' }),
      one.send(),
    ])
    expect(refusal).toMatchObject({ status: 503, code: 'STORE_UNAVAILABLE' })
    expect([visitor.status, visitor.text]).toEqual([
      200,
      expect.stringMatching(/^event: failure\nretry: [1-4]\d{3}\n.*STORE_UNAVAILABLE/),
    ])
    expect(ndjson).toMatchObject({ status: 503, headers: { 'retry-after': expect.any(String) } })
    expect(await other.logs.at(0)).toMatchObject({ level: 40, msg: 'a feed is waiting for its store' })

    await ownRedis(redis.port)
    await Promise.all([staying.sees(1), returning.sees(1)])
    await vi.waitFor(() => other.publish('back'), 20_000)
    for (const { seen } of [staying, returning]) await seen.find((item) => item === 'back')
    expect([staying.seen.all[0], returning.seen.all[0]]).toEqual([RESET, RESET])
    // It was not left in the client's queue, to be sent after all.
    await one.publish('last')
    await staying.seen.find((item) => item === 'last')
    expect(staying.seen.all).not.toContain(1)
  })
})

it.skipIf(!redisServer)('a publish that ioredis sends again, having lost the answer, is stored once', async () => {
  let losesAnswer = false
  const proxy = createServer((socket) => {
    const upstream = connect(shared.port, '127.0.0.1')
    socket
      .on('error', () => {})
      .on('close', () => upstream.destroy())
      .pipe(upstream)
    upstream.on('data', (answer) => (losesAnswer ? ((losesAnswer = false), socket.destroy()) : socket.write(answer)))
  }).listen(0, '127.0.0.1')
  await once(proxy, 'listening')
  onTestFinished(() => void proxy.close())
  const clients = [
    await CLIENTS.ioredis(shared.url),
    await CLIENTS.ioredis(`redis://127.0.0.1:${proxy.address().port}`),
  ]
  const [one, other] = await topicInstances(
    fastify,
    clients.map((client) => redisStore(client)),
  )
  const reader = await one.join()
  await other.publish(1)
  losesAnswer = true
  await other.publish(2)
  await other.publish(3)
  expect([await reader.sees(3), losesAnswer]).toEqual([[1, 2, 3], false])
})
