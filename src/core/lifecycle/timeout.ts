import { ownError } from '../errors/catalog.js'
import type { Limits } from '../route/limits.js'

export function startTimeout(
  { timeoutMs }: Limits,
  target: { interrupt(error: Error): void },
): NodeJS.Timeout | undefined {
  if (!timeoutMs) return undefined
  return setTimeout(
    () => target.interrupt(ownError('TIMEOUT', `The response took longer than ${timeoutMs} ms`)),
    timeoutMs,
  )
}
