import { jittered, sleep } from '../deadline.js'
import { isAbort } from '../errors/abort.js'
import { HttpError } from '../errors/http-error.js'
import { assertKnownKeys, within } from '../keys.js'
import { kindOf } from '../values.js'
import { recovering } from './recovering.js'

export interface RetryOptions {
  /** How many times to try in all. Default 3. */
  attempts?: number | undefined
  /** The first wait, which then doubles up to 30 s. Jitter takes up to half of each wait off. Default 100. */
  delayMs?: number | undefined
  /** Whether an error is worth another attempt. It is not asked about an abort or a 4xx `HttpError`. */
  when?: ((error: unknown) => boolean | PromiseLike<boolean>) | undefined
  /** Ends the waiting, with the signal's reason. */
  signal?: AbortSignal | undefined
}

const MAX_BACKOFF_MS = 30_000

/**
 * Calls `fn` until it succeeds, with back-off and jitter, and throws its last error if it never does. If `fn` gives an
 * async generator, a failure before its first item is retried too; a later one would repeat items, and is not.
 *
 * @example
 * const rates = await retry(() => fetchRates(signal), { attempts: 5, signal })
 */
export async function retry<Result>(fn: () => Result, options: RetryOptions = {}): Promise<Awaited<Result>> {
  const { attempts = 3, delayMs = 100, when, signal } = options
  within('retry()', () => {
    assertKnownKeys(options, ['attempts', 'delayMs', 'when', 'signal'])
    if (!(attempts >= 1)) throw new TypeError('attempts must be at least 1')
    if (!(delayMs >= 0 && delayMs < Infinity)) throw new TypeError('delayMs must be a number of milliseconds')
  })
  let made = 0

  async function call(left?: AbortSignal): Promise<Awaited<Result>> {
    for (;;) {
      signal?.throwIfAborted()
      try {
        made++
        return await fn()
      } catch (error) {
        await backOff(error, left)
      }
    }
  }

  /** Resolves when it is time for another attempt, or throws if there is to be none. */
  async function backOff(error: unknown, left?: AbortSignal): Promise<void> {
    if (made >= attempts || isFinal(error) || signal?.aborted || (when && !(await when(error)))) throw error
    const longest = Math.min(delayMs * 2 ** Math.min(made - 1, 32), Math.max(delayMs, MAX_BACKOFF_MS))
    const stop = signal && left ? AbortSignal.any([signal, left]) : (signal ?? left)
    await sleep(jittered(longest), stop)
  }

  const result = await call()
  if (kindOf(result) !== 'an AsyncGenerator') return result
  return recovering('retry()', result, (error, { items, left }) =>
    items > 0 ? undefined : backOff(error, left).then(() => call(left)),
  ) as Awaited<Result>
}

function isFinal(error: unknown): boolean {
  // Node reports a signal that timed out as an abort, where `fetch` does not. Nobody has cancelled anything.
  if (isAbort(error)) return (error as { cause?: Error }).cause?.name !== 'TimeoutError'
  return error instanceof HttpError && error.status < 500
}
