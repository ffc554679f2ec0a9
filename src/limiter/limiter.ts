import { createHash } from 'node:crypto'
import { assertKnownKeys, within } from '../core/keys.js'
import type { Context } from '../core/route/context.js'
import { assertCount, assertDuration } from '../core/route/limits.js'
import { isRecord, kindOf } from '../core/values.js'
import type { Store } from '../stores/store.js'
import { Ledger } from './ledger.js'
import { Seats } from './seats.js'

type Key = string | number | bigint

export interface LimiterOptions {
  /** The most seats on this instance. Past it, `enter` throws 503 `OVERLOADED`. */
  max?: number | undefined
  /** The most seats for one key, on all instances that share `store`. Past it, `enter` throws 429 `TOO_MANY_AT_ONCE`. */
  maxPerKey?: number | undefined
  /** How long a request may wait in line before it is refused. Default 0. */
  waitMs?: number | undefined
  /** Limiters with one name on one store count their keys together, so give each its own. */
  name?: string | undefined
  /** `redisStore()`, for `maxPerKey` to count across instances. */
  store?: Store | undefined
}

/** Bounds how much work runs at once, and shares it fairly among keys. */
export interface Limiter {
  /**
   * Takes a seat until the route's work has ended, or throws a 429 or a 503. A request that has a seat for this key keeps
   * that one. Requests that give no key share one.
   */
  enter(this: void, ctx: Pick<Context, 'signal' | 'defer' | 'log'>, key?: Key): Promise<void>
  /** How many seats are taken on this instance. */
  readonly active: number
  /** How many requests wait in line on this instance. */
  readonly waiting: number
}

/**
 * Declares a limiter. Routes share it by using the same one.
 *
 * @example
 * const exporting = limiter({ max: 8, maxPerKey: 2, waitMs: 10_000, name: 'exports', store })
 * // In a route:
 * async stream(ctx) {
 *   await exporting.enter(ctx, ctx.locals.tenant)
 *   return cursor(pool, query, { signal: ctx.signal })
 * }
 */
export function limiter(options: LimiterOptions & ({ max: number } | { maxPerKey: number })): Limiter {
  within('limiter()', () => assertOptions(options))
  const { max = Infinity, maxPerKey = Infinity, waitMs = 0, name = '', store } = options
  const ledger = store && maxPerKey !== Infinity ? new Ledger(store.seats!, maxPerKey) : undefined
  const seats = new Seats({ max, maxPerKey, waitMs }, ledger)
  /** The keys of each request. One that enters again, as in a retry, would otherwise wait for itself. */
  const entered = new WeakMap<object, Map<string, Promise<void>>>()

  return {
    async enter(ctx, given) {
      if (typeof ctx?.defer !== 'function') throw new TypeError("enter() needs the route's ctx, and then the key")
      const [key, { signal }] = [storeKeyOf(name, given), ctx]
      signal.throwIfAborted()
      // `catch` may be given another signal.
      const request = ('request' in ctx ? ctx.request : signal) as object
      const own = entered.get(request) ?? new Map<string, Promise<void>>()
      if (!own.has(key)) {
        const seating = seats.take(key, ctx).then(ctx.defer)
        entered.set(request, own.set(key, seating))
        seating.catch(() => own.delete(key))
      }
      await own.get(key)
      // The route's code would go on with no seat, or for nobody.
      signal.throwIfAborted()
    },
    get active() {
      return seats.active
    },
    get waiting() {
      return seats.waiting
    },
  }
}

function assertOptions(options: LimiterOptions): void {
  const given: unknown = options
  if (!isRecord(given) || (options.max ?? options.maxPerKey) === undefined) {
    throw new TypeError('give max, maxPerKey or both, as in { max: 8 }')
  }
  const { max, maxPerKey, waitMs, name = '', store } = options
  assertKnownKeys(options, ['max', 'maxPerKey', 'waitMs', 'name', 'store'])
  assertCount('max', max)
  assertCount('maxPerKey', maxPerKey)
  assertDuration('waitMs', waitMs)
  if (typeof name !== 'string') throw new TypeError("name must be text, such as 'exports'")
  if (store !== undefined && !store?.seats)
    throw new TypeError('store must come from memoryStore() or redisStore(client)')
}

/** A hash, so that a caller's key takes little room, and no text of theirs can lead to another. */
function storeKeyOf(name: string, key: Key | undefined): string {
  if (key !== undefined && typeof key !== 'string' && typeof key !== 'bigint' && !Number.isFinite(key)) {
    throw new TypeError(`A limiter's key must be a string or a finite number, not ${kindOf(key)}`)
  }
  return createHash('sha256')
    .update(JSON.stringify({ limiter: name, key: key === undefined ? null : String(key) }))
    .digest('base64url')
}
