import assert from 'node:assert/strict'
import { connect } from 'node:net'
import { setTimeout } from 'node:timers/promises'
import { topic } from '../dist/index.js'
import { redisStore } from '../dist/redis/index.js'
import { microseconds, rowsOf } from './items.js'
import { probing } from './latency.js'
import { startServer, withServer } from './processes.js'
import { startRedis } from './redis.js'
import { interleaved, median, medians, print, quantile } from './report.js'

const READERS = 2000
const IDLE_READERS = 10_000
const LOOP = 'a loop that encodes once'
const STAMP = /^data: ?\{"at":(\d+),"n":(\d+),/
const [MARK, RESET] = ['\ndata:', 'headgate-reset'].map((text) => Buffer.from(text))

const kindsOn = ({ port }) => ({
  'headgate-fastify': { KIND: 'fastify' },
  'headgate-express': { KIND: 'express' },
  'headgate on Fastify, Redis': { KIND: 'fastify', REDIS_PORT: port },
  'better-sse': { KIND: 'better-sse' },
  [LOOP]: { KIND: 'loop' },
})

/** Raw sockets, which look only at the first and the last event of each read. The first has waited longest. */
async function openReaders(port, count, pathOf = () => '/feed') {
  const buffer = Buffer.alloc(2 ** 20)
  const audience = {
    readers: [],
    delays: [],
    resets: 0,
    close: () => audience.readers.forEach(({ socket }) => socket.destroy()),
  }
  const stampAt = (bytes, at) => (at === -1 ? null : STAMP.exec(bytes.toString('latin1', at + 1, at + 60)))

  async function open(index) {
    const reader = { last: 0 }
    const opened = new Promise((resolve) => (reader.onRead = resolve))
    function callback(length) {
      const bytes = buffer.subarray(0, length)
      const [first, last] = [stampAt(bytes, bytes.indexOf(MARK)), stampAt(bytes, bytes.lastIndexOf(MARK))]
      if (first) audience.delays.push((microseconds() - first[1]) / 1000)
      if (last) reader.last = Number(last[2])
      if (bytes.includes(RESET)) audience.resets++
      reader.onRead()
    }
    reader.socket = connect({ port, host: '127.0.0.1', onread: { buffer, callback } }).on('error', () => {})
    reader.socket.write(`GET ${pathOf(index)} HTTP/1.1\r\nhost: bench\r\naccept: text/event-stream\r\n\r\n`)
    audience.readers.push(reader)
    await opened
  }
  for (let start = 0; start < count; start += 100)
    await Promise.all(Array.from({ length: 100 }, (_, n) => open(start + n)))
  return audience
}

/** Has a server publish, and waits until every reader has the last event, with no reset on the way. */
async function deliver(feed, rate, seconds) {
  const { server, audience } = feed
  const count = Math.round(rate * seconds)
  const before = await server.memory()
  audience.delays = []
  feed.published += count
  await fetch(`${server.url}/run?rate=${rate}&count=${count}`, { method: 'POST' })
  const hasAll = () => audience.readers.every(({ last }) => last === feed.published)
  for (let tries = 0; !hasAll() && tries < 600; tries++) await setTimeout(50)
  assert.ok(hasAll() && audience.resets === 0, 'Some events did not arrive')
  return { cpu: ((await server.memory()).cpu - before.cpu) / count / READERS, delay: quantile(audience.delays, 0.99) }
}

/** The same, while another route is asked. */
function deliverBeside(feed, rate, seconds) {
  return probing({ url: `${feed.server.url}/value` }, () => deliver(feed, rate, seconds))
}

export async function feeds({ rounds, seconds }) {
  const redis = await startRedis()
  const all = {}
  try {
    for (const [name, env] of Object.entries(kindsOn(redis))) {
      const server = await startServer('feeds', env)
      all[name] = { server, audience: await openReaders(server.port, READERS), published: 0 }
      await deliver(all[name], 20, 4)
    }
    const few = await interleaved(Object.keys(all), rounds, (name) => deliver(all[name], 10, seconds))
    const rates = medians(few, ({ cpu }) => 1e6 / cpu)
    print('2,000 readers of 10 events a second: deliveries for each second of CPU time', rates, () => LOOP)
    console.log(`  One round of the loop takes ${Math.round((1000 * READERS) / rates[LOOP])} ms`)

    const ours = Object.keys(all).filter((name) => name.startsWith('headgate'))
    for (const times of [6, 15]) {
      const rate = Math.round((times * rates[LOOP]) / READERS)
      const many = await interleaved(ours, Math.min(rounds, 3), (name) => deliverBeside(all[name], rate, 1.5 * seconds))
      print(
        `Offered ${times} times the loop's limit, ${rate} events a second: p99 delay, ms`,
        medians(many, ({ delay }) => delay),
      )
      print(
        'p99 of another route meanwhile, ms',
        medians(many, ({ other }) => other),
      )
    }
  } finally {
    for (const { server, audience } of Object.values(all)) await server.stop().then(audience.close)
    redis.stop()
  }
}

export async function feedsIdle() {
  const redis = await startRedis()
  const heapOf = (env, pathOf) =>
    withServer(
      'feeds',
      async ({ port, memory }) => {
        // The first readers pay for compiled code.
        const first = await openReaders(port, 500)
        const before = await memory('collect')
        const audience = await openReaders(port, IDLE_READERS, pathOf)
        const after = await memory('collect')
        for (const { close } of [first, audience]) close()
        return (after.live - before.live) / IDLE_READERS
      },
      env,
    )
  const figures = {}
  for (const [name, env] of Object.entries(kindsOn(redis))) figures[name] = await heapOf(env)
  figures['Redis, a key each'] = await heapOf({ KIND: 'fastify', REDIS_PORT: redis.port }, (index) => `/feed/${index}`)
  redis.stop()
  print('Heap for each of 10,000 idle readers, bytes', figures)
}

/** Each event is for another key, so that none shares a script. The histories are full, so each also trims one. */
export async function feedsRedis({ rounds }) {
  const redis = await startRedis()
  const { publish } = topic({ name: 'bench', store: redisStore(redis.client), maxBytes: 2000 })
  const rows = rowsOf('wide').slice(0, 1000)
  async function cpuForEach(count, act) {
    const before = await redis.cpuSeconds()
    await act()
    return (1e6 * ((await redis.cpuSeconds()) - before)) / count
  }
  const publishing = () =>
    cpuForEach(10 * rows.length, async () => {
      for (let pass = 0; pass < 10; pass++) await Promise.all(rows.map((row, key) => publish(row, { key })))
    })
  const sample = async (measure) => median((await interleaved(['cpu'], rounds, measure)).cpu)

  await publishing()
  const figures = { 'An event': await sample(publishing) }
  const instances = Array.from({ length: 20 }, () => redis.client.duplicate())
  await Promise.all(
    instances.map((client) =>
      client.psubscribe('headgate:*').then(() => client.stream.removeAllListeners('data').resume()),
    ),
  )
  figures['With 20 instances listening'] = await sample(publishing)
  for (const client of instances) client.disconnect()
  await withServer(
    'feeds',
    async ({ port }) => {
      const audience = await openReaders(port, 2000, (index) => `/feed/${index}`)
      figures['A pulse'] = await cpuForEach(2 * 2000, () => setTimeout(4000))
      audience.close()
    },
    { KIND: 'fastify', REDIS_PORT: redis.port },
  )
  redis.stop()
  print("Redis's CPU time for a topic, µs", figures)
}
