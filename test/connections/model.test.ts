import { getEventListeners } from 'node:events'
import { Readable } from 'node:stream'
import fc from 'fast-check'
import { memoryStore, route } from 'headgate'
import { expect, it, onTestFinished, vi } from 'vitest'
import { connect, readAs } from '../support/http.js'
import { seeded } from '../support/seeded.js'
import { adapters, recordingLogger } from '../support/serve.js'
import { Journal, untilAborted } from '../support/waiting.js'

const HOOKS = ['finally', 'mapError', 'onError', 'onEnd']
const SOURCES = {
  generator: (items) => items,
  node: (items) => Readable.from(items),
  web: (items) => ReadableStream.from(items),
}

const steps = fc.array(
  fc.oneof(
    { weight: 4, arbitrary: fc.constantFrom('yield', 'flood', 'wait') },
    { weight: 1, arbitrary: fc.constantFrom('throw', 'bad item', 'stall', 'open', 'disconnect', 'pause', 'shutdown') },
  ),
  { maxLength: 8 },
)
const scenarios = fc.record({
  accept: fc.constantFrom('ndjson', 'sse', 'json'),
  kind: fc.constantFrom(...Object.keys(SOURCES)),
  script: steps,
  fallback: fc.option(steps),
  resumable: fc.boolean(),
  throwing: fc.subarray(HOOKS),
  limit: fc.constantFrom('timeoutMs', 'idleTimeoutMs'),
})

/** Plays one scenario on a server of its own, and reports what the route, the hooks and the client saw. */
async function play(adapter, { accept, kind, script, fallback, throwing, limit, resumable }) {
  const seen = { ends: new Journal(), finals: [], open: 0, yielded: 0, exhausted: false }
  const hook = (name, record) => (value) => {
    record?.(value)
    if (throwing.includes(name)) throw new Error(name)
  }

  async function* perform(actions, { signal, open }) {
    seen.open++
    seen.signal = signal
    try {
      for (const action of actions) {
        if (action === 'yield') yield { n: seen.yielded++ }
        if (action === 'flood') yield { n: seen.yielded++, padding: ' '.repeat(300_000) }
        if (action === 'bad item') yield { n: 1n }
        if (action === 'throw') throw new Error('broken')
        if (action === 'wait') await new Promise(setImmediate)
        if (action === 'stall') await untilAborted(signal)
        if (action === 'open') open()
        if (action === 'disconnect') client.leave()
        if (action === 'pause') void client.opened.then((response) => response.pause())
        if (action === 'shutdown') seen.closed ??= server.close()
      }
      seen.exhausted = true
    } finally {
      seen.open--
    }
  }

  const definition = {
    resumable,
    stream: (ctx) => SOURCES[kind](perform(script, ctx)),
    catch: (_error, ctx) => (fallback ? perform(fallback, ctx) : undefined),
    finally: hook('finally', (end) => seen.finals.push({ end, open: seen.open })),
  }
  const server = await adapter.listen({
    routes: [route({ method: 'GET', path: '/', ...definition })],
    logger: recordingLogger().logger,
    store: memoryStore({ maxStreamBytes: 700_000 }),
    [limit]: 30,
    stallTimeoutMs: 30,
    heartbeatMs: 5,
    shutdownGraceMs: 5,
    mapError: hook('mapError'),
    onError: hook('onError'),
    onEnd: hook('onEnd', (end) => seen.ends.add(end)),
  })
  const client = connect(`http://127.0.0.1:${server.http.address().port}`, '/', { accept })
  await seen.ends.at(0)
  void client.opened.then((response) => response.resume())
  const response = await client.finished
  await (seen.closed ?? server.close())
  return { ...seen, response }
}

/** The items that arrived whole. A connection that was cut may end within one. */
function itemsIn({ text }) {
  return Array.from(text.matchAll(/\{"n":(\d+)/g), ([, n]) => Number(n))
}

/** Without source maps, which would take most of this test's time. */
function callerFiles() {
  const { prepareStackTrace } = Error
  Error.prepareStackTrace = (_error, sites) => sites.map((site) => site.getFileName())
  const { stack } = new Error()
  Error.prepareStackTrace = prepareStackTrace
  return stack
}

/** Gives a function that lists the timers of headgate that are still set. */
function watchTimers() {
  const timers = []
  for (const name of ['setTimeout', 'setInterval']) {
    const original = globalThis[name]
    vi.spyOn(globalThis, name).mockImplementation((...args) => {
      const timer = original(...args)
      const callers = callerFiles().filter((file) => /(?<!node_modules\/.*)\/(src|dist|test)\//.test(file))
      if (/\/(src\/core|dist\/parts)\//.test(callers[2])) timers.push(timer)
      return timer
    })
  }
  onTestFinished(() => vi.restoreAllMocks())
  return { all: timers, running: () => timers.filter((timer) => !timer._destroyed && timer.hasRef()) }
}

// An unhandled rejection fails the whole run, so it needs no assertion here.
it.each(adapters)('any order of events ends a request once and cleanly on $name', async (adapter) => {
  const timers = watchTimers()
  const outcomes = new Set()
  await fc.assert(
    fc.asyncProperty(scenarios, async (scenario) => {
      const { ends, finals, open, yielded, exhausted, signal, response } = await play(adapter, scenario)
      const [end] = ends.all
      outcomes.add(end.outcome)

      expect(ends.all).toHaveLength(1)
      expect(finals).toMatchObject([{ open: 0 }])
      // The source of a resumable stream has an ending of its own.
      expect(finals[0].end === end || scenario.resumable).toBe(true)
      expect(open).toBe(0)
      expect(timers.running()).toEqual([])
      expect(signal ? getEventListeners(signal, 'abort') : []).toEqual([])

      const items = itemsIn(response)
      expect(items).toEqual(items.toSorted((a, b) => a - b))
      expect(new Set(items).size).toBe(items.length)
      const looksWhole = response.status === 200 && response.complete && readAs(scenario.accept, response).whole
      const isWhole = end.outcome === 'completed' || end.outcome === 'recovered'
      const left = [...scenario.script, ...(scenario.fallback ?? [])].includes('disconnect')
      expect(!looksWhole || (exhausted && end.outcome !== 'failed' && items.length === end.items)).toBe(true)
      expect(!isWhole || left || looksWhole).toBe(true)
      expect(end.outcome !== 'completed' || end.items === yielded).toBe(true)
    }),
    seeded(200),
  )
  expect(outcomes).toEqual(new Set(['completed', 'recovered', 'failed', 'aborted']))
  expect(timers.all.length).toBeGreaterThan(0)
})
