import type { Connection } from '../wire/connection.js'
import type { Gate } from '../gate/gate.js'
import type { Log } from '../log.js'
import type { Store } from '../store/store.js'
import type { CompiledRoute } from '../route/compile.js'
import type { Background } from '../lifecycle/background.js'
import type { Limits } from '../route/limits.js'
import type { MountOptions } from './options.js'
import type { Member } from '../lifecycle/roster.js'

/** A route as one mount serves it. Everything here is worked out at start-up. */
export interface Endpoint {
  readonly route: CompiledRoute
  readonly gate: Gate
  readonly limits: Limits
  readonly mount: EndpointMount
}

/** What a request needs of its mount. */
export interface EndpointMount {
  readonly options: MountOptions
  /** The `logger` option, if it was given. */
  readonly logger: Log | undefined
  readonly background: Background
  readonly store: Store
  /** Makes shutdown wait for a tenant, until it is released. */
  hold(tenant: Tenant): void
  /** Says that a tenant has ended, hooks and all. */
  release(tenant: Tenant): void
}

/** A request, or the producer of a resumable stream. */
export interface Tenant extends Member {
  readonly connection?: Connection
  /** The grace period is over. */
  shutDown(): void
}
