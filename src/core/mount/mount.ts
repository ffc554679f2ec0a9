import { waitAtMost } from '../deadline.js'
import { shuttingDown } from '../errors/catalog.js'
import type { Exchange } from '../exchange.js'
import { Gate } from '../gate/gate.js'
import { within } from '../keys.js'
import { Lifecycle } from '../request/request.js'
import { silentLog, type Log } from '../log.js'
import { memoryStore } from '../store/memory-store.js'
import type { Store } from '../store/store.js'
import { compiledOf, type CompiledRoute } from '../route/compile.js'
import { Background } from '../lifecycle/background.js'
import type { Endpoint, EndpointMount, Tenant } from './endpoint.js'
import { resolveLimits } from '../route/limits.js'
import { assertMountOptions, type MountOptions } from './options.js'
import { Roster } from '../lifecycle/roster.js'
import { SilentSockets } from './silent-sockets.js'

const DEFAULT_GRACE_MS = 5000
/** After the grace period, how long a client has to read that the server is shutting down. */
const LAST_WORDS_MS = 1000

/** A set of routes with their options, and the requests that they are serving. */
export class Mount implements EndpointMount {
  readonly options: MountOptions
  readonly logger: Log | undefined
  readonly endpoints: readonly Endpoint[]
  readonly store: Store
  readonly background = new Background()
  readonly silentSockets = new SilentSockets()
  readonly #tenants = new Roster<Tenant>()
  #closed: Promise<void> | undefined
  #onIdle: (() => void) | undefined

  /** @param adapterKeys The options that the adapter and its framework add. */
  constructor(options: MountOptions, adapterKeys: readonly string[]) {
    const routes = within('headgate', () => {
      assertMountOptions(options, adapterKeys)
      return assertDistinct(options.routes.map(compiledOf))
    })
    this.options = options
    this.store = options.store ?? memoryStore()
    this.logger = options.logger === false ? silentLog() : options.logger
    this.endpoints = routes.map((route) => ({
      route,
      gate: new Gate(route, options.formatParam),
      limits: resolveLimits(options, route.definition),
      mount: this,
    }))
  }

  serve(endpoint: Endpoint, exchange: Exchange): void {
    if (this.#closed) this.refuse(endpoint, exchange, shuttingDown())
    else this.#track(endpoint, exchange).start()
  }

  /** For a request that cannot even be shown to the gate. */
  refuse(endpoint: Endpoint, exchange: Exchange, error: Error): void {
    this.#track(endpoint, exchange).refuse(error)
  }

  hold(tenant: Tenant): void {
    this.#tenants.add(tenant)
  }

  release(tenant: Tenant): void {
    this.#tenants.delete(tenant)
    if (this.#tenants.size === 0) this.#onIdle?.()
  }

  /** Refuses new requests, lets open ones finish for the grace period, and ends the rest. Never rejects. */
  close(): Promise<void> {
    return (this.#closed ??= this.#drain().then(() => this.silentSockets.destroy()))
  }

  #track(endpoint: Endpoint, exchange: Exchange): Lifecycle {
    const request = new Lifecycle(endpoint, exchange)
    this.hold(request)
    if (this.#closed) request.connection.retire()
    return request
  }

  async #drain(): Promise<void> {
    for (const { connection } of this.#tenants.all()) connection?.retire()
    const finished = this.#idle().then(() => this.background.finished())
    if (await waitAtMost(finished, this.options.shutdownGraceMs ?? DEFAULT_GRACE_MS)) return
    await this.#endTenants()
    this.background.abandon()
  }

  async #endTenants(): Promise<void> {
    for (const tenant of this.#tenants.all()) tenant.shutDown()
    if (await waitAtMost(this.#idle(), LAST_WORDS_MS)) return
    for (const { connection } of this.#tenants.all()) connection?.destroy()
    await this.#idle()
  }

  #idle(): Promise<void> {
    return new Promise((resolve) => (this.#tenants.size === 0 ? resolve() : (this.#onIdle = resolve)))
  }
}

function assertDistinct(routes: CompiledRoute[]): CompiledRoute[] {
  const seen = new Map<string, string>()
  for (const { key } of routes) {
    const pattern = key.replace(/:\w+/g, ':')
    if (seen.has(pattern)) throw new TypeError(`${key} takes the same requests as ${seen.get(pattern)}; remove one`)
    seen.set(pattern, key)
  }
  return routes
}
