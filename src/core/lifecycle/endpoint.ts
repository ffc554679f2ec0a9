import type { Gate } from '../gate/gate.js'
import type { Log } from '../log.js'
import type { CompiledRoute } from '../route/compile.js'
import type { Limits } from '../route/limits.js'
import type { Background } from './background.js'
import type { Capacity } from './capacity.js'
import type { Hooks } from './reporter.js'
import type { Roster } from './roster.js'

/** A route as one mount serves it. Everything here is worked out at start-up. */
export interface Endpoint<Route extends CompiledRoute = CompiledRoute> {
  readonly route: Route
  readonly gate: Gate
  readonly limits: Limits
  /** Set if the route or its mount has `maxOpen`. */
  readonly capacity: Capacity | undefined
  readonly hooks: Hooks
  readonly locals: ((request: never) => unknown) | undefined
  /** `'foreign'` is for those that are not an `HttpError`. */
  readonly forwardErrors: boolean | 'foreign'
  /** The `logger` option, if it was given. */
  readonly logger: Log | undefined
  readonly background: Background
  readonly roster: Roster
  /** Each cuts off a client that has its answer and is still sending its body. */
  readonly discarding: Set<() => void>
}
