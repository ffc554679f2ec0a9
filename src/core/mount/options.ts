import { assertFunctions, assertKnownKeys } from '../keys.js'
import type { Hooks } from '../lifecycle/reporter.js'
import type { Log } from '../log.js'
import type { AnyRoute } from '../route/types.js'
import { isDeferred } from '../synchronous.js'
import { isObject } from '../values.js'
import { assertDuration, assertLimits, LIMIT_KEYS, type LimitOptions } from '../route/limits.js'

/** The options that both frameworks share, apart from `routes` and `locals`. */
export interface SharedOptions extends LimitOptions, Hooks {
  /** A pino logger, or `false` for none. Default: the request's, or else headgate's own at level `warn`. */
  logger?: Log | false | undefined
  /** Hands errors raised before the response opens to the app's own error handler. By default `handle` does so unless it is an `HttpError`. */
  forwardErrors?: boolean | undefined
  /** The name of a query parameter that overrides `Accept`, for download links. */
  formatParam?: string | undefined
  /** How long open responses may go on at shutdown. Default 5,000. */
  shutdownGraceMs?: number | undefined
}

/** The routes, with a `locals` that is required as soon as one of them needs it. */
export type RoutesAndLocals<Request, Routes extends readonly AnyRoute[]> = {
  routes: Routes
} & (unknown extends LocalsOf<Routes>
  ? { locals?: ((request: Request) => unknown) | undefined }
  : {
      /** Picks what the app's own hooks have put on the request. It must be synchronous. */
      locals: (request: Request) => LocalsOf<Routes>
    })

/** What all of the routes need together. Inferring from a parameter gives the intersection. */
type LocalsOf<Routes extends readonly AnyRoute[]> = Routes[number]['~locals'] extends
  ((locals: infer All) => void) | undefined
  ? All
  : never

export interface MountOptions extends SharedOptions {
  locals?: ((request: never) => unknown) | undefined
}

const HOOKS = ['locals', 'mapError', 'onError', 'onEnd']
const KEYS = ['logger', 'forwardErrors', 'formatParam', 'shutdownGraceMs', ...HOOKS, ...LIMIT_KEYS]

/** @param furtherKeys The options that the features, the adapter and its framework add. */
export function assertMountOptions(options: MountOptions, furtherKeys: readonly string[]): void {
  assertKnownKeys(options, [...KEYS, ...furtherKeys])
  assertFunctions(options, HOOKS)
  assertLimits(options)
  assertDuration('shutdownGraceMs', options.shutdownGraceMs)

  const { locals, mapError, logger, formatParam } = options
  if (isDeferred(locals)) throw new TypeError('locals() must be synchronous; do awaited work in a hook of the app')
  if (isDeferred(mapError))
    throw new TypeError("mapError() must be synchronous; do awaited work in the route's catch()")
  if (logger !== undefined && logger !== false && !(isObject(logger) && typeof logger.child === 'function')) {
    throw new TypeError('logger must be a pino logger, or false')
  }
  if (formatParam !== undefined && !(typeof formatParam === 'string' && /^[^[\]]+$/.test(formatParam))) {
    throw new TypeError("formatParam must be the name of a query parameter, such as 'format'")
  }
}
