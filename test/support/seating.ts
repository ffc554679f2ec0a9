import { randomUUID } from 'node:crypto'
import { limiter, route } from 'headgate'
import { expect, vi } from 'vitest'
import { mount } from './serve.js'
import { Journal, latch, untilAborted } from './waiting.js'

export const until = (condition) => vi.waitUntil(condition, { timeout: 60_000, interval: 5 })

/** An instance whose route takes a seat for `?key`, and holds it until its client leaves or the test ends the run. */
export async function seating(adapter, options, definition = {}, mounting = {}) {
  const seats = limiter(options)
  const runs = new Journal()
  async function* held(run, signal) {
    yield 'seated'
    await Promise.race([run.ended, untilAborted(signal)])
  }
  async function stream(ctx) {
    await seats.enter(ctx, ctx.query.key)
    const run = { ...ctx.query, ended: latch() }
    runs.add(run)
    return held(run, ctx.signal)
  }
  const query = { type: 'object', properties: { key: { type: 'string' }, tag: { type: 'string' } } }
  const server = await mount(adapter, [route({ method: 'GET', path: '/', query, stream, ...definition })], mounting)

  let asked = 0
  function ask(key, init) {
    const tag = `${key}${++asked}`
    const client = server.connect(`/?${new URLSearchParams({ ...(key && { key }), tag })}`, init)
    const seated = runs.find((run) => run.tag === tag)
    /** Ends its run, and waits for its response. */
    const end = () => seated.then((run) => run.ended.open()).then(() => client.finished)
    return { ...client, tag, seated, end }
  }
  /** Resolves once the request has its seat. */
  async function sit(key, init) {
    const client = ask(key, init)
    expect((await client.opened).statusCode).toBe(200)
    return client
  }
  /** Resolves once the request is in the line. */
  async function queue(key, init) {
    const { waiting } = seats
    const client = ask(key, init)
    await until(() => seats.waiting > waiting)
    return client
  }
  const statusFor = async (key) => (await ask(key).opened).statusCode
  return { ...server, seats, runs, ask, sit, queue, statusFor }
}

/** An instance for each store, all with one limiter. */
export function seatingOn(adapter, stores, options) {
  const name = randomUUID()
  return Promise.all(stores.map((store) => seating(adapter, { name, store, ...options })))
}

/** A key's seats count on both instances, and one that comes free goes to a request that waits on the other. */
export async function expectSharedSeats(adapter, stores) {
  const [one, other] = await seatingOn(adapter, stores, { maxPerKey: 2, waitMs: Infinity })
  const held = [await one.sit('a'), await other.sit('a'), await other.sit('b')]
  const waiter = await other.queue('a')
  expect(other.runs.all).toHaveLength(2)
  await held[0].end()
  await waiter.seated
  await Promise.all([...held, waiter].map(({ end }) => end()))
  await Promise.all([one.ends.at(0), other.ends.at(2)])
  expect([...one.complaints(), ...other.complaints()]).toEqual([])
}
