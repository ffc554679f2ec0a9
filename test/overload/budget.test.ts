import { performance } from 'node:perf_hooks'
import { setImmediate } from 'node:timers/promises'
import { Type } from '@sinclair/typebox'
import { route, upload } from 'headgate'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { adapters, mount } from '../support/serve.js'
import { Journal, latch } from '../support/waiting.js'

/** A clock that only `spend` moves, with what was spent in each turn of the event loop. */
function workClock() {
  const state = { now: performance.now(), turns: [0], isOver: false }
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => state.now)
  onTestFinished(() => {
    state.isOver = true
    clock.mockRestore()
  })
  void (async () => {
    while (!state.isOver) state.turns.push(await setImmediate(0))
  })()
  function spend(ms) {
    state.now += ms
    state.turns[state.turns.length - 1] += ms
  }
  const after = async (count) => {
    for (const end = state.turns.length + count; state.turns.length < end;) await setImmediate()
  }
  return { spend, turns: state.turns, after }
}

describe.each(adapters)('the budget of a turn on $name', (adapter) => {
  const STREAMS = 20

  /** Streams that never wait. The items of every other one take five times as long. */
  async function crowded(...others) {
    const { spend, turns, after } = workClock()
    const [used, go] = [new Journal(), latch()]
    async function* stream() {
      const own = { ms: 0, step: used.all.length % 2 ? 0.5 : 0.1 }
      used.add(own)
      await go
      for (;;) {
        spend(own.step)
        own.ms += own.step
        yield 1
      }
    }
    const server = await mount(adapter, [
      route({ method: 'GET', path: '/', stream }),
      ...others.map((make) => make(spend)),
    ])
    const clients = Array.from({ length: STREAMS }, () => server.connect())
    onTestFinished(() => clients.forEach(({ leave }) => leave()))
    await used.at(STREAMS - 1)
    go.open()
    await after(2 * STREAMS)
    return { server, used: used.all, turns, after }
  }

  it('is one for all streams, in shares of equal time', async () => {
    const { used, turns, after } = await crowded()
    const from = turns.length
    await after(20 * STREAMS)
    expect(Math.max(...turns.slice(from))).toBeLessThan(2)
    const shares = used.map(({ ms }) => ms)
    expect(Math.min(...shares) / Math.max(...shares)).toBeGreaterThan(0.85)
  })

  it('lets a short stream go ahead of the long ones, and a slow one never wait', async () => {
    const [short, tokens] = [[], []]
    const { server, turns } = await crowded(
      (spend) =>
        route({
          method: 'GET',
          path: '/short',
          *stream() {
            for (let n = 0; n < 5; n++) yield short.push((spend(0.15), turns.length))
          },
        }),
      () =>
        route({
          method: 'GET',
          path: '/tokens',
          async *stream() {
            for (let n = 0; n < 100; n++) yield tokens.push(await setImmediate().then(() => turns.length))
          },
        }),
    )
    await Promise.all([server.send('/short'), server.send('/tokens')])
    expect(short.at(-1) - short[0]).toBeLessThan(STREAMS / 4)
    expect(tokens.at(-1) - tokens[0]).toBe(99)
  })

  it('is shared by uploads whose bytes arrive in one turn', async () => {
    const { spend, turns } = workClock()
    const Costly = Type.Transform(Type.Integer())
      .Decode((value) => (spend(1), value))
      .Encode(Number)
    const begun = new Journal()
    async function handler({ body }) {
      for await (const item of body) begun.add(item)
    }
    const server = await mount(adapter, [route({ method: 'POST', path: '/', body: upload(Costly), handler })])
    const init = { method: 'POST', headers: { 'content-type': 'application/x-ndjson' }, body: null }
    const clients = Array.from({ length: STREAMS }, () => server.connect('/', init))
    for (const { request } of clients) request.write('1\n2\n')
    await begun.at(2 * STREAMS - 1)
    const from = turns.length
    for (const { request } of clients) request.end('3\n')
    await Promise.all(clients.map(({ finished }) => finished))
    expect([begun.all.length, Math.max(...turns.slice(from)) <= 4]).toEqual([3 * STREAMS, true])
  })
})
