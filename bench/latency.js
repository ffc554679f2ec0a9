import { once } from 'node:events'
import { Agent, get } from 'node:http'
import { setTimeout } from 'node:timers/promises'
import { Worker } from 'node:worker_threads'
import { microseconds } from './items.js'
import { withServer, wrk } from './processes.js'
import { interleaved, median, medians, print, quantile } from './report.js'

const SSE = 'text/event-stream'

/** The median time from the yield of an item to its arrival, with one item a millisecond. */
export async function itemDelay(url) {
  const delays = []
  const [response] = await once(get(url, { headers: { accept: SSE } }), 'response')
  response.setEncoding('utf8').on('data', (text) => {
    const now = microseconds()
    for (const [, stamp] of text.matchAll(/"price":(\d+)/g)) delays.push(now - stamp)
  })
  await once(response, 'end')
  return median(delays)
}

export async function delay({ names, rounds }) {
  const samples = await interleaved(names, rounds, (name) =>
    withServer(name, async ({ url }) => {
      await wrk(`${url}/items?count=100&pace=stamp`, { accept: SSE, connections: 32, seconds: 1 })
      return itemDelay(`${url}/items?count=2000&pace=stamp`)
    }),
  )
  const figures = medians(samples)
  const peers = names.filter((name) => !/headgate|bare/.test(name))
  print('Delay of one item, µs', figures, () => peers.toSorted((a, b) => figures[a] - figures[b])[0])
}

export async function timeRequest(url, agent) {
  const start = performance.now()
  const [response] = await once(get(url, { agent }), 'response')
  await once(response.resume(), 'end')
  return performance.now() - start
}

/**
 * Asks `url` while `load` runs, and adds the p99 of that to its result. It has its own thread, or it would wait behind the
 * clients of this one.
 */
export async function probing({ url, keepAlive = true, everyMs = 2 }, load) {
  const probe = new Worker(new URL('probe.js', import.meta.url), { workerData: { url, keepAlive, everyMs } })
  await once(probe, 'message')
  const result = await load().finally(() => probe.postMessage('stop'))
  const [times] = await once(probe, 'message')
  return { ...result, other: quantile(times, times.length < 100 ? 1 : 0.99) }
}

export async function fairness({ names, rounds, seconds }) {
  const samples = await interleaved(names, rounds, (name) =>
    withServer(name, async ({ url }) => {
      const agent = new Agent({ keepAlive: true })
      const ping = () => timeRequest(`${url}/value?id=7`, agent)
      for (let count = 0; count < 200; count++) await ping()
      // 100 million items outlast the measurement, and still end.
      const burst = wrk(`${url}/items?count=100000000`, { accept: SSE, connections: 1, seconds: seconds + 1 })
      await setTimeout(500)
      const times = []
      for (const end = performance.now() + seconds * 1000; performance.now() < end; await setTimeout(2))
        times.push(await ping())
      await burst
      agent.destroy()
      return quantile(times, times.length < 100 ? 1 : 0.99)
    }),
  )
  print('p99 of another route during an endless burst, ms', medians(samples))
}
