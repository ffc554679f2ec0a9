import { get } from 'node:http'
import { setTimeout } from 'node:timers/promises'
import { probing, timeRequest } from './latency.js'
import { withOrders } from './postgres.js'
import { SMALL_HEAP, withServer, wrk } from './processes.js'
import { interleaved, median, medians, print, quantile } from './report.js'

const ROWS = 20_000
const OFFER_SECONDS = 20
const RAMP_MS = 3000
/** A caller who has had no answer for this long leaves. */
const PATIENCE_MS = 15_000
const OTHER_TENANTS = 20

const CONTENDERS = {
  'headgate, with a limiter': { pathOf: (tenant) => `/limited/${tenant}` },
  'Fastify alone': { pathOf: () => '/pg-query-stream' },
  '@fastify/under-pressure': { pathOf: () => '/pg-query-stream', env: { UNDER_PRESSURE: '1' } },
}

/** Gives how long the export took to begin, if it did, and when it was whole. */
function download(url) {
  const began = performance.now()
  return new Promise((resolve) => {
    const request = get(url, { agent: false }, (response) => {
      clearTimeout(patience)
      const waitMs = response.statusCode === 200 ? performance.now() - began : undefined
      response.on('error', () => {}).resume()
      response.on('close', () =>
        resolve({ waitMs, wholeAt: waitMs && response.complete ? performance.now() : undefined }),
      )
    })
    const patience = globalThis.setTimeout(() => request.destroy(), PATIENCE_MS)
    request.on('error', () => request.res ?? resolve({})).on('close', () => clearTimeout(patience))
  })
}

/** Exports a second, with so many callers who each ask again as soon as they have theirs. */
async function rateWith(callers, urlOf) {
  const [began, done] = [performance.now(), []]
  async function caller(_, tenant) {
    while (performance.now() - began < 3000) done.push(await download(urlOf(tenant)))
  }
  await Promise.all(Array.from({ length: callers }, caller))
  return (1000 * done.filter(({ wholeAt }) => wholeAt).length) / (performance.now() - began)
}

/** Offers exports at an even rate, whatever becomes of them. */
async function offer(rate, urlOf) {
  const [began, asked] = [performance.now(), []]
  for (let n = 0; n < rate * OFFER_SECONDS; n++) {
    await setTimeout(Math.max(began + (1000 * n) / rate - performance.now(), 0))
    const tenant = n % 10 === 9 ? `other${Math.floor(n / 10) % OTHER_TENANTS}` : 'large'
    asked.push(download(urlOf(tenant)).then((result) => ({ ...result, isOther: tenant !== 'large' })))
  }
  const endedAt = performance.now()
  const results = await Promise.all(asked)
  // From when exports have begun to end, so that those under way at the two edges cancel out.
  const from = began + RAMP_MS
  const whole = results.filter(({ wholeAt }) => wholeAt > from && wholeAt <= endedAt)
  const waitsOf = (some) => some.flatMap(({ waitMs }) => waitMs ?? [])
  const [others, large] = [true, false].map((kind) => results.filter(({ isOther }) => isOther === kind))
  return {
    rows: (1000 * ROWS * whole.length) / (endedAt - from),
    othersServed: (100 * waitsOf(others).length) / others.length,
    othersWait: median(waitsOf(others)) ?? Number.NaN,
    largeWait: median(waitsOf(large)) ?? Number.NaN,
  }
}

const onNewConnections = (url) => ({ url, keepAlive: false, everyMs: 20 })

/** The first turn warms the server up. */
async function bestRate(urlOf) {
  await rateWith(2, urlOf)
  return Math.max(await rateWith(2, urlOf), await rateWith(8, urlOf))
}

/** Each contender is offered ten times its own best rate. That of `under-pressure` is taken without it. */
export function overload({ rounds }) {
  return withOrders(ROWS, async (DATABASE_URL) => {
    const samples = await interleaved(Object.keys(CONTENDERS), Math.min(rounds, 3), async (name) => {
      const { pathOf, env } = CONTENDERS[name]
      const serving = (more, use) =>
        withServer('postgres', ({ url }) => use((tenant) => url + pathOf(tenant), url), {
          DATABASE_URL,
          ...SMALL_HEAP,
          ...more,
        })
      const bestWithout = env && (await serving({}, bestRate))
      return serving(env, async (urlOf, url) => {
        const best = bestWithout ? await rateWith(1, urlOf).then(() => bestWithout) : await bestRate(urlOf)
        const result = await probing(onNewConnections(`${url}/health`), () => offer(10 * best, urlOf))
        return { ...result, ofBest: result.rows / (best * ROWS) }
      })
    })
    const titles = {
      rows: 'Offered ten times the exports that it can serve: rows a second in whole exports',
      ofBest: 'That, as a share of its best rate',
      othersServed: "The other tenants' exports that were served, %",
      othersWait: 'Their median wait, ms',
      largeWait: "That of the large tenant's, ms",
      other: 'p99 of a health check on a new connection, ms',
    }
    for (const [key, title] of Object.entries(titles))
      print(
        title,
        medians(samples, (sample) => sample[key]),
      )
  })
}

export async function crowd({ rounds, seconds }) {
  const samples = await interleaved(['headgate-fastify', 'headgate-express'], rounds, (name) =>
    withServer(
      name,
      async ({ url }) => {
        // These outlast the measurement, and still end.
        const load = { accept: 'application/x-ndjson', connections: 200, seconds: 2 * seconds + 5 }
        const exports = wrk(`${url}/wide?count=100000000&shape=wide`, load)
        await setTimeout(3000)
        const health = `${url}/value?id=7`
        const result = await probing(onNewConnections(health), () => setTimeout(2000 * seconds))
        const burst = await Promise.all(Array.from({ length: 50 }, () => timeRequest(health, false)))
        await exports
        return { ...result, burst: quantile(burst, 1) }
      },
      SMALL_HEAP,
    ),
  )
  print(
    'Beside 200 fast exports: p99 of a health check on a new connection, ms',
    medians(samples, ({ other }) => other),
  )
  print(
    'The last answer to 50 new connections at once, ms',
    medians(samples, ({ burst }) => burst),
  )
}
