import { randomUUID } from 'node:crypto'
import * as core from 'headgate'
import { redisStore } from 'headgate/redis'
import { describe, expect, it } from 'vitest'
import { expectFeed, reading, RESET, topicInstances } from '../support/following.js'
import { CLIENTS, redisServer, sharedRedis } from '../support/redis.js'
import { describeReleases } from '../support/releases.js'
import { adapters } from '../support/serve.js'
import { adaptersOf } from '../support/servers.js'

const redis = sharedRedis()
const today = { ...core, redisStore, adapters }
const ITEMS = [{ name: 'é😀\n"\t' }, null, { $error: 'an item' }, 0]
const upTo = (count) => [...Array(count).keys()]

function declare({ load }) {
  const released = {
    ...load('headgate'),
    ...load('headgate/redis'),
    adapters: adaptersOf(load('headgate/fastify').headgate, load('headgate/express').headgate),
  }

  describe.skipIf(!redisServer).each(adapters.map(({ name }, index) => [name, index]))('on %s', (_name, index) => {
    /** An instance of the release and one of today's code, with one topic. */
    function instances() {
      const options = { name: randomUUID() }
      return Promise.all(
        [released, today].map(async (library) => {
          const store = library.redisStore(await CLIENTS[index === 0 ? 'ioredis' : 'redis'](redis.url))
          return (await topicInstances(library.adapters[index], [store], { options, library }))[0]
        }),
      )
    }

    it('opens whole, with the same names and ids, after the release has gone', async () => {
      const [old, current] = await instances()
      const first = await old.join()
      const start = first.id
      const many = upTo(5000).map((n) => `é ${n}`)
      for (const item of ITEMS) await old.publish(released.event(item, { name: 'n' }))
      await old.publish(released.batch(many))
      await first.sees(ITEMS.length + many.length)
      first.leave()
      await old.close()

      const again = reading(current, '/', { id: start })
      expect(await again.sees(ITEMS.length + many.length)).toEqual([...ITEMS, ...many])
      expect([again.names, again.ids.all]).toEqual([first.names, first.ids.all])
    })

    it.each(['/', '/?key=7', '/?key=%C3%A9&key=7'])('honours each id that the release gave at %s', async (path) => {
      const [old, current] = await instances()
      const key = path === '/' ? undefined : 7
      const first = await old.join(path)
      for (const n of upTo(3)) await old.publish(n, { key })
      await first.sees(3)
      const ids = [...first.ids.all]
      await current.publish(3, { key })
      expect(ids).toHaveLength(4)
      for (const [had, id] of ids.entries())
        expect(await reading(current, path, { id }).sees(4 - had)).toEqual(upTo(4).slice(had))
    })

    it.each([
      ['the release', 0],
      ["today's code", 1],
    ])('is shared when %s began it: both publish, and readers move between them', async (_who, begins) => {
      const both = await instances()
      const readers = [await both[begins].join(), await both[1 - begins].join()]
      for (const n of upTo(20)) await both[n % 2].publish(n)
      for (const { sees } of readers) expect(await sees(20)).toEqual(upTo(20))
      expect(readers[0].ids.all).toEqual(readers[1].ids.all)
      await expectFeed(both)
      await expectFeed(both.toReversed())
      for (const { seen } of readers) expect(seen.all).not.toContain(RESET)
    })
  })
}

describeReleases('a topic in Redis, of the release', declare, '875f714')
