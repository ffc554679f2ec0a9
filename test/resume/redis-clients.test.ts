import { randomUUID } from 'node:crypto'
import { redisStore } from 'headgate/redis'
import { Redis } from 'ioredis'
import { createClient } from 'redis'
import { createClient as createClient5 } from 'redis5'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { expectResume, from } from '../support/feeding.js'
import {
  clientContract,
  connected,
  documentedAcl,
  expectTopicAndSeats,
  instances,
  SENTINELS,
  SINGLES,
  unconnected,
  VARIANTS,
} from '../support/redis-clients.js'
import { command, redisServer, sharedRedis, sharedSentinel } from '../support/redis.js'
import { Journal, rejection } from '../support/waiting.js'

const redis = sharedRedis()
const sentinel = sharedSentinel(redis)
const KINDS = [
  ...[...SINGLES, ...VARIANTS].map((kind) => [kind.name, kind, redis]),
  ...SENTINELS.map((kind) => [kind.name, kind, sentinel]),
]

describe.skipIf(!redisServer).each(KINDS)('the store through %s', (_name, kind, server) => {
  clientContract(kind, server)

  it('can be made before the client is connected', async () => {
    const client = unconnected(kind, server)
    const store = redisStore(client)
    await client.connect()
    expect(await store.cancel('unknown')).toBe(false)
  })

  it('leaves no subscription behind', async () => {
    const id = randomUUID()
    const channels = () => command(redis, 'PUBSUB', 'CHANNELS', `*${id}*`)
    const heard = new Journal()
    const unwatch = redisStore(await connected(kind, server)).watch(id, () => heard.add())
    await heard.find(() => true)
    expect(await channels()).toHaveLength(1)
    unwatch()
    await vi.waitUntil(async () => (await channels()).length === 0, 20_000)
  })
})

describe.skipIf(!redisServer)('any client', () => {
  it('gives up on a Redis that stalls, and returns with it', async () => {
    const stores = await Promise.all(KINDS.map(async ([, kind, server]) => redisStore(await connected(kind, server))))
    onTestFinished(() => redis.signal('SIGCONT'))
    redis.signal('SIGSTOP')
    const errors = await Promise.all(stores.map((store) => rejection(store.cancel('unknown'))))
    redis.signal('SIGCONT')
    expect(errors).toMatchObject(KINDS.map(() => ({ code: 'STORE_UNAVAILABLE' })))
    expect(await Promise.all(stores.map((store) => store.cancel('unknown')))).toEqual(KINDS.map(() => false))
  })

  it.each(KINDS.filter(([name]) => !name.includes('ioredis')))(
    'says so if %s was never connected',
    async (_name, kind, server) => {
      expect(await rejection(redisStore(unconnected(kind, server)).cancel('unknown'))).toMatchObject({
        code: 'STORE_UNAVAILABLE',
        cause: { message: expect.stringContaining('call its connect()') },
      })
    },
  )
})

describe('at start-up', () => {
  const lazy = (options) => new Redis({ lazyConnect: true, ...options })
  class RestRedis {
    eval() {}
    evalsha() {}
  }

  it.each([
    ['nothing', () => undefined, 'undefined is not a client that it can use; give it new Redis()'],
    ['a URL', () => 'redis://ada:secret@127.0.0.1', 'a string is not a client that it can use'],
    ['a lookalike', () => ({ eval() {}, duplicate() {} }), 'an object is not a client that it can use'],
    ['a client of another library', () => new RestRedis(), 'an instance of RestRedis is not a client that it can use'],
    ['a promise of a client', async () => createClient(), 'a promise is not a client; await it first'],
    ['legacy() of redis 6', () => createClient().legacy(), 'the legacy() wrapper of redis cannot subscribe; give'],
    ['legacy() of redis 5', () => createClient5().legacy(), 'the legacy() wrapper of redis cannot subscribe; give'],
    ['a transaction of redis', () => createClient().multi(), 'a pipeline or transaction only queues commands; give'],
    ['a pipeline of ioredis', () => lazy().pipeline(), 'a pipeline or transaction only queues commands; give'],
    [
      'a client for replicas',
      () => lazy({ name: 'main', sentinels: [{ host: '127.0.0.1', port: sentinel.port }], role: 'slave' }),
      "a client of ioredis with role: 'slave' cannot write; give",
    ],
  ])('%s is refused by name', (_name, make, message) => {
    expect(() => redisStore(make())).toThrow(`redisStore(): ${message}`)
  })

  it.skipIf(!redisServer).each(SENTINELS.slice(2))('a lease of $name is refused by name', async (kind) => {
    const lease = await (await connected(kind, sentinel)).acquire()
    expect(() => redisStore(lease)).toThrow('a lease from acquire() of a redis Sentinel cannot subscribe; give')
    await lease.release()
  })
})

describe.skipIf(!redisServer)('the ACL of docs/reference/redis.md', () => {
  it.each(SINGLES)('is enough for $name', async (kind) => {
    const { basic, login } = documentedAcl()
    await command(redis, ...basic)
    await command(redis, 'ACL', 'LOG', 'RESET')
    await command(redis, 'SCRIPT', 'FLUSH')
    const [one, other] = await instances(kind, redis, login)
    await expectResume(one, other)
    await expectTopicAndSeats(kind, redis, login)

    // A full Redis takes other commands.
    const { client, feed } = await one.begin()
    const subscribers = /flags=P .* user=headgate/
    await vi.waitUntil(async () => subscribers.test(await command(redis, 'CLIENT', 'LIST')), 20_000)
    onTestFinished(() => command(redis, 'CONFIG', 'SET', 'maxmemory', 0))
    await command(redis, 'CONFIG', 'SET', 'maxmemory', 1)
    expect(await other.store.cancel(feed.streamId)).toBe(true)
    await client.finished
    expect((await other.server.send('/', from(`${feed.streamId}.0`))).events()).toMatchObject([
      { data: 'a' },
      { data: { code: 'STREAM_CANCELLED' } },
    ])
    const channels = () => command(redis, 'PUBSUB', 'CHANNELS', `*${feed.streamId}*`)
    await vi.waitUntil(async () => (await channels()).length === 0, 20_000)
    expect(await command(redis, 'ACL', 'LOG')).toEqual([])
  })
})
