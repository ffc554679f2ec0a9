import { describe, expect, it, onTestFinished } from 'vitest'
import { FRAMEWORKS, startExample } from '../support/example.js'
import { connect, send } from '../support/http.js'
import { redisServer, sharedRedis } from '../support/redis.js'

const redis = sharedRedis()

describe.skipIf(!redisServer)('the example on Fastify and on Express, with one Redis', () => {
  it('shares its feed, its reports, its answers and its limit on exports', async () => {
    const [one, other] = await Promise.all(FRAMEWORKS.map(({ args }) => startExample(args, { REDIS_URL: redis.url })))
    onTestFinished(() => Promise.all([one.stop(), other.stop()]))

    const feed = connect(other.url, '/api/orders/live')
    await feed.received('.0\n\n')
    const file = {
      method: 'POST',
      headers: { 'content-type': 'text/csv' },
      body: 'customerId,product,totalCents\n1,Far valve,5\n',
    }
    expect((await send(one.url, '/api/orders/import', file)).status).toBe(201)
    await feed.received('Far valve')
    feed.leave()

    const report = connect(one.url, '/api/reports', { method: 'POST' })
    await report.received('"week":2,')
    report.leave()
    const before = (await report.finished).events().filter(({ data }) => data.week)
    const rest = await send(other.url, '/api/reports', {
      method: 'POST',
      headers: { 'last-event-id': before.at(-1).id },
    })
    expect([...before, ...rest.events()].flatMap(({ data }) => data.week ?? [])).toEqual(
      Array.from({ length: 40 }, (_, index) => index + 1),
    )

    const asked = connect(other.url, '/api/chat', { method: 'POST', json: { id: 'shared' } })
    await asked.received('script')
    expect((await send(one.url, '/api/chat/shared/stream')).text).toMatch(/"I ".*"whole. ".*\[DONE]/s)

    const paused = Array.from({ length: 4 }, () => connect(one.url, '/api/orders/export', { accept: 'sse' }))
    await Promise.all(paused.map(async ({ opened }) => (await opened).pause()))
    expect((await send(other.url, '/api/orders/export')).status).toBe(429)
    for (const { leave } of paused) leave()
  })
})
