import { getEventListeners } from 'node:events'
import { PassThrough } from 'node:stream'
import { catchError, fromCallback, logged } from 'headgate'
import { describe, expect, it, vi } from 'vitest'
import { recordingLogger } from '../support/serve.js'
import { collect, latch, outcome, rejection } from '../support/waiting.js'

const broken = new Error('broken')
const DONE = { done: true, value: undefined }

async function* failsAfterOne() {
  yield 1
  throw broken
}

describe('catchError', () => {
  it.each([
    ['a failed pull', failsAfterOne(), [1, 9]],
    ['a function that throws', () => JSON.parse('{'), [9]],
    ['a function that rejects', () => Promise.reject(broken), [9]],
    ['nothing', [1, 2], [1, 2]],
  ])('goes on from %s', async (_name, source, items) => {
    expect(await collect(catchError(source, async () => [9]))).toEqual(items)
  })

  it.each([
    ['returns nothing', () => {}, [1, { error: broken }]],
    ['is a generator that yields nothing', function* () {}, [1, { error: broken }]],
    ['throws', () => Promise.reject('other'), [1, { error: 'other' }]],
    ['gives a source that fails too', failsAfterOne, [1, 1, { error: broken }]],
    ['returns an empty array', () => [], [1]],
  ])('with a handler that %s', async (_name, handler, seen) => {
    expect(await outcome(catchError(failsAfterOne, handler))).toEqual(seen)
  })

  it('makes its source at the first pull, and not if there is none', async () => {
    const make = vi.fn(() => [1])
    const items = catchError(make, () => {})
    await items.return()
    expect([await items.next(), make.mock.calls]).toEqual([DONE, []])
  })

  it('closes a source that arrives after the consumer has left', async () => {
    const [source, stream] = [latch(), new PassThrough()]
    const items = catchError(
      () => source,
      () => {},
    )
    const pull = items.next()
    await items.return()
    source.open(stream)
    expect([await pull, stream.destroyed]).toEqual([DONE, true])
  })
})

describe.each([
  ['catchError', (source) => catchError(source, () => ['never'])],
  [
    "catchError's fallback",
    (source) =>
      catchError(
        () => Promise.reject(broken),
        () => source,
      ),
  ],
  ['logged', (source) => logged(recordingLogger().logger, 'feed', () => source)],
])('an early exit from %s', (_name, wrap) => {
  it('reaches a source that is waiting', async () => {
    const [subscribed, unsubscribe] = [latch(), vi.fn()]
    const items = wrap(fromCallback(() => (subscribed.open(), unsubscribe)))[Symbol.asyncIterator]()
    const pull = items.next()
    await subscribed
    await items.return()
    expect(unsubscribe).toHaveBeenCalledOnce()
    expect(await pull).toEqual(DONE)
  })
})

describe('fromCallback', () => {
  function subscription(act, options) {
    const unsubscribe = vi.fn()
    const subscribe = vi.fn((emitter) => (act(emitter), unsubscribe))
    return { items: fromCallback(subscribe, options), subscribe, unsubscribe }
  }

  it('subscribes at the first pull, and not if there is none', async () => {
    const { items, subscribe } = subscription(() => {})
    await items.return()
    expect([await items.next(), subscribe.mock.calls]).toEqual([DONE, []])
  })

  it.each([
    ['end', ({ push, end }) => (push(0), push(undefined), end(), push(2), end()), [0, undefined]],
    ['fail', ({ push, fail }) => (push(1), fail(broken), fail('later')), [1, { error: broken }]],
    ['fail with nothing', ({ fail }) => fail(), [{ error: undefined }]],
    ['a later end', ({ push, end }) => setImmediate(() => (push(1), push(2), end())), [1, 2]],
  ])('delivers what was pushed before %s, and unsubscribes once', async (_name, act, seen) => {
    const { items, unsubscribe } = subscription(act)
    expect(await outcome(items)).toEqual(seen)
    expect(await items.return()).toEqual(DONE)
    expect(unsubscribe).toHaveBeenCalledOnce()
  })

  const pushing = (count) => (emitter) => {
    for (let n = 0; n < count; n++) emitter.push(n)
    emitter.end()
  }

  it('fails past 1,024 waiting items, after delivering those', async () => {
    const seen = await outcome(subscription(pushing(1025)).items)
    expect([seen.length, seen.at(-1).error.message]).toEqual([1025, expect.stringContaining('overflow past 1024')])
  })

  it('can drop the oldest instead', async () => {
    expect(await collect(subscription(pushing(8), { capacity: 3, overflow: 'drop-oldest' }).items)).toEqual([5, 6, 7])
  })

  it('answers several waiting pulls in order', async () => {
    const { items } = subscription((emitter) => setImmediate(pushing(2), emitter))
    expect((await Promise.all([items.next(), items.next(), items.next()])).map(({ value }) => value)).toEqual([
      0,
      1,
      undefined,
    ])
  })

  it('fails with the reason of its signal, and leaves no listener on it', async () => {
    const controller = new AbortController()
    const { items, unsubscribe } = subscription(() => {}, { signal: controller.signal })
    const pull = items.next()
    controller.abort('enough')
    expect(await rejection(pull)).toBe('enough')
    expect(unsubscribe).toHaveBeenCalledOnce()
    expect(getEventListeners(controller.signal, 'abort')).toEqual([])

    const late = subscription(() => {}, { signal: controller.signal })
    expect([await outcome(late.items), late.subscribe.mock.calls]).toEqual([[{ error: 'enough' }], []])
  })

  it('waits for an async subscribe before it unsubscribes', async () => {
    const [subscribed, unsubscribe] = [latch(), vi.fn()]
    const items = fromCallback(() => subscribed)
    void items.next()
    const left = items.return()
    subscribed.open(unsubscribe)
    await left
    expect(unsubscribe).toHaveBeenCalledOnce()
  })

  it('loses no error of subscribe or unsubscribe', async () => {
    const rejecting = () => Promise.reject(broken)
    expect(await outcome(fromCallback(rejecting))).toEqual([{ error: broken }])
    expect(await outcome(fromCallback(({ end }) => (end(), rejecting)))).toEqual([{ error: broken }])
    const [{ error }] = await outcome(fromCallback(({ fail }) => (fail('first'), rejecting)))
    expect(error.errors).toEqual(['first', broken])
  })

  it.each([{ capacity: 0 }, { capacity: Infinity }, { overflow: 'drop' }])('refuses the options %o', (options) => {
    expect(() => fromCallback(() => {}, options)).toThrow('fromCallback(): ')
  })
})
