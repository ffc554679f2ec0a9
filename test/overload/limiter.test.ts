import { randomUUID } from 'node:crypto'
import { setTimeout } from 'node:timers/promises'
import { EventSource } from 'eventsource'
import { HttpError, limiter, memoryStore, retry, route } from 'headgate'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { hurryCleanUp } from '../support/clock.js'
import { seating, until } from '../support/seating.js'
import { fastify, mount, serve, ways } from '../support/serve.js'
import { latch, never, rejection } from '../support/waiting.js'

const LIMITS = [
  { options: { max: 1 }, status: 503, code: 'OVERLOADED' },
  { options: { maxPerKey: 1 }, status: 429, code: 'TOO_MANY_AT_ONCE' },
  { options: { max: 1, maxPerKey: 1, waitMs: 10 }, status: 429, code: 'TOO_MANY_AT_ONCE' },
]

/** Takes a seat for a request that is no route's. */
function sitIn(seats, key) {
  const [controller, deferred] = [new AbortController(), []]
  const defer = (cleanUp) => (controller.signal.aborted ? cleanUp() : deferred.push(cleanUp))
  const entering = seats.enter({ signal: controller.signal, defer }, key)
  function leave() {
    controller.abort()
    deferred.pop()?.()
  }
  onTestFinished(leave)
  return Object.assign(
    entering.then(() => 'seated').catch(({ status }) => status),
    { leave },
  )
}

describe.each(ways)('a limiter on $name', (adapter) => {
  describe.each(LIMITS)('past $options', ({ options, status, code }) => {
    it(`refuses with ${status}, as no failure, and serves again when the seat is free`, async () => {
      const caught = vi.fn()
      const server = await seating(adapter, options, { catch: caught })
      const first = await server.sit('a')
      const refusal = await server.ask('a').finished
      expect([refusal.status, refusal.json().code]).toEqual([status, code])
      expect(refusal.headers['retry-after']).toMatch(/^[123]$/)
      expect(await server.ends.at(0)).toMatchObject({ outcome: 'refused', status })
      expect(server.logs.all).toMatchObject([{ level: 30, msg: 'request refused', code }])
      expect([caught.mock.calls, server.errors.all, server.seats.active]).toEqual([[], [], 1])
      await first.end()
      await server.sit('a')
    })

    it('asks an EventSource to come back', async () => {
      const server = await seating(adapter, options)
      await server.sit('a')
      const { status: sent, text } = await server.ask('a', { accept: 'sse' }).finished
      expect([sent, text]).toEqual([200, expect.stringMatching(`^event: failure\nretry: \\d{4}\ndata: .*${code}`)])
      expect([(await server.ends.at(0)).outcome, server.complaints()]).toEqual(['refused', []])
    })

    it.each(['before', 'handler', 'a generator', 'a stream that has opened'])('is a refusal in %s', async (place) => {
      const seats = limiter(options)
      await sitIn(seats)
      const enter = (ctx) => seats.enter(ctx)
      async function* stream(ctx) {
        if (place !== 'a generator') ctx.open()
        yield await enter(ctx)
      }
      const keys = { before: { before: enter, handler: () => 1 }, handler: { handler: enter } }[place] ?? { stream }
      const server = await serve(adapter, keys)
      const response = await server.send()
      expect([response.status, response.text]).toEqual([
        place.includes('opened') ? 200 : status,
        expect.stringContaining(code),
      ])
      expect([(await server.ends.at(0)).outcome, server.complaints(), server.errors.all]).toEqual(['refused', [], []])
    })

    it("leaves an app's own error of that code as it was", async () => {
      const errors = { [code]: { status: 409 } }
      const before = ({ query, error }) => (query.key === 'own' ? Promise.reject(error(code)) : undefined)
      const server = await seating(adapter, options, { errors, before })
      await server.sit('a')
      expect([await server.statusFor('a'), await server.statusFor('own')]).toEqual([status, 409])
    })
  })

  it.each(['leaves', 'times out', 'fails', 'is shut down'])('frees the seat of a request that %s', async (how) => {
    const seats = limiter({ max: 1 })
    const server = await serve(adapter, {
      timeoutMs: how === 'times out' ? 50 : 0,
      async stream(ctx) {
        await seats.enter(ctx)
        ctx.open()
        if (how === 'fails') throw new Error('broken')
        return new ReadableStream({ pull: never })
      },
    })
    const client = server.connect()
    await client.opened
    if (how === 'leaves') client.leave()
    if (how === 'is shut down') void server.close()
    await server.ends.at(0)
    expect([seats.active, await sitIn(seats)]).toEqual([0, 'seated'])
  })

  it('gives a free seat to the key that holds the fewest, and then to the oldest', async () => {
    const server = await seating(adapter, { max: 3, waitMs: Infinity })
    const held = [await server.sit('a'), await server.sit('a'), await server.sit('b')]
    const line = []
    for (const key of 'aabcdc') line.push(await server.queue(key))
    expect([server.seats.active, server.seats.waiting]).toEqual([3, 6])

    for (const [index, leaving] of [held[0], line[3], line[4], line[5], held[2], held[1]].entries()) {
      await leaving.end()
      await server.runs.at(3 + index)
    }
    expect(server.runs.all.slice(3).map(({ tag }) => tag)).toEqual(['c7', 'd8', 'c9', 'a4', 'b6', 'a5'])
  })

  it('lets other keys pass one that waits at its own limit', async () => {
    const server = await seating(adapter, { max: 2, maxPerKey: 1, waitMs: Infinity })
    await server.sit('a')
    await server.queue('a')
    await server.sit('b')
    expect([server.seats.active, server.seats.waiting]).toEqual([2, 1])
  })

  it('forgets a request that leaves the line, with no complaint', async () => {
    const server = await seating(adapter, { max: 1, waitMs: Infinity })
    const [first, gone, next] = [await server.sit(), await server.queue(), await server.queue()]
    gone.leave()
    expect([(await server.ends.at(0)).outcome, server.seats.waiting]).toEqual(['aborted', 1])
    await first.end()
    await next.seated
    expect([server.runs.all.length, server.complaints(), server.errors.all]).toEqual([2, [], []])
  })

  it('forgets one whose timeoutMs ends in the line', async () => {
    const server = await seating(adapter, { max: 1, waitMs: Infinity }, { timeoutMs: 20 })
    await sitIn(server.seats)
    expect([await server.statusFor(), server.seats.waiting]).toEqual([504, 0])
  })

  it('holds the seat of a resumable run while its client is away, and needs none for the resume', async () => {
    const server = await seating(adapter, { max: 1 }, { resumable: true })
    const first = await server.sit('a', { accept: 'sse' })
    await first.received('seated').then(first.leave)
    const [{ id }] = (await first.finished).events()
    expect([await server.statusFor('b'), server.seats.active]).toEqual([503, 1])
    const again = await server.sit('a', { accept: 'sse', headers: { 'last-event-id': id } })
    await first.end()
    expect((await again.finished).events()).toMatchObject([{ event: 'done' }])
    await until(() => server.seats.active === 0)
  })

  it.each([{}, { key: randomUUID }, { key: randomUUID, whenRunning: 'refuse' }])(
    'leaves nothing in the store of a refused run with %o',
    async ({ key, ...more }) => {
      const resumable = key ? { key: () => key(), ...more } : true
      const server = await seating(adapter, { max: 1 }, { resumable }, { store: memoryStore({ maxTotalBytes: 8192 }) })
      await sitIn(server.seats)
      for (let n = 0; n < 20; n++) {
        const { status, headers, json } = await server.ask('a', { accept: 'text/event-stream, */*;q=0.1' }).finished
        expect([status, json().code, 'retry-after' in headers]).toEqual([503, 'OVERLOADED', true])
      }
      expect([(await server.ends.at(19)).outcome, server.complaints()]).toEqual(['refused', []])
    },
  )
})

it('a real EventSource that was refused comes back and is served', async () => {
  const server = await seating(fastify, { maxPerKey: 1 })
  const first = await server.sit()
  const [source, served] = [new EventSource(server.url), latch()]
  onTestFinished(() => source.close())
  source.addEventListener('failure', first.end)
  source.addEventListener('message', ({ data }) => served.open(data))
  expect(await served).toBe('"seated"')
})

it('so does one whose resumable stream had opened while it waited, and it starts anew', async () => {
  const seats = limiter({ max: 1, waitMs: 50 })
  const first = sitIn(seats)
  async function* stream(ctx) {
    yield await seats.enter(ctx).then(() => 'seated')
  }
  const server = await serve(fastify, { resumable: true, openAfterMs: 0, stream })
  const [source, served] = [new EventSource(server.url), latch()]
  onTestFinished(() => source.close())
  source.addEventListener('failure', first.leave)
  source.addEventListener('message', ({ data }) => served.open(data))
  expect([await served, (await server.ends.at(0)).outcome]).toEqual(['"seated"', 'refused'])
})

it('the run that replaces one which is slow to stop waits for its seat and its finally', async () => {
  hurryCleanUp()
  const [seats, steps] = [limiter({ maxPerKey: 1 }), []]
  async function* stream(ctx) {
    await seats.enter(ctx)
    yield steps.push('began')
    await setTimeout(400)
  }
  const resumable = { key: () => 'k', whenRunning: 'replace' }
  const server = await serve(fastify, {
    method: 'POST',
    formats: ['sse'],
    resumable,
    stream,
    finally: () => steps.push('finally'),
  })
  await server.connect('/', { method: 'POST' }).received('data: 1')
  await server.connect('/', { method: 'POST' }).received('data: ')
  expect(steps.slice(0, 3)).toEqual(['began', 'finally', 'began'])
})

it('a refused run does not hide the one before it from attach', async () => {
  const seats = limiter({ max: 1 })
  async function* stream(ctx) {
    yield await seats.enter(ctx).then(() => 'first')
    await never()
  }
  const run = route({ method: 'POST', path: '/', formats: ['sse'], resumable: { key: () => 'k' }, stream })
  const follow = route({ method: 'GET', path: '/', attach: { to: run, key: () => 'k' } })
  const server = await mount(fastify, [run, follow], { logger: false })
  await server.connect('/', { method: 'POST' }).received('first')
  expect((await server.send('/', { method: 'POST' })).status).toBe(503)
  await server.connect('/', { accept: 'sse' }).received('first')
})

it('a request that enters again keeps its one seat', async () => {
  const seats = limiter({ max: 1 })
  const attempt = vi
    .fn()
    .mockRejectedValueOnce(new HttpError(502))
    .mockImplementation(() => seats.active)
  const handler = (ctx) => retry(() => seats.enter({ ...ctx }, 7).then(attempt), { delayMs: 0 })
  const server = await serve(fastify, { before: (ctx) => seats.enter(ctx, '7'), handler })
  expect([(await server.send()).text, seats.active]).toEqual(['1', 0])
})

it('a refusal in catch does not hide the failure before it', async () => {
  const seats = limiter({ max: 1 })
  await sitIn(seats)
  const server = await serve(fastify, { handler: () => JSON.parse('{'), catch: (_error, ctx) => seats.enter(ctx) })
  await server.send()
  expect((await server.ends.at(0)).outcome).toBe('failed')
  expect(server.complaints()).toMatchObject([{ firstErr: { type: 'SyntaxError' } }])
})

describe('the line', () => {
  it('holds a thousand, and one key cannot keep the others out of it', async () => {
    const seats = limiter({ max: 1, waitMs: Infinity })
    const first = sitIn(seats, 'flood')
    await first
    const flood = Array.from({ length: 1001 }, () => sitIn(seats, 'flood'))
    const other = sitIn(seats, 'other')
    expect([await flood[1000], await flood[999], seats.waiting]).toEqual([503, 503, 1000])
    first.leave()
    await flood[0]
    expect(seats.waiting).toBe(999)
    for (const waiter of flood) waiter.leave()
    expect(await other).toBe('seated')
  })

  it('refuses a newcomer when a thousand keys have one each in it', async () => {
    const seats = limiter({ max: 1, waitMs: Infinity })
    const all = Array.from({ length: 1002 }, (_, key) => sitIn(seats, key))
    expect([await all[0], await all[1001], seats.waiting]).toEqual(['seated', 503, 1000])
  })
})

describe('keys', () => {
  it('are one for all who give none, and any text is its own', async () => {
    const seats = limiter({ maxPerKey: 1 })
    const keys = [
      undefined,
      undefined,
      'undefined',
      'null',
      '',
      '__proto__',
      7,
      '7',
      7n,
      '\ud800',
      '\ud801',
      'é'.repeat(1e6),
    ]
    const refused = await Promise.all(keys.map(async (key) => ((await sitIn(seats, key)) === 429 ? [key] : [])))
    expect(refused.flat()).toEqual([undefined, '7', 7n])
  })

  it.each([
    [{ id: 1 }, 'an object'],
    [null, 'null'],
    [Number.NaN, 'a number'],
  ])('may not be %o', async (key, kind) => {
    const error = await rejection(limiter({ max: 1 }).enter({ defer() {} }, key))
    expect(error.message).toBe(`A limiter's key must be a string or a finite number, not ${kind}`)
  })

  it('may not stand in the place of ctx', async () => {
    await expect(limiter({ max: 1 }).enter('tenant')).rejects.toThrow("enter() needs the route's ctx, and then the key")
  })
})

it.each([
  [undefined, 'give max, maxPerKey or both'],
  [{ waitMs: 1 }, 'give max, maxPerKey or both'],
  [{ max: 0 }, 'max must be a whole number from 1'],
  [{ maxPerKey: '2' }, 'maxPerKey must be a whole number from 1'],
  [{ max: 1, waitMs: -1 }, 'waitMs must be a number of milliseconds'],
  [{ max: 1, name: 7 }, 'name must be text'],
  [{ max: 1, store: {} }, 'store must come from memoryStore() or redisStore(client)'],
  [{ max: 1, queue: 5 }, 'unknown key "queue"'],
])('limiter(%o) throws at start-up', (options, message) => {
  expect(() => limiter(options)).toThrow(`limiter(): ${message}`)
})
