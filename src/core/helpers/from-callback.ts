import { OverflowError } from '../errors/kinds.js'
import { assertKnownKeys, within } from '../keys.js'
import { Ring } from './ring.js'

/** What a subscription reports to. After `end` or `fail`, further calls do nothing. */
export interface Emitter<Item> {
  readonly push: (item: Item) => void
  readonly end: () => void
  readonly fail: (error: unknown) => void
}

type Unsubscribe = (() => unknown) | undefined | void
type Subscribe<Item> = (emitter: Emitter<Item>) => Unsubscribe | PromiseLike<Unsubscribe>

export interface FromCallbackOptions {
  /** How many items may wait for a slow consumer. Default 1,024. */
  capacity?: number | undefined
  /** What one more does. Default `'fail'`: the stream fails after the waiting items, and asks its client to come back. */
  overflow?: 'fail' | 'drop-oldest' | undefined
  /** Unsubscribes, and fails the next pull with the signal's reason. */
  signal?: AbortSignal | undefined
}

const DONE = { done: true, value: undefined } as const

/**
 * Turns a source that pushes into an async iterable. It subscribes at the first pull, and unsubscribes exactly once.
 *
 * @example
 * fromCallback<Order>(({ push }) => {
 *   bus.on('order', push)
 *   return () => bus.off('order', push)
 * })
 */
export function fromCallback<Item>(
  subscribe: Subscribe<Item>,
  options: FromCallbackOptions = {},
): AsyncIterableIterator<Item> {
  const { capacity = 1024, overflow = 'fail', signal } = options
  within('fromCallback()', () => {
    assertKnownKeys(options, ['capacity', 'overflow', 'signal'])
    if (!Number.isInteger(capacity) || capacity < 1) throw new TypeError('capacity must be a whole number from 1')
    if (!['fail', 'drop-oldest'].includes(overflow)) throw new TypeError("overflow must be 'fail' or 'drop-oldest'")
  })
  const backlog = new Ring<Item>(capacity)
  const pulls: ((step: Promise<typeof DONE> | IteratorYieldResult<Item>) => void)[] = []
  /** What the consumer has yet to be told. */
  const errors: unknown[] = []
  let subscribed: Promise<Unsubscribe> | undefined
  /** Set once nothing more will be pushed. */
  let unsubscribed: Promise<unknown> | undefined

  function push(item: Item): void {
    if (unsubscribed) return
    if (pulls.length > 0) return pulls.shift()!({ done: false, value: item })
    if (backlog.full && overflow === 'fail') {
      return fail(
        new OverflowError(
          `fromCallback(): overflow past ${capacity} waiting items; raise capacity, or use 'drop-oldest'`,
        ),
      )
    }
    if (backlog.full) backlog.shift()
    backlog.push(item)
  }

  function fail(error: unknown): void {
    if (!unsubscribed) errors.push(error)
    end()
  }

  function end(): void {
    signal?.removeEventListener('abort', onAbort)
    // Through a promise, because `subscribe` may not have returned yet.
    unsubscribed ??= Promise.resolve()
      .then(async () => (await subscribed)?.())
      .catch((error: unknown) => errors.push(error))
    for (const resolve of pulls.splice(0)) resolve(last())
  }

  function onAbort(): void {
    backlog.clear()
    fail(signal!.reason)
  }

  async function last(): Promise<typeof DONE> {
    await unsubscribed
    if (errors.length > 1)
      throw new AggregateError(errors.splice(0), 'The subscription failed, and so did its clean-up')
    if (errors.length > 0) throw errors.pop()
    return DONE
  }

  async function start(): Promise<Unsubscribe> {
    if (signal?.aborted) return onAbort()
    signal?.addEventListener('abort', onAbort)
    try {
      return await subscribe({ push, end, fail })
    } catch (error) {
      errors.push(error)
      return end()
    }
  }

  return {
    next() {
      if (!unsubscribed) subscribed ??= start()
      if (backlog.size > 0) return Promise.resolve({ done: false, value: backlog.shift() })
      return unsubscribed ? last() : new Promise((resolve) => pulls.push(resolve))
    },
    return() {
      // Whoever leaves early has no use for a failure that lay ahead, but is told if unsubscribing fails.
      backlog.clear()
      errors.length = 0
      for (const resolve of pulls.splice(0)) resolve(Promise.resolve(DONE))
      end()
      return last()
    },
    [Symbol.asyncIterator]() {
      return this
    },
  }
}
