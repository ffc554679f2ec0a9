import fc from 'fast-check'
import { createClient } from 'headgate/client'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { bundled, start } from '../support/programs.js'
import { redisServer, startRedis } from '../support/redis.js'
import { collect, outcome } from '../support/waiting.js'

const instance = bundled('test/support/instance.ts')

/** Fastify with ioredis and Express with redis, as two processes on one Redis. */
async function startInstances() {
  const redis = await startRedis()
  const servers = ['ioredis', 'redis'].map((library, index) =>
    start(process.execPath, [instance, String(index), library, redis.url]),
  )
  onTestFinished(() => Promise.all([redis, ...servers].map((program) => program.stop())))
  const urls = await Promise.all(
    servers.map(async (server) => `http://127.0.0.1:${(await server.printed(/^port (\d+)/))[1]}`),
  )
  return { redis, servers, urls }
}

/** A client that goes to the next instance at each connect. Connection `n` breaks after `cuts[n]` bytes. */
function roaming(urls, cuts) {
  const fetcher = vi.fn(async (path, init) => {
    const index = fetcher.mock.calls.length - 1
    const response = await fetch(urls[index % urls.length] + path, init)
    const reader = response.body.getReader()
    let left = cuts[index] ?? Infinity
    async function pull(controller) {
      if (left <= 0) return reader.cancel().then(() => controller.error(new Error('cut')))
      const { done, value } = await reader.read()
      if (done) return controller.close()
      controller.enqueue(value.subarray(0, left))
      left -= value.length
    }
    return new Response(new ReadableStream({ pull }, { highWaterMark: 0 }), response)
  })
  return { api: createClient({ baseUrl: '', fetch: fetcher }), fetcher }
}

const upTo = (count) => [...Array(count).keys()]

describe.skipIf(!redisServer)('two processes on one Redis', () => {
  it('deliver 10,000 items once and in order, over 100 cuts and changes of instance', async () => {
    const { servers, urls } = await startInstances()
    const { api, fetcher } = roaming(
      urls,
      fc.sample(fc.noBias(fc.integer({ min: 40, max: 7000 })), { seed: 20_261_218, numRuns: 100 }),
    )
    const items = await collect(await api.stream('POST /numbers', { body: 10_000 }))
    expect(items.join() === upTo(10_000).join()).toBe(true)
    expect(fetcher).toHaveBeenCalledTimes(101)
    expect(servers.flatMap(({ lines }) => lines.all.slice(1))).toEqual(['source started'])
  })

  it.each([
    ['the producer', ({ servers }) => servers[0], 'STREAM_LOST'],
    ['Redis', ({ redis }) => redis, 'STORE_UNAVAILABLE'],
  ])('give a reader a failure, after items with no gap, when %s is killed', async (_name, victim, code) => {
    const instances = await startInstances()
    const { api, fetcher } = roaming(instances.urls, [1000])
    const items = await api.stream('POST /numbers', { body: 100_000 })
    const seen = []
    while (fetcher.mock.calls.length < 2) seen.push((await items.next()).value)
    await victim(instances).stop()
    seen.push(...(await outcome(items)))
    expect(seen).toMatchObject([...upTo(seen.length - 1), { error: { status: 503, code } }])
  })
})
