import assert from 'node:assert/strict'
import { rowsOf } from './items.js'
import { startServer, wrk } from './processes.js'
import { interleaved, medians, NAMES, print } from './report.js'

const SSE = 'text/event-stream'
const NDJSON = 'application/x-ndjson'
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
})

export const WORKLOADS = {
  sse: long('10,000 items, SSE', '/items', SSE),
  ndjson: long('10,000 items, NDJSON', '/items', NDJSON),
  'pages-sse': long('10,000 items in pages of 500, SSE', '/pages', SSE),
  'pages-ndjson': long('10,000 items in pages of 500, NDJSON', '/pages', NDJSON),
  ten: { ...short('10 items', '/items?count=10'), rows: () => rowsOf().slice(0, 10) },
  turn: {
    ...long('One item a turn', '/items', SSE),
    path: '/items?count=250&pace=turn',
    rows: () => rowsOf().slice(0, 250),
    scale: 250,
  },
  value: { ...short('One JSON value', '/value?id=7'), accept: '*/*', value: () => rowsOf()[7], names: WITH_VALUES },
  refusal: {
    ...short('A 400', '/value?id=10000'),
    accept: '*/*',
    status: 400,
    names: ['headgate-fastify', 'fastify-readable'],
  },
  fractions: long('10,000 items with a long fraction', '/items', SSE, 'fractions'),
  long: long('10,000 items of 1 kB', '/items', SSE, 'long'),
  unicode: long('10,000 non-ASCII items', '/items', SSE, 'unicode'),
  nested: long('10,000 nested items', '/nested', SSE, 'nested'),
  untyped: long('10,000 items, no item schema', '/untyped', SSE),
}

export function parseItems(text, accept) {
  const lines =
    accept === SSE
      ? text
          .split('\n\n')
          .flatMap((event) => (event.includes('event: done') ? [] : (/^data: (.*)/m.exec(event)?.[1] ?? [])))
      : text.trimEnd().split('\n')
  return lines.map((line) => JSON.parse(line))
}

async function verify({ path, accept, rows, value, status = 200 }, name, { url }) {
  const response = await fetch(url + path, { headers: { accept } })
  const text = await response.text()
  assert.equal(response.status, status, `${NAMES[name]} answers ${response.status}`)
  if (rows)
    assert.deepEqual(parseItems(text, accept), JSON.parse(JSON.stringify(rows())), `${NAMES[name]} sends other items`)
  if (value) assert.deepEqual(JSON.parse(text), value(), `${NAMES[name]} sends another value`)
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
    for (const name of names) await load(name, 2)
    const samples = await interleaved(names, rounds, (name) => load(name, seconds))

    const figures = medians(samples, ({ rate }) => rate * scale)
    const busiest = Math.max(...Object.values(medians(samples, (sample) => sample.load)))
    const fastest = (name) =>
      rivals(name)
        .filter((peer) => peer in figures)
        .toSorted((a, b) => figures[b] - figures[a])[0]
    print(`${title} (wrk used at most ${Math.round(busiest * 100)}% of its core)`, figures, fastest)
  } finally {
    await Promise.all(Object.values(servers).map((server) => server.stop()))
  }
}
