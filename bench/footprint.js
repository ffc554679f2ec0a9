import { once } from 'node:events'
import { get } from 'node:http'
import { connect } from 'node:net'
import { setTimeout } from 'node:timers/promises'
import { fork, withServer } from './processes.js'
import { interleaved, medians, print } from './report.js'

const STREAMS = 5000

async function openIdle(port, count) {
  const sockets = []
  while (sockets.length < count) {
    const wave = Array.from({ length: 100 }, () => connect(port, '127.0.0.1').on('error', () => {}))
    for (const socket of wave)
      socket.write('GET /items?count=1&pace=idle HTTP/1.1\r\nhost: bench\r\naccept: text/event-stream\r\n\r\n')
    await Promise.all(wave.map((socket) => once(socket, 'data')))
    sockets.push(...wave)
  }
  return sockets
}

export async function idle({ names, rounds }) {
  const samples = await interleaved(names, rounds, (name) =>
    withServer(name, async ({ port, memory }) => {
      // The first streams pay for compiled code.
      const sockets = await openIdle(port, 500)
      const before = await memory('collect')
      sockets.push(...(await openIdle(port, STREAMS)))
      await setTimeout(500)
      const after = await memory('collect')
      for (const socket of sockets) socket.destroy()
      return { live: (after.live - before.live) / STREAMS, rss: (after.rss - before.rss) / STREAMS }
    }),
  )
  print(
    'Heap for each of 5,000 idle streams, bytes',
    medians(samples, ({ live }) => live),
    () => 'fastify-sse',
  )
  print(
    'Resident memory for each of them, bytes',
    medians(samples, ({ rss }) => rss),
    () => 'fastify-sse',
  )
}

export async function peak({ names, rounds }) {
  const peakOf = (name, count) =>
    withServer(name, async ({ url, memory }) => {
      const [response] = await once(get(`${url}/items?count=${count}`), 'response')
      await once(response.resume(), 'end')
      return (await memory()).peak / 1e6
    })
  const ours = names.filter((name) => name.startsWith('headgate'))
  const samples = await interleaved(ours, rounds, async (name) => [await peakOf(name, 1e6), await peakOf(name, 1e7)])
  print(
    'Peak memory for 1 million items, MB',
    medians(samples, ([small]) => small),
  )
  print(
    'Peak memory for 10 million items, as a multiple of that',
    medians(samples, ([small, large]) => large / small),
  )
}

/** Runs a script that reports once, in a new process for each round. */
function inNewProcesses(script, rounds) {
  return interleaved(['headgate-fastify', 'headgate-express', 'fastify-readable'], rounds, async (name) => {
    const { message, exited } = fork(script, [name])
    return (await Promise.all([message(), exited]))[0]
  })
}

export async function startUp({ rounds }) {
  const samples = await inNewProcesses('start-up.js', rounds)
  print('Start-up with 500 routes, each with its own schemas, ms', medians(samples), () => 'fastify-readable')
}

export async function load({ rounds }) {
  const samples = await inNewProcesses('load.js', 5 * rounds)
  print(
    'CPU time of the import, ms',
    medians(samples, ({ imported }) => imported),
    () => 'fastify-readable',
  )
  print(
    'With one route that has a schema, ms',
    medians(samples, ({ declared }) => declared),
    () => 'fastify-readable',
  )
}
