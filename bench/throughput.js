import assert from 'node:assert/strict'
import { parse } from 'csv-parse/sync'
import { bodyOf, rowsOf } from './items.js'
import { startServer, wrk } from './processes.js'
import { interleaved, median, medians, NAMES, print } from './report.js'

const SSE = 'text/event-stream'
const NDJSON = 'application/x-ndjson'
const CSV = 'text/csv'
const SSE_ONLY = ['fastify-sse', 'orpc']
const PEERS = ['fastify-sse', 'fastify-readable', 'express-write', 'hono', 'orpc']
const WITH_VALUES = ['headgate-fastify', 'headgate-express', 'fastify-readable', 'express-write']

const anyPeer = () => PEERS
const sameFramework = (name) => PEERS.filter((peer) => peer.startsWith(name.split('-')[1]))

const long = (title, path, accept, shape = 'plain') => ({
  title: `${title}, items/s`,
  path: `${path}?count=10000&shape=${shape}`,
  accept,
  rows: () => rowsOf(shape),
  scale: 10_000,
  connections: 4,
  rivals: anyPeer,
})
const short = (title, path) => ({
  title: `${title}, requests/s`,
  path,
  accept: SSE,
  scale: 1,
  connections: 32,
  rivals: sameFramework,
  atOnce: true,
})

const ON_FASTIFY = ['headgate-fastify', 'fastify-readable']

const wide = (title, path, accept, ...others) => ({
  ...long(`10,000 wide rows, ${title}`, path, accept, 'wide'),
  connections: 1,
  names: ['headgate-fastify', 'headgate-express', 'fastify-readable', ...others],
  againstEach: true,
  atOnce: true,
})

function posting(title, size) {
  const body = bodyOf(size)
  const value = () => ({ count: JSON.parse(body).orders.length })
  return { ...short(`A JSON body of ${title}`, '/orders'), accept: '*/*', body, value, names: ON_FASTIFY }
}

export const WORKLOADS = {
  'wide-ndjson': wide('NDJSON', '/wide', NDJSON, 'fastify-grouped'),
  'wide-sse': wide('SSE', '/wide', SSE, 'fastify-grouped', 'fastify-sse'),
  'wide-zod': wide('NDJSON, with a Zod schema', '/zod', NDJSON),
  'wide-csv': wide('CSV, beside csv-stringify', '/csv', CSV),
  'body-1k': posting('1 kB', 1000),
  'body-100k': posting('100 kB', 100_000),
  async: {
    ...short('One wide row from an async handler', '/async?id=7'),
    accept: '*/*',
    value: () => rowsOf('wide')[7],
    names: WITH_VALUES,
  },
  sse: long('10,000 items, SSE', '/items', SSE),
  ndjson: long('10,000 items, NDJSON', '/items', NDJSON),
  'pages-sse': long('10,000 items in pages of 500, SSE', '/pages', SSE),
  'pages-ndjson': long('10,000 items in pages of 500, NDJSON', '/pages', NDJSON),
  ten: { ...short('10 items', '/items?count=10'), atOnce: false, rows: () => rowsOf().slice(0, 10) },
  turn: {
    ...long('One item a turn', '/items', SSE),
    path: '/items?count=250&pace=turn',
    rows: () => rowsOf().slice(0, 250),
    scale: 250,
  },
  value: { ...short('One JSON value', '/value?id=7'), accept: '*/*', value: () => rowsOf()[7], names: WITH_VALUES },
  refusal: {
    ...short('A 400', '/async?id=10000'),
    accept: '*/*',
    status: 400,
    names: ON_FASTIFY,
  },
  fractions: long('10,000 items with a long fraction', '/items', SSE, 'fractions'),
  long: long('10,000 items of 1 kB', '/items', SSE, 'long'),
  unicode: long('10,000 non-ASCII items', '/items', SSE, 'unicode'),
  nested: long('10,000 nested items', '/nested', SSE, 'nested'),
  untyped: long('10,000 items, no item schema', '/untyped', SSE),
}

export function parseItems(text, accept) {
  if (accept === CSV) return parse(text, { columns: true })
  const lines =
    accept === SSE
      ? text
          .split('\n\n')
          .flatMap((event) => (event.includes('event: done') ? [] : (/^data: (.*)/m.exec(event)?.[1] ?? [])))
      : text.trimEnd().split('\n')
  return lines.map((line) => JSON.parse(line))
}

async function verify({ path, accept, rows, value, body, status = 200 }, name, { url }) {
  const post = body && { method: 'POST', body, headers: { 'content-type': 'application/json' } }
  const response = await fetch(url + path, { headers: { accept }, ...post })
  const text = await response.text()
  assert.equal(response.status, status, `${NAMES[name]} answers ${response.status}`)
  if (rows) {
    const asCell = (_key, cell) => (typeof cell === 'object' && cell !== null ? cell : String(cell ?? ''))
    const expected = JSON.parse(JSON.stringify(rows()), accept === CSV ? asCell : undefined)
    assert.deepEqual(parseItems(text, accept), expected, `${NAMES[name]} sends other items`)
  }
  if (value)
    assert.deepEqual(JSON.parse(text), JSON.parse(JSON.stringify(value())), `${NAMES[name]} sends another value`)
}

/**
 * Loads all servers at the same time, on their one core, and gives requests for each second of a server's CPU time. A
 * shared machine changes its speed from second to second, and this way every change hits them all.
 */
export async function atOnce(servers, rounds, load) {
  const samples = Object.fromEntries(Object.keys(servers).map((name) => [name, []]))
  async function measure([name, { memory }]) {
    const before = (await memory()).cpu
    const result = await load(name)
    samples[name].push({ ...result, rate: (1e6 * result.requests) / ((await memory()).cpu - before) })
  }
  for (let round = 0; round < rounds; round++) await Promise.all(Object.entries(servers).map(measure))
  return samples
}

export async function throughput(workload, { names: wanted, rounds, seconds }) {
  const { title, path, accept, scale, rivals } = workload
  const names = wanted.filter(
    (name) => (workload.names?.includes(name) ?? true) && (accept === SSE || !SSE_ONLY.includes(name)),
  )
  const servers = {}
  try {
    for (const name of names) await verify(workload, name, (servers[name] = await startServer(name)))
    const load = (name, duration) => wrk(servers[name].url + path, { ...workload, seconds: duration })
    // A server that shares its core takes long to finish compiling.
    for (const name of names) await load(name, workload.atOnce ? 10 : 3)
    const samples = workload.atOnce
      ? await atOnce(servers, rounds, (name) => load(name, seconds * Math.max(1, names.length - 2)))
      : await interleaved(names, rounds, (name) => load(name, seconds))

    const figures = medians(samples, ({ rate }) => rate * scale)
    const busiest = Math.max(...Object.values(medians(samples, (sample) => sample.load)))
    const fastest = (name) =>
      rivals(name)
        .filter((peer) => peer in figures)
        .toSorted((a, b) => figures[b] - figures[a])[0]
    const each = () => names.filter((name) => !name.startsWith('headgate'))
    print(
      `${title} (wrk used at most ${Math.round(busiest * 100)}% of its core)`,
      figures,
      workload.againstEach ? each : fastest,
    )
  } finally {
    await Promise.all(Object.values(servers).map((server) => server.stop()))
  }
}

/** The same export from three servers at once: with a `sheet` that lists all columns in another order, with a plain one, and with none. */
export async function sheetExport({ rounds, seconds }) {
  const paths = { 'headgate, with columns': '/columns', 'headgate, with a sheet': '/sheet', Without: '/csv' }
  const servers = {}
  try {
    for (const name of Object.keys(paths)) servers[name] = await startServer('headgate-fastify')
    const load = (name) =>
      wrk(`${servers[name].url}${paths[name]}?count=10000&shape=wide`, { accept: CSV, connections: 1, seconds })
    await atOnce(servers, 3, load)
    const figures = medians(await atOnce(servers, rounds, load), ({ rate }) => rate * 10_000)
    print('10,000 wide rows as CSV for de-DE and Europe/Berlin, items/s', figures, (name) =>
      name.endsWith('columns') ? 'headgate, with a sheet' : 'Without',
    )
  } finally {
    await Promise.all(Object.values(servers).map((server) => server.stop()))
  }
}

/** The same routes through `handle` and under a mount, and for a body beside Fastify alone. */
export async function handled({ rounds, seconds }) {
  const pairs = [
    ...['wide-ndjson', 'ten'].flatMap((name) => [
      [name, 'handle-fastify', 'headgate-fastify'],
      [name, 'handle-express', 'headgate-express'],
    ]),
    ['body-1k', 'handle-fastify', 'fastify-readable'],
  ]
  for (const [name, ...contenders] of pairs) {
    const [workload, servers] = [WORKLOADS[name], {}]
    try {
      for (const one of contenders) await verify(workload, one, (servers[one] = await startServer(one)))
      const load = (one) => wrk(servers[one].url + workload.path, { ...workload, seconds })
      await atOnce(servers, 5, load)
      const [ours, theirs] = Object.values(await atOnce(servers, rounds, load))
      const ratio = median(ours.map(({ rate }, round) => rate / theirs[round].rate))
      print(workload.title, { [`handle, against ${NAMES[contenders[1]]}`]: ratio })
    } finally {
      await Promise.all(Object.values(servers).map((server) => server.stop()))
    }
  }
}
