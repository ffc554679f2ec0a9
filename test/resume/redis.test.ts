import { route } from 'headgate'
import { redisStore } from 'headgate/redis'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { stopClock } from '../support/clock.js'
import { FRAMEWORKS, startExample } from '../support/example.js'
import { feeding, from, SSE } from '../support/feeding.js'
import { connect, send } from '../support/http.js'
import { CLIENTS, redisServer, sharedRedis, startRedis } from '../support/redis.js'
import { fastify, mount } from '../support/serve.js'
import { untilAborted } from '../support/waiting.js'

const redis = sharedRedis()

describe.skipIf(!redisServer)('version 1 of the stored format', () => {
  // What a release has stored must open in every later one. Never change these; add the next version beside them.
  const id = 'AAAAAAAAAAAAAAAAAAAAAA'
  const key = `headgate:v1:{${id}}`
  const scope = 'iiDtz2C1Vhj0_x5F2rhu09PDgx0KNfLMLwsuIMe08-o'
  const failure =
    '{"type":"about:blank","title":"Conflict","status":409,"detail":"Changed","code":"CONFLICT","requestId":"req-1"}'

  it.each([
    ['done', { event: 'done' }],
    ['cancelled', { event: 'failure', data: { code: 'STREAM_CANCELLED' } }],
    ['lost', { event: 'failure', data: { code: 'STREAM_LOST' } }],
    [failure, { event: 'failure', data: JSON.parse(failure) }],
  ])('opens whole with the ending %s', async (ending, last) => {
    const client = await CLIENTS.ioredis(redis.url)
    await client.flushall()
    await client.hset(`${key}:meta`, {
      scope,
      retainMs: 300_000,
      length: 3,
      aliveAt: 1_797_000_000_000,
      readAt: 1_797_000_000_000,
      ending,
    })
    await client.xadd(`${key}:events`, '2-0', 'events', 'data: 1\n\nevent: n\ndata: {"a":"é"}\n\n')
    await client.xadd(`${key}:events`, '3-0', 'events', 'data: 3\n\n')
    const routes = [route({ method: 'GET', path: '/chats/:id', resumable: { owner: () => 'ada' }, stream: () => [] })]
    const server = await mount(fastify, routes, { store: redisStore(client) })
    expect((await server.send('/chats/7', from(`${id}.1`))).events()).toMatchObject([
      { id: `${id}.2`, event: 'n', data: { a: 'é' } },
      { id: `${id}.3`, data: 3 },
      last,
    ])
  })

  it("is what is written: grouped, in one hash slot, under the client's prefix, and always expiring", async () => {
    const admin = await CLIENTS.ioredis(redis.url)
    await admin.flushall()
    const { client, feed } = await (await feeding(await CLIENTS.ioredis(redis.url, { keyPrefix: 'app:' }))).begin()
    const keys = ['events', 'meta'].map((name) => `app:headgate:v1:{${feed.streamId}}:${name}`)
    const lives = () => Promise.all(keys.map((each) => admin.pttl(each)))
    expect((await admin.keys('*')).toSorted()).toEqual(keys)
    expect(Math.min(...(await lives()))).toBeGreaterThan(0)

    stopClock()
    for (const item of [1, 2, 3]) feed.push(item)
    feed.end()
    await client.finished
    expect(await admin.xrange(keys[0], '-', '+')).toEqual([
      ['1-0', ['events', 'data: "a"\n\n']],
      ['4-0', ['events', 'data: 1\n\ndata: 2\n\ndata: 3\n\n']],
    ])
    expect(await admin.hgetall(keys[1])).toMatchObject({ length: '4', ending: 'done', retainMs: '300000' })
    expect((await lives()).every((ms) => ms > 0 && ms <= 300_000)).toBe(true)
  })
})

describe.skipIf(!redisServer).each(Object.entries(CLIENTS))('Redis through %s', (_name, open) => {
  it('serves 1,000 readers on two connections', async () => {
    const own = await startRedis()
    onTestFinished(() => own.stop())
    const { server, begin } = await feeding(await open(own.url))
    const { feed } = await begin()
    const readers = []
    while (readers.length < 1000) {
      readers.push(...Array.from({ length: 100 }, () => server.connect('/', from(`${feed.streamId}.1`))))
      await Promise.all(readers.map(({ opened }) => opened))
    }
    const admin = await CLIENTS.ioredis(own.url)
    expect(await admin.info('clients')).toContain('connected_clients:3\r')
    feed.push('b')
    feed.end()
    for (const { finished } of readers)
      expect((await finished).events()).toMatchObject([{ data: 'b' }, { event: 'done' }])
  })

  it('never leaves a gap when Redis has evicted the events', async () => {
    const { server, begin } = await feeding(await open(redis.url))
    const { client, feed } = await begin()
    await (await CLIENTS.ioredis(redis.url)).del(`headgate:v1:{${feed.streamId}}:events`)
    expect((await server.send('/', from(`${feed.streamId}.0`))).status).toBe(410)
    feed.push('b')
    await client.received('"b"')
    expect((await server.send('/', from(`${feed.streamId}.0`))).status).toBe(410)
  })

  it('takes an append that is sent twice once', async () => {
    const store = redisStore(await open(redis.url))
    const id = String(Math.random())
    await store.create(id, 'mine', 1000)
    for (let time = 0; time < 2; time++) await store.append(id, { position: 0, count: 1, events: 'data: 1\n\n' })
    expect(await store.read(id, 'mine', 0)).toEqual({ events: 'data: 1\n\n', position: 1, more: false })
  })
})

function thaw(own) {
  own.signal('SIGCONT')
  return own
}

const LIBRARIES = Object.entries(CLIENTS).map(([name, open]) => ({ name, open }))
const OUTAGES = LIBRARIES.flatMap((library) => [
  { ...library, state: 'is down', breakIt: (own) => own.stop(), mend: (own) => startRedis(own.port) },
  { ...library, state: 'hangs', breakIt: (own) => own.signal('SIGSTOP'), mend: thaw },
])

// These mostly wait, so they do it together.
describe.skipIf(!redisServer).concurrent('over time', () => {
  it("the example's report goes on from Fastify to Express through REDIS_URL, and both then exit", async ({
    onTestFinished,
  }) => {
    const [one, other] = await Promise.all(FRAMEWORKS.map(({ args }) => startExample(args, { REDIS_URL: redis.url })))
    onTestFinished(() => Promise.all([one.stop(), other.stop()]))
    const client = connect(one.url, '/api/reports', { method: 'POST' })
    await client.received('"week":2,')
    client.leave()
    const [, second] = (await client.finished).events()
    const rest = (await send(other.url, '/api/reports', { method: 'POST', ...from(second.id) })).events()
    expect(rest.map(({ data }) => data.week)).toEqual([
      ...Array.from({ length: 38 }, (_, index) => index + 3),
      undefined,
    ])
    expect(await Promise.all([one.stop('SIGTERM'), other.stop('SIGTERM')])).toEqual([0, 0])
  })

  it.for(OUTAGES)(
    'fails each request through $name with one log line while Redis $state, and returns with it',
    async ({ open, breakIt, mend }, { onTestFinished }) => {
      let own = await startRedis()
      onTestFinished(() => own.stop())
      const { server, feeds, begin } = await feeding(await open(own.url, {}, onTestFinished), {
        onFinished: onTestFinished,
      })
      const { client, feed } = await begin()
      await breakIt(own)

      const responses = await Promise.all([server.send('/', SSE), server.send('/', from(`${feed.streamId}.1`))])
      expect(responses.map((response) => response.json())).toMatchObject(
        Array(2).fill({ status: 503, code: 'STORE_UNAVAILABLE' }),
      )
      expect((await client.finished).events().at(-1)).toMatchObject({
        event: 'failure',
        data: { code: 'STORE_UNAVAILABLE' },
      })
      await expect(untilAborted(feed.signal)).rejects.toThrow('not available')
      expect(feeds.all).toHaveLength(1)

      own = await mend(own)
      await vi.waitUntil(async () => (await server.send('/', from(`${'A'.repeat(22)}.0`))).status === 410, {
        timeout: 20_000,
        interval: 200,
      })
      const again = await begin()
      again.feed.end()
      expect((await again.client.finished).events().at(-1).event).toBe('done')

      await server.close()
      const ids = server.complaints().map(({ requestId }) => requestId)
      expect(ids).toEqual([...new Set(ids)])
      expect(server.complaints()[0].err.cause).toBeDefined()
    },
  )

  it.for(LIBRARIES)(
    'fails a stream through $name that a restart of Redis has lost',
    async ({ open }, { onTestFinished }) => {
      let own = await startRedis()
      onTestFinished(() => own.stop())
      const { server, begin } = await feeding(await open(own.url, {}, onTestFinished), { onFinished: onTestFinished })
      const { client, feed } = await begin()
      await own.stop()
      own = await startRedis(own.port)
      feed.push('b')
      expect((await client.finished).events()).toMatchObject([
        { data: 'a' },
        { event: 'failure', data: { status: 503 } },
      ])
      await server.close()
      expect(server.complaints()).toHaveLength(1)
    },
  )
})
