import { ignore, isThenable } from './values.js'

/** Whether calling `fn` gives a promise or a generator, so that it cannot throw at the call. */
export function isDeferred(fn: unknown): boolean {
  return /Async|Generator/.test(Object.prototype.toString.call(fn))
}

/**
 * Passes on the result of a function that has to be synchronous. A plain function may still return a promise, which
 * would count as success and then reject with nobody listening.
 */
export function synchronous<T>(result: T, complaint: string): T {
  if (!isThenable(result)) return result
  result.then(ignore, ignore)
  throw new NotSynchronousError(complaint)
}

export class NotSynchronousError extends TypeError {}

export function isGeneratorFunction(fn: unknown): boolean {
  return Object.prototype.toString.call(fn).includes('Generator')
}
