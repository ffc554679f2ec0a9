import { createHash } from 'node:crypto'
import { memoryStore } from 'headgate'
import { redisStore } from 'headgate/redis'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { CLIENTS, command, redisServer, restartable, sharedRedis, storesOn } from '../support/redis.js'
import { expectSharedSeats, seating, seatingOn, until } from '../support/seating.js'
import { fastify, withStores } from '../support/serve.js'
import { latch } from '../support/waiting.js'

const redis = sharedRedis()

const hashOf = (limiter, key) => createHash('sha256').update(JSON.stringify({ limiter, key })).digest('base64url')
const redisKeyOf = (name, key) => `headgate:v1:{${hashOf(name, key)}}:seats`

async function seatsIn(server, name, key) {
  const counts = await command(server, 'HVALS', redisKeyOf(name, key))
  return counts.reduce((sum, text) => sum + Number.parseInt(text), 0)
}

describe.each(withStores(storesOn(redis)))('maxPerKey on %s, through %s', (_adapter, _kind, adapter, kind) => {
  it('counts across instances, and passes a free seat to the other', async () => {
    await expectSharedSeats(adapter, await kind.pair())
  })

  it('lets exactly so many of a crowd in, and gives the others a 429', async () => {
    const both = await seatingOn(adapter, await kind.pair(), { maxPerKey: 3 })
    const statuses = await Promise.all(Array.from({ length: 40 }, (_, n) => both[n % 2].statusFor('a')))
    expect(statuses.toSorted((a, b) => a - b)).toEqual([...Array(3).fill(200), ...Array(37).fill(429)])
    expect(both[0].seats.active + both[1].seats.active).toBe(3)
  })

  it('counts max on each instance, and another name by itself', async () => {
    const stores = await kind.pair()
    const [one, other] = await seatingOn(adapter, stores, { max: 1, maxPerKey: 2 })
    const [third] = await seatingOn(adapter, stores.slice(1), { maxPerKey: 2 })
    const statuses = []
    for (const [server, key] of [
      [one, 'a'],
      [one, 'b'],
      [other, 'a'],
      [third, 'a'],
    ])
      statuses.push(await server.statusFor(key))
    expect(statuses).toEqual([200, 503, 200, 200])
  })

  it('keeps no seat of the instance for one who waits for another, and refuses that one in the end', async () => {
    const [one, other] = await seatingOn(adapter, await kind.pair(), { max: 1, maxPerKey: 1, waitMs: 1000 })
    await one.sit('a')
    const waiter = await other.queue('a')
    await other.sit('b')
    expect([(await waiter.finished).status, other.seats.waiting]).toEqual([expect.toBeOneOf([429, 503]), 0])
  })

  it('has the seat free elsewhere by the time that finally runs', async () => {
    const [one, other] = await seatingOn(adapter, await kind.pair(), { maxPerKey: 1 })
    for (let round = 0; round < 10; round++) {
      const server = round % 2 ? other : one
      await (await server.sit('a')).end()
      await server.ends.at(Math.floor(round / 2))
    }
    expect(one.runs.all.length + other.runs.all.length).toBe(10)
  })
})

it('a refusal that comes late, for a request that has left, does not hold up the next of its key', async () => {
  const [store, answered] = [memoryStore(), latch()]
  const hold = vi.fn((...args) => store.seats.hold(...args))
  hold.mockImplementationOnce((...args) => store.seats.hold(...args).then((granted) => answered.then(() => granted)))
  const slow = { seats: { hold, listen: (...args) => store.seats.listen(...args) } }
  const [one, other] = await seatingOn(fastify, [store, slow], { max: 1, maxPerKey: 1, waitMs: Infinity })
  const elsewhere = await one.sit('a')
  const gone = other.ask('a')
  await until(() => hold.mock.calls.length === 1).then(gone.leave)
  const [here, next] = [await other.sit('b'), await other.queue('a')]
  answered.open()
  await Promise.all([here.end(), elsewhere.end()])
  expect((await next.opened).statusCode).toBe(200)
})

describe.skipIf(!redisServer).each(Object.entries(CLIENTS))('seats in Redis, through %s', (name, open) => {
  const instanceOn = async ({ url }, options) =>
    seating(fastify, { name, store: redisStore(await open(url)), maxPerKey: 1, ...options })

  it('are stored as docs/reference/redis.md says, and leave no key or subscription behind', async () => {
    const [one, other] = [await instanceOn(redis), await instanceOn(redis, { waitMs: Infinity })]
    const key = redisKeyOf(name, 'é')
    const first = await one.sit('é')
    expect(await command(redis, 'HGETALL', key)).toEqual([
      expect.stringMatching(/^[\da-f]{12}$/),
      expect.stringMatching(/^1 \d{13}$/),
    ])
    expect(await command(redis, 'PTTL', key)).toBeGreaterThan(0)
    const waiter = await other.queue('é')
    await until(async () => (await command(redis, 'PUBSUB', 'CHANNELS', key)).length === 1)
    await first.end()
    await waiter.end()
    await until(async () => (await command(redis, 'PUBSUB', 'CHANNELS', key)).length === 0)
    await until(async () => (await command(redis, 'EXISTS', key)) === 0)
  })

  it("count another instance's until its lease ends, with no word from it", async () => {
    const server = await instanceOn(redis, { waitMs: Infinity })
    await command(redis, 'HSET', redisKeyOf(name, 'dead'), 'a1b2c3d4e5f6', `1 ${Date.now() + 3_600_000}`)
    const waiter = await server.queue('dead')
    await until(async () => (await command(redis, 'PUBSUB', 'CHANNELS', redisKeyOf(name, 'dead'))).length === 1)
    expect(server.runs.all).toEqual([])
    await command(redis, 'HSET', redisKeyOf(name, 'dead'), 'a1b2c3d4e5f6', `1 ${Date.now() + 500}`)
    await waiter.seated
    expect(await command(redis, 'HLEN', redisKeyOf(name, 'dead'))).toBe(1)
  })

  it('are counted on a full Redis', async () => {
    const [one, other] = [await instanceOn(redis), await instanceOn(redis)]
    onTestFinished(() => command(redis, 'CONFIG', 'SET', 'maxmemory', 0))
    await command(redis, 'CONFIG', 'SET', 'maxmemory', 1)
    expect([await one.statusFor('full'), await other.statusFor('full'), one.complaints()]).toEqual([200, 429, []])
  })

  it('are stated again after a flush', async () => {
    await (await instanceOn(redis)).sit('flushed')
    await command(redis, 'FLUSHALL')
    await until(async () => (await seatsIn(redis, name, 'flushed')) === 1)
    expect(await (await instanceOn(redis)).statusFor('flushed')).toBe(429)
  })

  it('are given back for a request that leaves while Redis is being asked', async () => {
    const own = await restartable()
    const server = await instanceOn(own)
    await (await server.sit('warm')).end()
    await command(own, 'CONFIG', 'RESETSTAT')
    own.signal('SIGSTOP')
    const client = server.ask('a')
    await new Promise((resolve) => server.http.once('request', () => setTimeout(resolve, 20)))
    client.leave()
    expect((await server.ends.at(1)).outcome).toBe('aborted')
    own.signal('SIGCONT')
    await until(async () => /cmdstat_publish/.test(await command(own, 'INFO', 'commandstats')))
    expect([await seatsIn(own, name, 'a'), server.seats.active, server.complaints()]).toEqual([0, 0, []])
  })

  it.each([
    ['is down', (own) => own.stop(), (own) => own.restart()],
    ['hangs', (own) => own.signal('SIGSTOP'), (own) => own.signal('SIGCONT')],
  ])(
    'count on the instance while Redis %s, with one warning, and across them once it is back',
    async (_how, breakIt, mend) => {
      const own = await restartable()
      const one = await instanceOn(own)
      const ending = await one.sit('ends')
      await breakIt(own)
      const statuses = []
      for (const key of ['a', 'a', 'b', 'ends']) statuses.push(await one.statusFor(key))
      expect(statuses).toEqual([200, 429, 200, 429])
      await ending.end()
      expect(one.complaints()).toMatchObject([
        {
          level: 40,
          msg: expect.stringContaining('counts on this instance alone'),
          err: { code: 'STORE_UNAVAILABLE' },
        },
      ])

      await mend(own)
      await until(async () => (await seatsIn(own, name, 'a')) === 1)
      await until(async () => (await seatsIn(own, name, 'b')) === 1)
      const late = await instanceOn(own)
      expect([await late.statusFor('a'), await late.statusFor('b')]).toEqual([429, 429])
      await until(async () => (await command(own, 'EXISTS', redisKeyOf(name, 'ends'))) === 0)
    },
  )

  it('count on the instance, and say why, for a user who may not run the script', async () => {
    await command(redis, 'ACL', 'SETUSER', 'old', 'reset', 'on', '>old', '~*', '&*', '+@all', '-hgetall')
    const server = await instanceOn({ url: redis.url.replace('//', '//old:old@') })
    expect([await server.statusFor('acl'), await server.statusFor('acl'), await server.statusFor('b')]).toEqual([
      200, 429, 200,
    ])
    expect(server.complaints()).toMatchObject([
      { err: { cause: { message: expect.stringMatching(/can't run|NOPERM/) } } },
    ])
  })
})
