// Sends 100,000 requests with mixed faults, and fails if an ending, a source or memory goes missing.
import { Agent } from 'node:http'
import { Readable } from 'node:stream'
import { Type } from '@sinclair/typebox'
import { HttpError, limiter, memoryStore, route, topic } from 'headgate'
import { pino } from 'pino'
import { connect } from './support/http.js'
import { adapters } from './support/servers.js'
import { untilAborted } from './support/waiting.js'

const REQUESTS = 100_000
const WARM_UP = 5000
const CONCURRENCY = 50
const MAX_GROWTH_MB = 10
const FAULTS = [
  'none',
  'none',
  'refusal',
  'early',
  'late',
  'bad-item',
  'recovered',
  'leave',
  'leave-node',
  'idle',
  'hook',
  'topic',
  'topic',
]
const FORMATS = ['ndjson', 'sse', 'json']

let outcomes = {}
let openSources = 0

async function* source(fault, signal) {
  openSources++
  try {
    if (fault === 'early') throw new HttpError(404, 'Nothing here')
    for (let n = 0; n < 20; n++) yield { n }
    await new Promise(setImmediate)
    if (fault === 'late' || fault === 'recovered') throw new Error('broken')
    if (fault === 'bad-item') yield { n: 0.5 }
    if (fault.startsWith('leave') || fault === 'idle') await untilAborted(signal)
  } finally {
    openSources--
  }
}

// Each request has a key of its own, which must be forgotten, and some wait in line.
const seats = limiter({ max: 20, maxPerKey: 1, waitMs: Infinity, store: memoryStore() })
let keys = 0

const definition = {
  method: 'POST',
  maxOpen: 10 * CONCURRENCY,
  before: (ctx) => seats.enter(ctx, keys++),
  body: Type.Object({ fault: Type.String() }),
  item: Type.Object({ n: Type.Integer() }),
  stream: ({ body: { fault }, signal }) =>
    fault === 'leave-node' ? Readable.from(source(fault, signal)) : source(fault, signal),
  catch: (_error, { body }) => (body.fault === 'recovered' ? [{ n: 20 }] : undefined),
  finally: (_end, { body }) => (body.fault === 'hook' ? Promise.reject(new Error('hook')) : undefined),
}
// Half of its readers share a key, and the others each have their own, which must be forgotten.
const events = topic({ name: 'soak', retainMs: 200 })
async function* following(ctx) {
  const { key } = ctx.params
  openSources++
  try {
    yield* events.follow(ctx, { key, snapshot: () => events.publish('live', { key }).then(() => ['old']) })
  } finally {
    openSources--
  }
}

const options = {
  routes: [
    route({ method: 'GET', path: '/topic/:key', stream: following }),
    route({ ...definition, path: '/' }),
    route({ ...definition, path: '/idle', idleTimeoutMs: 5 }),
  ],
  logger: pino({ level: 'debug' }, { write() {} }),
  onEnd: ({ outcome }) => (outcomes[outcome] = (outcomes[outcome] ?? 0) + 1),
}
const servers = await Promise.all(adapters.map((adapter) => adapter.listen(options)))
const agent = new Agent({ keepAlive: true })

async function request(index) {
  const fault = FAULTS[index % FAULTS.length]
  const url = `http://127.0.0.1:${servers[index % servers.length].http.address().port}`
  const accept = FORMATS[Math.floor(index / servers.length) % FORMATS.length]
  if (fault === 'topic') {
    const reader = connect(url, `/topic/${index % 2 ? index : 'shared'}`, { accept, agent })
    return reader.received('live').then(reader.leave)
  }
  const client = connect(url, fault === 'idle' ? '/idle' : '/', {
    method: 'POST',
    json: { fault: fault === 'refusal' ? 0 : fault },
    accept,
    agent,
  })
  if (fault.startsWith('leave')) await client.opened.then(client.leave)
  await client.finished
}

/** Gives the size of the heap, in MB, once these requests have ended. */
async function heapAfter(count) {
  outcomes = {}
  let next = 0
  const worker = async () => {
    while (next < count) await request(next++)
  }
  await Promise.all(Array.from({ length: CONCURRENCY }, worker))
  await new Promise((resolve) => setTimeout(resolve, 1000))
  globalThis.gc()
  return process.memoryUsage().heapUsed / 1e6
}

const before = await heapAfter(WARM_UP)
const growth = (await heapAfter(REQUESTS)) - before
const endings = Object.values(outcomes).reduce((sum, count) => sum + count)
console.log({ requests: REQUESTS, endings, outcomes, openSources, heapGrowthMB: Number(growth.toFixed(2)) })
if (endings !== REQUESTS || openSources !== 0 || seats.active !== 0 || growth >= MAX_GROWTH_MB) process.exitCode = 1

agent.destroy()
await Promise.all(servers.map((server) => server.close()))
