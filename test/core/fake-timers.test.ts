import { performance } from 'node:perf_hooks'
import Fastify from 'fastify'
import { route } from 'headgate'
import { headgate } from 'headgate/fastify'
import { afterEach, describe, expect, it, vi } from 'vitest'

afterEach(() => {
  vi.useRealTimers()
  vi.unstubAllGlobals()
})

/** Holds the event loop for longer than a stream may before it steps aside. */
function work() {
  const until = performance.now() + 3
  while (performance.now() < until);
}

/** Asks for a stream as an app's own test would, and gives its status and its lines. */
async function inject(stream, prepare) {
  const app = Fastify()
  await app.register(headgate, { routes: [route({ method: 'GET', path: '/', stream })] })
  await app.ready()
  prepare()
  const { statusCode, body } = await app.inject('/')
  return [statusCode, body.trim().split('\n')]
}

describe("in an app's test that has replaced the globals of time", () => {
  it("a busy stream completes when `performance` is a browser's, which has no nodeTiming", async () => {
    function* busy() {
      for (const item of [1, 2, 3]) yield (work(), item)
    }
    const asInBrowser = () => vi.stubGlobal('performance', { now: () => performance.now() })
    expect(await inject(busy, asInBrowser)).toEqual([200, ['1', '2', '3']])
  })

  it.each([
    ['stands still', work],
    ['is moved on', () => vi.advanceTimersByTime(10)],
  ])('a stream completes under fake timers whose clock %s', async (_name, step) => {
    function* stepping() {
      for (let count = 0; count < 100; count++) yield (step(), count)
    }
    const [status, lines] = await inject(stepping, () => vi.useFakeTimers())
    expect([status, lines.length]).toEqual([200, 100])
  })
})
