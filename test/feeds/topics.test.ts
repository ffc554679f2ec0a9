import { setTimeout } from 'node:timers/promises'
import { batch, event, fromCallback, HttpError, memoryStore, topic } from 'headgate'
import { describe, expect, it, vi } from 'vitest'
import { expectFeed, reading, RESET, topicInstances } from '../support/following.js'
import { sharedRedis, storesOn } from '../support/redis.js'
import { adapters, expresses, handlers, serve } from '../support/serve.js'
import { latch, never } from '../support/waiting.js'

const redis = sharedRedis()
const upTo = (count) => [...Array(count).keys()]
const kinds = storesOn(redis)

// Each framework has the memory store, and one library's client.
const pairs = adapters.flatMap((adapter, index) => {
  const onRedis = kinds[1 + (index % 2)]
  return [kinds[0], ...(onRedis ? [onRedis] : [])].map((kind) => [adapter.name, kind.name, adapter, kind])
})

pairs.push([handlers[0].name, kinds[0].name, handlers[0], kinds[0]])

describe.each(pairs)('a topic on %s with %s', (_adapter, _kind, adapter, kind) => {
  const instances = async (settings) => topicInstances(adapter, await kind.pair(), settings)

  it('reaches a reader on any instance, who misses nothing when it moves', async () => {
    await expectFeed(await instances())
  })

  it('starts now, and gives a quiet reader a place to come back to, by header or by query', async () => {
    const [one, other] = await instances()
    await one.publish('before')
    const quiet = await one.join()
    quiet.leave()
    await one.publish(batch([1, event(2, { name: 'a\tb' })]))
    const back = [await other.join('/', { id: quiet.id }), await other.join(`/?lastEventId=${quiet.id}`)]
    for (const reader of back)
      expect([await reader.sees(2), reader.names]).toEqual([
        [1, 2],
        [undefined, 'a\tb'],
      ])
    const both = await other.join(`/?lastEventId=${quiet.id}`, { id: back[0].ids.all[1] })
    expect([quiet.seen.all, await both.sees(1)]).toEqual([[], [2]])
  })

  it('keeps the order of publishes that are not awaited, through more than a page of history', async () => {
    const [one, other] = await instances()
    const { id } = await one.join()
    const items = upTo(3000).map((n) => `${n} ${'x'.repeat(200)}`)
    await Promise.all(items.map((item) => one.publish(item)))
    expect(await reading(other, '/', { id }).sees(3000)).toEqual(items)
  })

  it('keeps keys apart, however alike they look', async () => {
    const [one, other] = await instances()
    const keys = ['a', 'A', 'a ', '{a}', 'a}:log', '*', 'null', 'é', 'e\u0301', '\0', '\ufffd', 'x'.repeat(512)]
    const readers = await Promise.all(keys.map((key) => other.join(`/?key=${encodeURIComponent(key)}`)))
    const keyless = await other.join()
    for (const key of ['\ud800', '', ...keys]) await one.publish(key, { key })
    await one.publish('none')
    expect(await Promise.all([...readers, keyless].map(({ sees }) => sees(1)))).toEqual(
      [...keys, 'none'].map((key) => [key]),
    )
  })

  it('follows several keys, and resumes from any of its ids under any order of them', async () => {
    const [one, other] = await instances()
    const reader = await one.join('/?key=a&key=b&key=a')
    await one.publish(batch(['a1', 'a2']), { key: 'a' })
    await other.publish(batch(['b1', 'b2']), { key: 'b' })
    const all = await reader.sees(4)
    expect(all.toSorted()).toEqual(['a1', 'a2', 'b1', 'b2'])
    for (const count of [0, 1, 2, 3]) {
      const back = reading(other, '/?key=b&key=a', { id: reader.ids.all[count] })
      expect((await back.sees(4 - count)).toSorted()).toEqual(all.slice(count).toSorted())
    }
  })

  it('answers an id that is not its own with a reset, and then goes on from now', async () => {
    const [[one], [stranger]] = [await instances(), await instances()]
    const own = await one.join('/?key=a')
    const others = [await one.join('/?key=b'), await one.join('/?key=a&key=b'), await stranger.join('/?key=a')]
    const ids = [...others.map(({ id }) => id), own.id.replace(/0$/, '99'), RESET, '1', '_'.repeat(9000), 'é']
    await one.publish('missed', { key: 'a' })
    const readers = await Promise.all(ids.map((id) => one.join('/?key=a', { id })))
    readers.push(await one.join('/?key=a&lastEventId=%ff&lastEventId=1'))
    await one.publish('new', { key: 'a' })
    for (const reader of readers) expect(await reader.sees(2)).toEqual([RESET, 'new'])
    expect(await own.sees(2)).toEqual(['missed', 'new'])
  })

  it.each([
    ['maxBytes', { maxBytes: 100 }, 0],
    ['retainMs', { retainMs: 20 }, 100],
  ])('resets a reader whose events are past %s', async (_name, options, waitMs) => {
    const [one, other] = await instances({ options })
    const reader = await one.join()
    reader.leave()
    await one.ends.at(0)
    for (const n of upTo(10)) await one.publish(n)
    await setTimeout(waitMs)
    expect((await other.join('/', { id: reader.id })).seen.all).toEqual([RESET])
  })

  it('keeps a key that has a reader, however quiet', async () => {
    const [one, other] = await instances({ options: { retainMs: 400 } })
    const reader = await one.join()
    await setTimeout(3000)
    const second = await other.join('/', { id: reader.id })
    await other.publish(1)
    expect([await reader.sees(1), await second.sees(1)]).toEqual([[1], [1]])
  })

  it('gives a reader a burst whole', async () => {
    const [one] = await instances()
    const reader = await one.join()
    await one.publish(batch(upTo(1100)))
    expect(await reader.sees(1100)).toEqual(upTo(1100))
  })

  it.each([
    ['from the history', 2 ** 26, false],
    ['a reset past the history', 2 ** 18, true],
  ])('gives a slow reader %s, and holds no other back', async (_name, maxBytes, isReset) => {
    const [one] = await instances({ options: { maxBytes } })
    const [slow, quick] = [await one.join(), await one.join()]
    const response = (await slow.opened).pause()
    for (const n of upTo(400)) {
      await one.publish([n, 'x'.repeat(60_000)])
      await quick.seen.at(n)
    }
    response.resume()
    await slow.ids.find((id) => id.endsWith('.400'))
    const seen = slow.seen.all.map((item) => (item === RESET ? item : item[0]))
    expect(seen).toEqual(isReset ? [...upTo(seen.length - 1), RESET] : upTo(400))
  })

  describe('with where', () => {
    it('filters replay too, and keeps the place of a reader who is given nothing', async () => {
      const [one, other] = await instances({ follow: { where: (n) => n % 2 === 0 }, options: { maxBytes: 200 } })
      const reader = await one.join()
      for (const n of upTo(20)) {
        await one.publish(2 * n + 1)
        await reader.ids.at(n + 1)
      }
      reader.leave()
      await one.publish(batch([1, 2, 3, 4, 5]))
      const back = reading(other, '/', { id: reader.id })
      expect([reader.seen.all, await back.sees(2)]).toEqual([[], [2, 4]])
      expect(back.id).toMatch(/\.25$/)
    })

    it('fails only the reader for whom it throws, after the events before', async () => {
      const stream = (ctx) =>
        one.topic.follow(ctx, {
          where(item) {
            if (item === ctx.query.key[0]) throw new HttpError(401, 'Signed out')
            return true
          },
        })
      const [one] = await instances({ definition: { stream } })
      const [ada, eve] = [await one.join('/?key=ada'), await one.join('/?key=eve')]
      await one.publish(batch([1, 'eve', 2]))
      expect([await eve.sees(2), eve.id]).toMatchObject([[1, { status: 401 }], 'headgate-end'])
      expect(await ada.sees(3)).toEqual([1, 'eve', 2])
    })
  })

  describe('with a snapshot', () => {
    it('loses no event that is published while it runs, and sends the place after it', async () => {
      const [began, rest] = [latch(), latch()]
      async function* snapshot() {
        began.open()
        yield batch([event('old', { id: 7, name: 'n' })])
        yield event(await rest, { id: 8 })
      }
      const [one, other] = await instances({ follow: { snapshot } })
      const reader = reading(one)
      await began
      await other.publish('meanwhile')
      await reader.sees(2)
      rest.open('older')
      expect(await reader.sees(4)).toEqual([RESET, 'old', 'older', 'meanwhile'])
      expect(reader.ids.all).toEqual([RESET, expect.stringMatching(/\.0$/), expect.stringMatching(/\.1$/)])
      expect(await reading(other, '/', { id: reader.ids.all[1] }).sees(1)).toEqual(['meanwhile'])
      expect(await reading(other, '/', { id: RESET }).sees(2)).toEqual(expect.arrayContaining([RESET, 'old']))
    })

    it('is a status if it fails before its first item', async () => {
      const snapshot = () => Promise.reject(new HttpError(404))
      const [one] = await instances({ follow: { snapshot }, definition: { openAfterMs: Infinity } })
      expect((await one.send('/', { accept: 'sse' })).status).toBe(404)
    })

    it('closes it when the reader leaves', async () => {
      const [began, unsubscribe] = [latch(), vi.fn()]
      const [one] = await instances({ follow: { snapshot: () => fromCallback(() => (began.open(), unsubscribe)) } })
      const reader = reading(one)
      await began
      reader.leave()
      await one.ends.at(0)
      expect([unsubscribe.mock.calls.length, one.complaints()]).toEqual([1, []])
    })

    it('has no reset in NDJSON, and fails that at one which comes after an item', async () => {
      const rest = latch()
      async function* snapshot() {
        yield 'old'
        await rest
      }
      const [one] = await instances({ follow: { snapshot }, options: { maxBytes: 40 } })
      const client = one.connect('/', { accept: 'ndjson' })
      await client.received('old')
      for (const n of upTo(10)) await one.publish(`${n}`.repeat(30))
      await setTimeout(50)
      rest.open()
      const response = await client.finished
      expect([response.complete, response.lines()]).toMatchObject([
        false,
        ['old', { $error: { code: 'STREAM_RESET' } }],
      ])
    })
  })

  it.each(['returned', 'used with yield*'])('ends with one line, and lets go, when it is %s', async (how) => {
    const closed = latch()
    async function* delegating(ctx) {
      try {
        yield* one.topic.follow({ ...ctx })
      } finally {
        closed.open()
      }
    }
    const stream = (ctx) => (how === 'returned' ? (closed.open(), one.topic.follow(ctx)) : delegating(ctx))
    const [one] = await instances({ definition: { stream, heartbeatMs: 5 } })
    const reader = await one.join()
    await one.publish(batch([1, 2]))
    await reader.received('data: 2\n\n:\n\n')
    reader.leave()
    const [end] = await Promise.all([one.ends.at(0), closed])
    expect(end).toMatchObject({ outcome: 'aborted', status: 200, items: 2, bytes: expect.any(Number) })
    expect(one.logs.all).toMatchObject([{ level: 30, msg: 'request aborted' }])
  })

  it('asks its readers to come back as soon as shutdown begins, also those in a snapshot or in before', async () => {
    const [entered, passed] = [latch(), latch()]
    const stream = (ctx) =>
      one.topic.follow(ctx, {
        snapshot: ctx.query.key?.[0] === 'slow' ? () => fromCallback(({ push }) => push(1)) : undefined,
      })
    const before = ({ query }) => (query.key?.[0] === 'late' ? (entered.open(), passed) : undefined)
    const [one] = await instances({ definition: { stream, before }, mounting: { shutdownGraceMs: 600_000 } })
    const readers = [await one.join(), reading(one, '/?key=slow'), reading(one, '/?key=late')]
    await Promise.all([readers[1].sees(2), entered])
    const closing = one.close()
    await readers[0].finished
    passed.open()
    await closing
    for (const { finished } of readers) {
      expect((await finished).text).toMatch(/event: failure\nretry: [123]\d{3}\ndata: .*SHUTTING_DOWN.*\n\n$/)
    }
    expect([one.ends.all.length, one.complaints()]).toEqual([3, []])
  })

  it('does not follow for HEAD, or for a request that before refuses', async () => {
    const snapshot = vi.fn(never)
    const before = ({ query }) => (query.key ? Promise.reject(new HttpError(403)) : undefined)
    const [one] = await instances({ follow: { snapshot }, definition: { before } })
    expect([(await one.send('/', { method: 'HEAD' })).status, (await one.send('/?key=a')).status]).toEqual([200, 403])
    expect(snapshot).not.toHaveBeenCalled()
  })
})

it('lets go of a reader that its route has left waiting', async () => {
  const [store, unlistened] = [memoryStore(), latch()]
  vi.spyOn(store.topics, 'listen').mockReturnValue(() => unlistened.open('closed'))
  const news = topic({ name: 'news', store })
  async function* stream(ctx) {
    const feed = news.follow(ctx)[Symbol.asyncIterator]()
    await feed.next()
    feed.next().catch(() => {})
    yield 'enough'
  }
  const server = await serve(adapters[0], { stream })
  expect([(await server.send()).lines(), await unlistened]).toEqual([['enough'], 'closed'])
})

it("goes on for all others when the app's own code throws at a write to one reader", async () => {
  const express = (app) =>
    app.use((request, response, next) => {
      const write = response.write.bind(response)
      response.write = (chunk, ...rest) => {
        if (request.query.faulty && String(chunk).includes('poison')) throw new Error('Not this one')
        return write(chunk, ...rest)
      }
      next()
    })
  const news = topic({ name: 'news' })
  const server = await serve(expresses[0], { stream: (ctx) => news.follow(ctx) }, {}, { express })
  const [faulty, other] = [reading(server, '/?faulty=1'), reading(server)]
  await Promise.all([faulty.ids.at(0), other.ids.at(0)])
  await news.publish('poison')
  await news.publish('next')
  expect(await other.sees(2)).toEqual(['poison', 'next'])
  expect(await server.ends.at(0)).toMatchObject({ outcome: 'failed', error: { message: 'Not this one' } })
})
