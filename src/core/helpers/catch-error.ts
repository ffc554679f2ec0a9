import type { Awaitable, StreamSource } from '../route/types.js'
import { isGeneratorFunction } from '../synchronous.js'
import { recovering } from './recovering.js'

/**
 * The items of `source`, and if it fails, those of what `handler` returns. As with a route's `catch`, the handler runs
 * at most once, and the error stands if it returns nothing or is a generator that yields nothing.
 *
 * @param source A source, or a function that makes one when first pulled.
 * @example
 * yield* catchError(() => primary.orders(), () => replica.orders())
 */
export function catchError<Item, Fallback = never>(
  source: StreamSource<Item> | (() => Awaitable<StreamSource<Item>>),
  handler: (error: unknown) => Awaitable<StreamSource<Fallback> | undefined | void>,
): AsyncGenerator<Item | Fallback, unknown, unknown> {
  let handled = false
  return recovering('catchError()', source, (error) => {
    if (handled) return undefined
    handled = true
    const fallback = handler(error)
    return isGeneratorFunction(handler) ? orThrow(fallback as AsyncIterable<Fallback>, error) : fallback
  })
}

async function* orThrow<Item>(items: AsyncIterable<Item>, error: unknown): AsyncGenerator<Item> {
  let empty = true
  for await (const item of items) {
    empty = false
    yield item
  }
  if (empty) throw error
}
