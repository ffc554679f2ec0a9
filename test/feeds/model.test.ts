import { setTimeout } from 'node:timers/promises'
import fc from 'fast-check'
import { batch } from 'headgate'
import { redisStore } from 'headgate/redis'
import { expect, it, onTestFinished, vi } from 'vitest'
import { reading, RESET, topicInstances } from '../support/following.js'
import { CLIENTS, command, redisServer, startRedis } from '../support/redis.js'
import { seeded } from '../support/seeded.js'
import { adapters } from '../support/serve.js'

const KEYS = ['a', 'b', 'c']
/** The keys of each reader. */
const READERS = [['a'], ['a'], ['b'], ['a', 'b'], ['a', 'b', 'c'], ['c']]
/** Large enough that a paused reader's socket fills, and that a burst outruns the history. */
const PADDING = 'x'.repeat(8000)

const some = (length) => fc.nat(length - 1)
const kindOf = (kind, weight, more = {}) => ({ weight, arbitrary: fc.record({ kind: fc.constant(kind), ...more }) })
const step = fc.oneof(
  kindOf('publish', 30, { at: some(3), key: some(3), count: fc.integer({ min: 1, max: 3 }) }),
  kindOf('publish', 4, { at: some(3), key: some(3), count: fc.integer({ min: 30, max: 120 }) }),
  kindOf('drop', 6, { who: some(READERS.length) }),
  kindOf('connect', 14, { who: some(READERS.length), at: some(3) }),
  kindOf('pause', 4, { who: some(READERS.length) }),
  kindOf('resume', 4, { who: some(READERS.length) }),
  kindOf('wait', 10),
  kindOf('killSubscriptions', 3),
  kindOf('flush', 1),
)

/**
 * The model is the app's table: each key's events are numbered, and the snapshot says how far each has got. After a
 * snapshot, events may repeat what it showed, but none may fall between. After that each follows the one before.
 */
function expectWhole(seen, keys, counts) {
  let [shown, last] = [{}, {}]
  for (const [index, item] of seen.entries()) {
    if (item === RESET) [shown, last] = [undefined, {}]
    else if (item.counts) shown = item.counts
    else {
      const isNext = item.key in last ? item.n === last[item.key] + 1 : item.n <= shown[item.key] + 1
      if (!isNext || !keys.includes(item.key))
        throw new Error(`${item.key}${item.n} at ${index}, after ${last[item.key]}`)
      last[item.key] = item.n
    }
  }
  return keys.every((key) => Math.max(shown?.[key] ?? -1, last[key] ?? -1) === counts[key])
}

it
  .skipIf(!redisServer)
  .each(fc.sample(fc.array(step, { minLength: 250, maxLength: 250 }), seeded(4)).map((steps) => [steps]))(
  'each reader has every event once and in order, or a reset: run %#',
  async (steps) => {
    let redis = await startRedis()
    onTestFinished(() => redis.stop())
    const counts = { a: 0, b: 0, c: 0 }
    const clients = await Promise.all(['ioredis', 'redis', 'ioredis'].map((library) => CLIENTS[library](redis.url)))
    const settings = {
      options: { name: 'model', maxBytes: 200_000 },
      follow: { snapshot: () => setTimeout(2).then(() => [{ counts: { ...counts } }]) },
    }
    const instances = await Promise.all(
      adapters.map(
        async (adapter, index) => (await topicInstances(adapter, [redisStore(clients[index])], settings))[0],
      ),
    )
    const readers = READERS.map((keys) => ({ keys, connections: [] }))
    const seenBy = ({ connections }) => connections.flatMap(({ seen }) => seen.all)
    const current = (who) => readers[who].connections.at(-1)
    const publishing = {}

    const actions = {
      // One publish of a key at a time, so that the numbers are in Redis's order. The keys go on side by side.
      async publish({ at, key: index, count }) {
        const key = KEYS[index]
        await publishing[key]
        const items = Array.from({ length: count }, () => ({ key, n: ++counts[key], padding: PADDING }))
        publishing[key] = instances[at].publish(batch(items), { key })
      },
      async drop({ who }) {
        current(who)?.leave()
        await current(who)?.finished
      },
      async connect({ who, at }) {
        await actions.drop({ who })
        const path = `/?${readers[who].keys.map((key) => `key=${key}`).join('&')}`
        readers[who].connections.push(reading(instances[at], path, { id: current(who)?.id }))
      },
      pause: ({ who }) => current(who)?.request.res?.pause(),
      resume: ({ who }) => current(who)?.request.res?.resume(),
      wait: () => setTimeout(20),
      killSubscriptions: () => command(redis, 'CLIENT', 'KILL', 'TYPE', 'pubsub'),
      flush: () => command(redis, 'FLUSHALL'),
      async restart() {
        await Promise.all(Object.values(publishing))
        await redis.stop()
        redis = await startRedis(redis.port)
        for (const client of clients) await vi.waitFor(() => client.ping(), 20_000)
      },
    }

    for (const who of READERS.keys()) await actions.connect({ who, at: who % 3 })
    for (const next of steps.toSpliced(150, 0, { kind: 'restart' })) await actions[next.kind](next)
    await Promise.all(Object.values(publishing))

    // A reader that is still connected must catch up by itself.
    for (const who of READERS.keys())
      await (current(who).request.destroyed ? actions.connect({ who, at: 0 }) : actions.resume({ who }))
    await vi.waitUntil(() => readers.every((reader) => expectWhole(seenBy(reader), reader.keys, counts)), {
      timeout: 30_000,
      interval: 200,
    })
    const all = readers.flatMap(seenBy)
    expect(all.filter(({ key }) => key).length).toBeGreaterThan(200)
    expect(all.filter((item) => item === RESET).length).toBeGreaterThan(readers.length)
  },
)
