import { setTimeout } from 'node:timers/promises'
import { HttpError, topic } from 'headgate'
import { createClient } from 'headgate/client'
import { describe, expect, it, vi } from 'vitest'
import { stopClock } from '../support/clock.js'
import { reading, RESET, topicInstances } from '../support/following.js'
import { sharedRedis, storesOn } from '../support/redis.js'
import { until } from '../support/seating.js'
import { adapters, fastify, handlers, withStores } from '../support/serve.js'
import { Journal, latch } from '../support/waiting.js'

const redis = sharedRedis()
const STALE = 'aaaaaaaaaaaa.1'
const COMES_BACK = /event: failure\nretry: \d{4}\ndata: /
const STOPS = /event: failure\nid: headgate-end\n/

async function instance(adapter, snapshot, { options, definition, mounting } = {}) {
  const stream = vi.fn()
  const [server] = await topicInstances(adapter, [undefined], {
    options,
    follow: { snapshot },
    definition: { before: () => void stream(), ...definition },
    mounting,
  })
  const crowd = async (count, path) => {
    const expected = stream.mock.calls.length + count
    const readers = Array.from({ length: count }, () => reading(server, path))
    await until(() => stream.mock.calls.length === expected)
    return readers
  }
  return { ...server, crowd }
}

/** A snapshot whose calls wait until the test gives them their items. */
function held() {
  const calls = new Journal()
  const snapshot = () => {
    const items = latch()
    calls.add({ open: items.open })
    return items
  }
  return { calls, snapshot }
}

describe.each(adapters)('the snapshots of a topic on $name', (adapter) => {
  it("run sixteen at a time, and a reader's place is taken when its turn has come", async () => {
    stopClock()
    const { calls, snapshot } = held()
    const server = await instance(adapter, snapshot, { options: { maxBytes: 100 } })
    await server.crowd(16)
    const [late] = await server.crowd(1)
    for (let n = 0; n < 20; n++) await server.publish('before its turn')
    expect(calls.all).toHaveLength(16)

    calls.all[0].open([])
    await calls.at(16)
    await server.publish('during its snapshot')
    calls.all[16].open(['state'])
    expect(await late.sees(3)).toEqual([RESET, 'state', 'during its snapshot'])
    for (const call of calls.all) call.open([])
  })

  it('are not run for a reader who has left the line', async () => {
    stopClock()
    const { calls, snapshot } = held()
    const server = await instance(adapter, snapshot)
    await server.crowd(16)
    const [[gone], [next]] = [await server.crowd(1), await server.crowd(1)]
    gone.leave()
    await server.ends.at(0)
    calls.all[0].open([])
    await calls.at(16)
    for (const call of calls.all) call.open(['state'])
    expect([await next.sees(2), calls.all.length]).toEqual([[RESET, 'state'], 17])
  })

  it('take turns by key', async () => {
    stopClock()
    const { calls, snapshot } = held()
    const server = await instance(adapter, snapshot)
    await server.crowd(60, '/?key=crowded')
    const [other] = await server.crowd(1, '/?key=other')
    calls.all[0].open([])
    await calls.at(17)
    calls.all[17].open(['state'])
    expect(await other.sees(2)).toEqual([RESET, 'state'])
    await server.close()
    for (const call of calls.all) call.open([])
  })

  it('go on beside a hundred that hang, which may still end later', async () => {
    const [hanging, snapshot] = [latch(), vi.fn(() => ['state'])]
    for (let n = 0; n < 100; n++) snapshot.mockReturnValueOnce(hanging)
    const server = await instance(adapter, snapshot)
    const stuck = await server.crowd(100)
    expect(await reading(server).sees(2)).toEqual([RESET, 'state'])
    hanging.open(['late'])
    for (const reader of stuck) expect(await reader.sees(2)).toEqual([RESET, 'late'])
  })

  it('go on beside those whose readers have stopped reading, with no wait for a hang', async () => {
    stopClock()
    const [large, snapshot] = ['x'.repeat(100_000), vi.fn(() => ['state'])]
    for (let n = 0; n < 16; n++) snapshot.mockReturnValueOnce(Array(1000).fill(large))
    const server = await instance(adapter, snapshot)
    for (let n = 0; n < 16; n++) (await server.connect().opened).pause()
    expect(await reading(server).sees(2)).toEqual([RESET, 'state'])
  })

  it('run more at once for as long as that makes none slower', async () => {
    stopClock()
    const { calls, snapshot } = held()
    const server = await instance(adapter, snapshot)
    await server.crowd(60)
    for (const call of calls.all.slice(0, 16)) call.open([])
    await calls.at(47)
    expect(calls.all).toHaveLength(48)
    await server.close()
    for (const call of calls.all) call.open([])
  })
})

describe.each([...adapters, ...handlers])('a snapshot that fails on $name', (adapter) => {
  const timedOut = () => Promise.reject(new Error('timeout exceeded when trying to connect'))

  it('asks a reader who returns with an id to come back, and is logged and given to catch as it is', async () => {
    const caught = vi.fn()
    const server = await instance(adapter, timedOut, {
      definition: { catch: caught },
      mounting: { forwardErrors: undefined },
    })
    const { status, text } = await reading(server, '/', { id: STALE }).finished
    expect([status, text]).toEqual([200, expect.stringMatching(COMES_BACK)])
    await server.ends.at(0)
    expect(server.complaints()).toMatchObject([{ level: 50, err: { message: expect.stringContaining('timeout') } }])
    expect(caught.mock.calls[0][0].message).toContain('timeout')
  })

  it('asks one who was live in this response, and one who fails in the middle of it', async () => {
    async function* breaksOff() {
      yield 'half'
      await timedOut()
    }
    const snapshot = vi.fn(breaksOff).mockReturnValueOnce([])
    const server = await instance(adapter, snapshot, { options: { maxBytes: 100 } })
    const reader = await server.join()
    await Promise.all(Array.from({ length: 20 }, () => server.publish('too many')))
    expect((await reader.finished).text).toMatch(COMES_BACK)
    expect(reader.id).toBe(RESET)
  })

  it('is waited out by the typed client', async () => {
    const server = await instance(adapter, vi.fn(() => ['state']).mockImplementationOnce(timedOut))
    const feed = await createClient({ baseUrl: server.url }).stream('GET /', { lastEventId: STALE, onReset() {} })
    expect((await feed.next()).value).toBe('state')
    await feed.return()
  })

  it.each([
    ['a first visit', undefined, timedOut, 500],
    ['a 403', STALE, () => Promise.reject(new HttpError(403)), 403],
    ['an error that mapError makes a 403', STALE, () => Promise.reject(new RangeError()), 403],
  ])('is still a status for %s', async (_what, id, snapshot, status) => {
    const mapError = (error) => (error instanceof RangeError ? new HttpError(403) : undefined)
    const server = await instance(adapter, snapshot, { mounting: { mapError } })
    expect((await reading(server, '/', { id }).finished).status).toBe(status)
  })

  it("leaves the app's own 403 to its error handler", async () => {
    const snapshot = () => Promise.reject(Object.assign(new Error('No longer yours'), { statusCode: 403 }))
    const server = await instance(adapter, snapshot, { mounting: { forwardErrors: true } })
    expect((await reading(server, '/', { id: STALE }).finished).status).toBe(403)
  })

  it('does not make a later failure one to come back from', async () => {
    const follow = { snapshot: () => [], where: () => JSON.parse('{') }
    const [server] = await topicInstances(adapter, [undefined], { follow })
    const reader = await server.join('/', { id: STALE })
    await server.publish(1)
    expect((await reader.finished).text).toMatch(STOPS)
  })
})

it('readers who keep being reset give one warning, and one reset gives none', async () => {
  const { calls, snapshot } = held()
  const server = await instance(fastify, snapshot, { options: { name: 'orders', maxBytes: 100 } })
  await server.crowd(3)
  const warnings = []
  for (let round = 0; round < 4; round++) {
    for (let n = 0; n < 20; n++) await setTimeout(0).then(() => server.publish('too many'))
    for (const call of calls.all) call.open([])
    await calls.at(3 * round + 5)
    warnings.push(server.complaints().length)
  }
  expect(warnings).toEqual([0, 1, 1, 1])
  expect(server.complaints()).toMatchObject([
    { level: 40, msg: expect.stringMatching(/"orders".*raise its maxBytes \(100\)/) },
  ])
  for (const call of calls.all) call.open([])
})

describe.each(withStores(storesOn(redis)))('position() on %s, through %s', (_adapter, _kind, adapter, kind) => {
  it.each([
    ['/?', undefined, undefined],
    ['/?key=7&', 7, 7],
    ['/?key=a&key=b&', ['b', 'a'], 'b'],
  ])(
    'lets a page at %s go on from its first data, on another instance and with no snapshot',
    async (path, keys, key) => {
      const snapshot = vi.fn()
      const [one, other] = await topicInstances(adapter, await kind.pair(), { follow: { snapshot } })
      const beforeAny = await one.topic.position({ key: keys })
      await one.publish('in the data', { key })
      const position = await one.topic.position({ key: keys })
      await one.publish('in between', { key })

      const reader = await other.join(`${path}lastEventId=${position}`)
      await one.publish('live', { key })
      expect(await reader.sees(2)).toEqual(['in between', 'live'])
      expect(await reading(other, path, { id: beforeAny }).sees(3)).toEqual(['in the data', 'in between', 'live'])
      expect([await one.topic.position({ key: keys }), snapshot.mock.calls]).toEqual([reader.id, []])
    },
  )

  it('is taken by the typed client, which is reset if it is too old', async () => {
    const [one, other] = await topicInstances(adapter, await kind.pair())
    const api = createClient({ baseUrl: other.url })
    const lastEventId = await one.topic.position()
    await one.publish('in between')
    const feed = await api.stream('GET /', { lastEventId })
    expect((await feed.next()).value).toBe('in between')
    await feed.return()
    await expect((await api.stream('GET /', { lastEventId: STALE })).next()).rejects.toMatchObject({
      code: 'STREAM_RESET',
    })
  })
})

it('position() refuses a key in the place of its options', async () => {
  await expect(topic({ name: 'orders' }).position('shop')).rejects.toThrow('position(): give its options as { key }')
})
