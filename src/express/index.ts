import type { NextFunction, Request, Response } from 'express'
import { hasNoRoutes, SET_UP, SetUp, type SetUpOptions } from '../assembly/handle.js'
import type { AnyRoute } from '../assembly/types.js'
import type { WithSetUp } from './handle.js'
import { mountOnExpress, type HeadgateOptions } from './mount.js'
import { closable, watchServer, type HeadgateMiddleware } from './shutdown.js'

export { handle, type ExpressHandler } from './handle.js'
export type { HeadgateMiddleware, HeadgateOptions }

/**
 * Without `routes`, gives its options and its shutdown to every `handle` after it.
 *
 * @example
 * app.use(headgate({ logger }))
 */
export function headgate(options?: SetUpOptions<Request>): HeadgateMiddleware
/**
 * Mounts routes on Express 4 or 5. A request that matches none of them passes on.
 *
 * @example
 * const gate = headgate({ routes: [exportOrders], strict: true })
 * app.use('/api', gate)
 */
export function headgate<const Routes extends readonly AnyRoute[]>(options: HeadgateOptions<Routes>): HeadgateMiddleware
export function headgate(options: object = {}): HeadgateMiddleware {
  if (!hasNoRoutes(options)) return mountOnExpress(options as HeadgateOptions)
  const setUp = new SetUp(options, ['middleware'])

  function headgateSetUp(request: WithSetUp, _response: Response, next: NextFunction): void {
    watchServer(setUp.mount, request)
    request[SET_UP] = setUp
    next()
  }
  return closable(headgateSetUp, setUp.mount)
}
