import { isThenable } from '../values.js'

/** Runs `fn` and passes on its value or its error, at once if it is synchronous and in a promise if not. */
export function settle(
  fn: () => unknown,
  onValue: (value: unknown) => unknown,
  onError: (error: unknown) => unknown,
): unknown {
  let result: unknown
  try {
    result = fn()
  } catch (error) {
    return onError(error)
  }
  return isThenable(result) ? Promise.resolve(result).then(onValue, onError) : onValue(result)
}
