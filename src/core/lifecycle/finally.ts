import { CLEANUP_WAIT_MS, waitAtMost } from '../deadline.js'
import type { CompiledRoute } from '../route/compile.js'
import type { Context } from './context.js'
import { isThenable } from '../values.js'
import type { End } from './ending.js'
import type { Reporter } from './reporter.js'

/** Runs a route's `finally`. Gives a promise, which never rejects, only if there is something to wait for. */
export function runFinally(
  { finally: hook }: CompiledRoute,
  end: End,
  ctx: Context,
  reporter: Reporter,
): Promise<void> | undefined {
  if (!hook) return undefined
  const failed = (error: unknown) => reporter.stray(error, 'cleanup', 'finally() failed')
  try {
    const result = hook(end, ctx)
    if (!isThenable(result)) return undefined
    return waitAtMost(result.then(undefined, failed), CLEANUP_WAIT_MS).then((settled) => {
      if (!settled) reporter.warn(`finally() was still running after ${CLEANUP_WAIT_MS} ms`)
    })
  } catch (error) {
    failed(error)
    return undefined
  }
}
