import { once } from 'node:events'
import { connect } from 'node:net'
import { setTimeout } from 'node:timers/promises'
import { has, withServer } from './processes.js'
import { startRedis } from './redis.js'
import { interleaved, medians, print } from './report.js'

const RIVALS = { headgate: 'ai', 'headgate-redis': 'resumable-stream' }
const NAMES = Object.entries(RIVALS).flat()

async function measure({ port, memory }, name, count, redis, seconds) {
  const sockets = []
  let tokens = 0
  function onData(chunk) {
    for (let at = chunk.indexOf('text-delta'); at !== -1; at = chunk.indexOf('text-delta', at + 1)) tokens++
  }
  while (sockets.length < count) {
    const wave = Array.from({ length: 100 }, () => connect(port, '127.0.0.1').on('error', () => {}))
    await Promise.all(wave.map((socket) => once(socket, 'connect')))
    sockets.push(...wave)
  }
  // A busy server accepts one connection in each turn, so none asks before all are in.
  await setTimeout(500)
  for (const socket of sockets) socket.on('data', onData).write(`GET /${name} HTTP/1.1\r\nhost: bench\r\n\r\n`)

  // Each must have begun, and the code be warm.
  for (
    const deadline = performance.now() + 30_000;
    sockets.some(({ bytesRead }) => bytesRead === 0);
    await setTimeout(100)
  ) {
    if (performance.now() > deadline) throw new Error(`${name} has not begun all of its answers`)
  }
  await setTimeout(3000)

  const snapshot = async () => ({
    cpu: (await memory()).cpu,
    redis: 1e6 * (await redis.cpuSeconds()),
    tokens,
    at: performance.now(),
  })
  const before = await snapshot()
  await setTimeout(2 * seconds * 1000)
  const after = await snapshot()
  for (const socket of sockets) socket.destroy()
  const spent = (key) => after[key] - before[key]
  return {
    cpu: spent('cpu') / spent('tokens'),
    redis: spent('redis') / spent('tokens'),
    rate: (1000 * spent('tokens')) / spent('at'),
  }
}

export async function answers({ rounds, seconds }) {
  if (!has('redis-server')) return console.log('\nAnswers are not measured: redis-server is not installed')
  const redis = await startRedis()
  try {
    // One core cannot keep up with 2,000 answers, so a load that it can is measured too.
    for (const count of [2000, 100]) {
      const samples = await interleaved(NAMES, rounds, (name) =>
        withServer('answers', (server) => measure(server, name, count, redis, seconds), { REDIS_PORT: redis.port }),
      )
      const title = `${count} open answers at 50 tokens a second`
      const rival = (name) => RIVALS[name]
      print(
        `${title}: µs of the server's CPU for each token`,
        medians(samples, ({ cpu }) => cpu),
        rival,
      )
      print(
        `${title}: µs of Redis's CPU for each token`,
        medians(samples, (sample) => sample.redis),
      )
      print(
        `${title}: tokens delivered each second`,
        medians(samples, ({ rate }) => rate),
        rival,
      )
    }
  } finally {
    redis.stop()
  }
}
