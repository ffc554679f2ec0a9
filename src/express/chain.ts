import type { NextFunction, Request, RequestHandler, Response } from 'express'
import { isThenable } from '../core/values.js'

/** Runs a route's middleware in order, then `last`. A rejection counts as an error, on Express 4 as on 5. */
export function runChain(
  handlers: readonly RequestHandler[],
  request: Request,
  response: Response,
  leave: NextFunction,
  last: () => void,
): void {
  const fail = (error: unknown) => leave(error || new Error('A middleware failed without an error'))
  let index = 0

  function next(signal?: unknown): void {
    if (signal) return leave(signal === 'route' ? undefined : signal)
    const handler = handlers[index++]
    if (!handler) return index === handlers.length + 1 ? last() : undefined
    try {
      const result: unknown = handler(request, response, next)
      if (isThenable(result)) result.then(undefined, fail)
    } catch (error) {
      fail(error)
    }
  }

  next()
}
