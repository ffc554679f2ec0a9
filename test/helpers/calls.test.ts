import { Readable } from 'node:stream'
import { ArgumentError, attempt, guarded, HttpError, logged, retry } from 'headgate'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { recordingLogger } from '../support/serve.js'
import { collect, rejection } from '../support/waiting.js'

const broken = new Error('broken', { cause: new Error('root') })
function explode() {
  throw broken
}

describe('guarded', () => {
  const positive = (n) => {
    if (n < 1) throw new ArgumentError('n', 'must be at least 1')
  }

  it('throws at the call, before the body is entered', () => {
    const body = vi.fn(async function* () {})
    expect(() => guarded(positive, body)(0)).toThrow(ArgumentError)
    expect(body).not.toHaveBeenCalled()
  })

  it('passes this and the arguments to both functions', async () => {
    const check = vi.fn()
    const counter = {
      base: 10,
      add: guarded(check, async function (a, b) {
        return this.base + a + b
      }),
    }
    expect(await counter.add(1, 2)).toBe(13)
    expect([check.mock.contexts, check.mock.calls]).toEqual([[counter], [[1, 2]]])
  })

  it('refuses a check that is async, or turns out to be', () => {
    const body = vi.fn()
    expect(() => guarded(async () => {}, body)).toThrow('check must be synchronous')
    expect(guarded(() => Promise.reject(broken), body)).toThrow('check must be synchronous')
    expect(body).not.toHaveBeenCalled()
  })
})

describe('attempt', () => {
  it('is synchronous for a synchronous function', () => {
    expect([attempt(() => 0), attempt(explode)]).toEqual([
      { ok: true, value: 0 },
      { ok: false, error: broken },
    ])
  })

  it('treats a rejection alike', async () => {
    expect(await attempt(async () => 0)).toEqual({ ok: true, value: 0 })
    expect(await attempt(() => Promise.reject(undefined))).toEqual({ ok: false, error: undefined })
  })

  it('rethrows a class that is not listed', async () => {
    expect(attempt(() => JSON.parse('{'), RangeError, SyntaxError).error).toBeInstanceOf(SyntaxError)
    expect(() => attempt(explode, RangeError)).toThrow(broken)
    expect(await rejection(attempt(async () => explode(), RangeError))).toBe(broken)
  })

  it('rethrows an abort, unless its class is listed', () => {
    const abort = () => AbortSignal.abort().throwIfAborted()
    expect(() => attempt(abort)).toThrow('aborted')
    expect(attempt(abort, DOMException).ok).toBe(false)
  })
})

describe('logged', () => {
  function* failing() {
    yield 1
    explode()
  }
  async function* failingLater() {
    yield* failing()
  }

  it.each([
    ['a throw', explode],
    ['a rejection', async () => explode()],
    ['a generator', failing],
    ['an async generator', failingLater],
    ['a promise of one', async () => failingLater()],
    ['a Node stream', () => Readable.from(failingLater())],
    ['a web stream', () => ReadableStream.from(failingLater())],
  ])('logs %s in full, once however deeply nested, and rethrows it', async (_name, fn) => {
    const { logs, logger } = recordingLogger()
    const consume = async () => collect(await logged(logger, 'outer', () => logged(logger, 'inner', fn)))
    expect(await rejection(logged(logger, 'outermost', consume))).toBe(broken)
    expect(logs.all).toMatchObject([
      { level: 50, label: 'inner', msg: 'inner failed', err: { message: 'broken', cause: { message: 'root' } } },
    ])
  })

  it.each([broken, 'text', undefined])('logs %s again when it is thrown anew', async (error) => {
    const { logs, logger } = recordingLogger()
    const nested = () => logged(logger, 'outer', () => logged(logger, 'inner', () => Promise.reject(error)))
    await rejection(nested())
    await rejection(nested())
    expect(logs.all.map(({ label }) => label)).toEqual(['inner', 'inner'])
  })

  it('logs an abort at info', () => {
    const { logs, logger } = recordingLogger()
    expect(() => logged(logger, 'wait', () => AbortSignal.abort().throwIfAborted())).toThrow('aborted')
    expect(logs.all).toMatchObject([{ level: 30 }])
  })

  it('keeps a value as it is, and the methods of an iterable', async () => {
    class Cursor {
      #rows = [1, 2]
      count() {
        return this.#rows.length
      }
      async *[Symbol.asyncIterator]() {
        yield* this.#rows
      }
    }
    const { logs, logger } = recordingLogger()
    const rows = [1]
    expect(logged(logger, 'rows', () => rows)).toBe(rows)
    const cursor = logged(logger, 'cursor', () => new Cursor())
    expect([cursor instanceof Cursor, cursor.count(), await collect(cursor), logs.all]).toEqual([true, 2, [1, 2], []])
  })
})

describe('retry', () => {
  const quickly = { delayMs: 0 }

  it('tries again after a throw or a rejection', async () => {
    const fn = vi
      .fn(() => 'done')
      .mockImplementationOnce(explode)
      .mockRejectedValueOnce(broken)
    expect(await retry(fn, quickly)).toBe('done')
  })

  it('throws the last error itself', async () => {
    const errors = [new Error('1'), new Error('2'), broken, new Error('4')]
    expect(await rejection(retry(() => Promise.reject(errors.shift()), quickly))).toBe(broken)
  })

  it.each([
    ['an abort', AbortSignal.abort().reason, () => true, 1],
    [
      'an attempt that timed out',
      new DOMException('', { name: 'AbortError', cause: { name: 'TimeoutError' } }),
      undefined,
      4,
    ],
    ['a 4xx', new HttpError(429), () => true, 1],
    ['what when declines', broken, async () => false, 1],
    ['a 5xx', new HttpError(503), undefined, 4],
  ])('meets %s', async (_name, error, when, calls) => {
    const fn = vi.fn().mockRejectedValue(error)
    expect(await rejection(retry(fn, { ...quickly, attempts: 4, when }))).toBe(error)
    expect(fn).toHaveBeenCalledTimes(calls)
  })

  it('doubles its wait, up to 30 s, with jitter', async () => {
    const waits = []
    const { setTimeout } = globalThis
    vi.spyOn(globalThis, 'setTimeout').mockImplementation((callback, ms) => (waits.push(ms), setTimeout(callback, 0)))
    vi.spyOn(Math, 'random').mockReturnValue(1).mockReturnValueOnce(0)
    onTestFinished(() => vi.restoreAllMocks())
    await rejection(retry(explode, { attempts: 5, delayMs: 5000 }))
    expect(waits).toEqual([2500, 10_000, 20_000, 30_000])
  })

  it('stops waiting when its signal aborts, and does not begin if it has', async () => {
    const [controller, fn] = [new AbortController(), vi.fn(explode)]
    const options = { delayMs: 600_000, signal: controller.signal }
    setImmediate(() => controller.abort('enough'))
    expect(await rejection(retry(fn, options))).toBe('enough')
    expect(await rejection(retry(fn, options))).toBe('enough')
    expect(fn).toHaveBeenCalledOnce()
  })

  it('retries a generator until its first item, and no later', async () => {
    let calls = 0
    const items = await retry(
      async function* () {
        if (++calls < 3) explode()
        yield calls
        explode()
      },
      { ...quickly, attempts: 9 },
    )
    expect(await items.next()).toEqual({ done: false, value: 3 })
    expect(await rejection(items.next())).toBe(broken)
    expect(calls).toBe(3)
  })

  it.each([{ attempts: 0 }, { delayMs: -1 }, { retries: 3 }])('refuses the options %j', async (options) => {
    await expect(retry(explode, options)).rejects.toThrow('retry(): ')
  })
})
