import { isDeferred, synchronous } from '../synchronous.js'

const COMPLAINT = 'guarded(): check must be synchronous; move awaited work into the body'

/**
 * Makes a function that checks its arguments at the call. An async function would only reject later, and an async
 * generator would say nothing until it is first pulled.
 *
 * @example
 * export const readOrders = guarded(
 *   (limit: number) => {
 *     if (limit < 1) throw new ArgumentError('limit', 'must be at least 1')
 *   },
 *   async function* (limit) { … },
 * )
 */
export function guarded<Body extends (...args: never) => unknown = never>(
  check: (this: ThisParameterType<Body>, ...args: Parameters<Body>) => undefined | void,
  body: Body,
): Body
/** The same, for a `body` that takes the types of its parameters from `check`. */
export function guarded<
  This,
  Args extends unknown[],
  Body extends (this: This, ...args: [...Args, ...never[]]) => unknown,
>(check: (this: This, ...args: Args) => undefined | void, body: Body): Body
export function guarded(check: (...args: never) => unknown, body: (...args: never) => unknown): unknown {
  if (isDeferred(check)) throw new TypeError(COMPLAINT)
  return function (this: unknown, ...args: unknown[]) {
    synchronous(Reflect.apply(check, this, args), COMPLAINT)
    return Reflect.apply(body, this, args) as unknown
  }
}
