import assert from 'node:assert/strict'
import { EventEmitter, once } from 'node:events'
import { describe, it, type TestContext } from 'node:test'
import { defer, finalize, of } from 'rxjs'
import type { OrdersService } from '../src/orders/orders.service.js'
import { answerOf, messagesOf, rowsOf, start } from './client.js'

const VALVES = { product: 'valve', quantity: 2 }
const PLACED = { id: 41, shop: 'north', clerk: 'Ada', cents: 500, ...VALVES }
const options = { timeout: 30_000 }

/** Counts the subscribers of the service's Observable, and lets a test wait for a count. */
function watchSubscribers(t: TestContext, orders: OrdersService) {
  const changes = new EventEmitter()
  const placedIn = orders.placedIn.bind(orders)
  let count = 0
  const add = (step: number) => changes.emit('change', (count += step))
  t.mock.method(orders, 'placedIn', (shop: string) =>
    defer(() => {
      add(1)
      return placedIn(shop).pipe(finalize(() => add(-1)))
    }),
  )
  return {
    count: () => count,
    async reach(wanted: number) {
      while (count !== wanted) await once(changes, 'change')
    },
  }
}

for (const platform of ['express', 'fastify'] as const) {
  describe(`the global guard on ${platform}`, options, () => {
    it('refuses a stranger at every route', async (t) => {
      const { stranger } = await start(t, platform)
      for (const response of [await stranger('', VALVES), await stranger('/export'), await stranger('/live')]) {
        assert.deepEqual(await answerOf(response), [401, { failed: 'Log in first' }])
      }
    })

    it("reads a method's role", async (t) => {
      const { bob } = await start(t, platform)
      assert.deepEqual(await answerOf(await bob('', VALVES)), [403, { failed: 'Only for a clerk' }])
    })
  })

  describe(`placing an order on ${platform}`, options, () => {
    it("places it for the guard's user", async (t) => {
      const { ada } = await start(t, platform)
      assert.deepEqual(await answerOf(await ada('', VALVES)), [201, PLACED])
    })

    it('takes only the declared fields', async (t) => {
      const { ada } = await start(t, platform)
      assert.deepEqual(await answerOf(await ada('', { ...VALVES, cents: 1, shop: 'south' })), [201, PLACED])
    })

    it("gives the service's errors to the filter", async (t) => {
      const { ada, orders } = await start(t, platform)
      assert.deepEqual(await answerOf(await ada('', { ...VALVES, product: 'hat' })), [
        404,
        { failed: 'No product hat' },
      ])
      t.mock.method(orders, 'place', () => Promise.reject(new Error('Deadlock')))
      assert.deepEqual(await answerOf(await ada('', VALVES)), [500, { failed: 'Something went wrong' }])
    })

    it('gives a 400, whose body is all that the move changes', async (t) => {
      const { ada } = await start(t, platform)
      const response = await ada('', { ...VALVES, quantity: 0 })
      assert.equal(response.status, 400)
      assert.match(await response.text(), process.env.ROUTES === 'moved' ? /"code":"INVALID_REQUEST"/ : /^{"failed":/)
    })
  })

  describe(`the export on ${platform}`, options, () => {
    it("has the orders of the user's shop, and the header of its decorator", async (t) => {
      const { ada } = await start(t, platform)
      await ada('', VALVES)
      const response = await ada('/export?product=valve')
      assert.match(response.headers.get('content-type')!, /^application\/x-ndjson/)
      assert.equal(response.headers.get('x-robots-tag'), 'noindex')
      assert.deepEqual(await rowsOf(response), [PLACED])
    })

    it("gives the service's 404 to the filter", async (t) => {
      const { ada } = await start(t, platform)
      assert.deepEqual(await answerOf(await ada('/export?product=hat')), [404, { failed: 'No product hat' }])
    })

    it('gives each of 300 callers at once the orders of their own shop', async (t) => {
      const { ada, bob } = await start(t, platform)
      await Promise.all(
        Array.from({ length: 300 }, async (_, index) => {
          const [caller, own] = index % 2 ? [ada, 'north'] : [bob, 'south']
          const rows = await rowsOf(await caller('/export'))
          assert.deepEqual(
            rows.map(({ shop }) => shop),
            Array(20).fill(own),
          )
        }),
      )
    })
  })

  describe(`the live feed on ${platform}`, options, () => {
    it('gives 300 readers at once what the Observable emits, and unsubscribes as they leave', async (t) => {
      const { ada, orders } = await start(t, platform)
      const subscribers = watchSubscribers(t, orders)
      const responses = Promise.all(Array.from({ length: 300 }, () => ada('/live')))
      await subscribers.reach(300)
      await ada('', VALVES)
      for (const response of await responses) {
        const messages = messagesOf(response)
        assert.deepEqual((await messages.next()).value, PLACED)
        await messages.return()
      }
      await subscribers.reach(0)
    })

    it('ends when the Observable completes', async (t) => {
      const { ada, orders } = await start(t, platform)
      t.mock.method(orders, 'placedIn', () => of(PLACED, PLACED))
      const seen = []
      for await (const message of messagesOf(await ada('/live'))) seen.push(message)
      assert.deepEqual(seen, [PLACED, PLACED])
    })

    it('ends when the app closes', async (t) => {
      const { app, ada, orders } = await start(t, platform)
      const subscribers = watchSubscribers(t, orders)
      const response = ada('/live')
      await subscribers.reach(1)
      await ada('', VALVES)
      const messages = messagesOf(await response)
      await messages.next()
      const [{ done }] = await Promise.all([messages.next(), app.close()])
      assert.equal(done, true)
      assert.equal(subscribers.count(), 0)
    })
  })
}
