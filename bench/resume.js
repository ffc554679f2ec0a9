import assert from 'node:assert/strict'
import { rowsOf } from './items.js'
import { itemDelay } from './latency.js'
import { has, withServer, wrk } from './processes.js'
import { startRedis } from './redis.js'
import { interleaved, median, medians, print } from './report.js'
import { parseItems } from './throughput.js'

const SSE = 'text/event-stream'

async function measure({ url }, redis, seconds) {
  const response = await fetch(`${url}/items?count=10000`, { headers: { accept: SSE } })
  assert.deepEqual(parseItems(await response.text(), SSE), rowsOf())
  const bytes = await redis.client.memory(
    'USAGE',
    `headgate:v1:{${response.headers.get('headgate-stream-id')}}:events`,
    'SAMPLES',
    0,
  )

  async function load(query, count, connections) {
    const run = (duration) =>
      wrk(`${url}/items?count=${count}${query}`, { accept: SSE, connections, seconds: duration })
    await run(1)
    const before = await redis.cpuSeconds()
    const rate = (await run(seconds)).rate * count
    return { rate, cpu: (((await redis.cpuSeconds()) - before) / (rate * seconds)) * 1e6 }
  }
  const burst = await load('', 10_000, 4)
  // Few enough streams that each item has an append and a read of its own.
  const single = await load('&pace=stamp', 100, 2)
  return { burst, single, bytes: bytes / 10_000, delay: await itemDelay(`${url}/items?count=2000&pace=stamp`) }
}

export async function resume({ rounds, seconds }) {
  if (!has('redis-server')) return console.log('\nResume is not measured: redis-server is not installed')
  const redis = await startRedis()
  try {
    const samples = await interleaved(['none', 'memory', 'redis'], rounds, (STORE) =>
      withServer('headgate-resume', (server) => measure(server, redis, seconds), { STORE, REDIS_PORT: redis.port }),
    )
    print(
      'Resume, by store: 10,000 items, items/s',
      medians(samples, ({ burst }) => burst.rate),
    )
    print(
      'Resume, by store: delay of one item, µs',
      medians(samples, ({ delay }) => delay),
    )
    const ofRedis = (pick) => median(samples.redis.map(pick))
    print('What an item costs Redis, written once and read once', {
      'µs of CPU, in a burst': ofRedis(({ burst }) => burst.cpu),
      'µs of CPU, one by one': ofRedis(({ single }) => single.cpu),
      'bytes, in a burst': ofRedis(({ bytes }) => bytes),
    })
  } finally {
    redis.stop()
  }
}
