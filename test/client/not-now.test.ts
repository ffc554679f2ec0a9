import { HttpError } from 'headgate'
import { createClient } from 'headgate/client'
import { describe, expect, it, vi } from 'vitest'
import { skipWaits, streamed } from '../support/client.js'
import { seating } from '../support/seating.js'
import { adapters } from '../support/serve.js'
import { collect, rejection } from '../support/waiting.js'

const SSE = 'text/event-stream'
const whole = () => streamed(SSE, ['data: 2\n\nevent: done\nid: headgate-end\ndata: {}\n\n'])
const dropped = () => streamed(SSE, ['id: 1\ndata: 1\n\n', new Error('socket closed')])
const told = (status, wait, code) => Response.json({ code }, { status, headers: wait ? { 'retry-after': wait } : {} })

/** A client whose `fetch` gives these answers in turn, and whose waits are noted and skipped. */
function answering(...answers) {
  const waits = skipWaits()
  const fetch = vi.fn(async () => answers.shift() ?? Promise.reject(new TypeError('fetch failed')))
  return { api: createClient({ baseUrl: '', fetch }), waits, fetch }
}

describe.each([429, 503])('a %i', (status) => {
  it('in a reconnect is waited out for as long as it says, with jitter', async () => {
    const { api, waits } = answering(dropped(), told(status, '30'), told(status), whole())
    expect([await collect(await api.stream('GET /')), waits]).toEqual([
      [1, 2],
      [100, 45_000, 400],
    ])
  })

  it.each(['GET /', 'POST /'])('at the first %s asks reconnect, and waits', async (key) => {
    const { api, waits } = answering(told(status, '30'), told(status, '2'), whole())
    const reconnect = vi.fn(() => true)
    expect([await collect(await api.stream(key, { reconnect })), waits]).toEqual([[2], [45_000, 3000]])
    expect(reconnect.mock.calls).toMatchObject([
      [{ status, headers: { 'retry-after': '30' } }, 1],
      [{ status }, 2],
    ])
  })

  it.each([undefined, () => false])('at the first request rejects if reconnect is %s', async (reconnect) => {
    const { api, fetch } = answering(told(status, '30'))
    const error = await rejection(api.stream('GET /', { reconnect }))
    expect([error instanceof HttpError, error.status, fetch.mock.calls.length]).toEqual([true, status, 1])
  })
})

it.each([
  ['GET /', 502, undefined, true],
  ['GET /', 503, undefined, true],
  ['GET /', 500, undefined, false],
  ['GET /', 401, undefined, false],
  ['POST /', 503, 'OVERLOADED', true],
  ['POST /', 503, 'STORE_UNAVAILABLE', false],
  ['POST /', 504, undefined, false],
])('a first %s that gets %i %s with no Retry-After is sent again: %s', async (key, status, code, isRepeated) => {
  const { api, fetch } = answering(told(status, undefined, code), whole())
  await api.stream(key, { reconnect: () => true }).then(collect, () => {})
  expect(fetch).toHaveBeenCalledTimes(isRepeated ? 2 : 1)
})

it('the signal ends the wait', async () => {
  const controller = new AbortController()
  const api = createClient({ baseUrl: '', fetch: async () => told(503, '3600') })
  const reconnect = () => Boolean(setTimeout(() => controller.abort('enough')))
  expect(await rejection(api.stream('GET /', { reconnect, signal: controller.signal }))).toBe('enough')
})

it('lastEventId is sent again after a drop that came before any id', async () => {
  const { api, fetch } = answering(streamed(SSE, [new Error('socket closed')]), dropped(), whole())
  await collect(await api.stream('GET /', { lastEventId: 'given' }))
  expect(fetch.mock.calls.map(([, { headers }]) => headers.get('last-event-id'))).toEqual(['given', 'given', '1'])
})

it.each(adapters)('a limiter on $name is waited out', async (adapter) => {
  const server = await seating(adapter, { maxPerKey: 1 })
  const first = await server.sit()
  const reconnect = vi.fn(() => first.end().then(() => true))
  const items = await createClient({ baseUrl: server.url }).stream('GET /', { reconnect })
  expect([(await items.next()).value, reconnect.mock.calls]).toMatchObject([
    'seated',
    [[{ code: 'TOO_MANY_AT_ONCE' }, 1]],
  ])
  await items.return()
})
