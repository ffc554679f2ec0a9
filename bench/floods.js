import { request } from 'node:http'
import { setTimeout } from 'node:timers/promises'
import { gzipSync } from 'node:zlib'
import { rowsOf } from './items.js'
import { SMALL_HEAP, startServer, withServer, wrk } from './processes.js'
import { medians, print } from './report.js'
import { atOnce } from './throughput.js'

const MAX_OPEN = 50

function kindsOfRequest() {
  const rows = rowsOf('wide')
  const post = (path, body, type, more) => ({ path, method: 'POST', body, headers: { 'content-type': type, ...more } })
  const lines = rows.map((row) => `${JSON.stringify(row)}\n`).join('')
  return {
    'A JSON body of 1 MB': post('/body', JSON.stringify({ orders: rows.slice(0, 3400) }), 'application/json'),
    'An upload, in pages of 500': post('/upload', lines, 'application/x-ndjson'),
    'The same in gzip': post('/upload', gzipSync(lines), 'application/x-ndjson', { 'content-encoding': 'gzip' }),
    'An export that is not read': { path: '/export' },
    "In a limiter's line": { path: '/line' },
  }
}

/** Sends so many at once, and measures the server while they are open. None reads its response. */
async function flood(server, { body, ...options }, count) {
  const before = await server.memory('collect')
  const clients = Array.from({ length: count }, () =>
    request(server.url, { ...options, agent: false }, (response) => response.on('error', () => {}))
      .on('error', () => {})
      .end(body),
  )
  try {
    await setTimeout(5000)
    const { live, peak } = await server.memory('collect')
    return { each: (live - before.live) / count / 1000, peak: peak / 1e6 }
  } finally {
    for (const client of clients) client.destroy()
  }
}

export async function floods() {
  const kinds = kindsOfRequest()
  const [each, peaks] = [{}, {}]
  for (const [name, kind] of Object.entries(kinds)) {
    each[name] = (await withServer('floods', (server) => flood(server, kind, 100))).each
    if (!kind.body) continue
    const flooded = (server) => flood(server, kind, 1000)
    peaks[name] = (await withServer('floods', flooded, { ...SMALL_HEAP, MAX_OPEN })).peak
  }
  print('Heap and buffers for each of 100 open requests, kB', each)
  print(`1,000 at once under maxOpen: ${MAX_OPEN} and a heap of 512 MB: peak resident memory, MB`, peaks)
}

/** Two servers at once, of which one is full. */
export async function turningAway({ rounds, seconds }) {
  const servers = {
    'headgate, by maxOpen': await startServer('floods', { MAX_OPEN: 1 }),
    'a 400': await startServer('floods'),
  }
  const holder = request(`${servers['headgate, by maxOpen'].url}/export`, (response) =>
    response.on('error', () => {}),
  ).end()
  try {
    const load = (name) => wrk(`${servers[name].url}/value?id=10000`, { accept: '*/*', connections: 32, seconds })
    await atOnce(servers, 3, load)
    print(
      'Refusals for each second of CPU time',
      medians(await atOnce(servers, rounds, load), ({ rate }) => rate),
      () => 'a 400',
    )
  } finally {
    holder.destroy()
    await Promise.all(Object.values(servers).map((server) => server.stop()))
  }
}
