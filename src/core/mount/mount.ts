import { waitAtMost } from '../deadline.js'
import { shuttingDown } from '../errors/catalog.js'
import type { Exchange } from '../exchange.js'
import { Gate } from '../gate/gate.js'
import { Background } from '../lifecycle/background.js'
import { Capacity } from '../lifecycle/capacity.js'
import type { Endpoint } from '../lifecycle/endpoint.js'
import { Roster } from '../lifecycle/roster.js'
import { silentLog, type Log } from '../log.js'
import type { AnsweringRoute } from '../request/answer.js'
import { Request } from '../request/request.js'
import { resolveLimits } from '../route/limits.js'
import type { MountOptions } from './options.js'
import { SilentSockets } from './silent-sockets.js'

const DEFAULT_GRACE_MS = 5000
/** After the grace period, how long a client has to read that the server is shutting down. */
const LAST_WORDS_MS = 1000

/** Routes under one set of options, and the requests that they are serving. */
export class Mount {
  readonly silentSockets = new SilentSockets()
  readonly #options: MountOptions
  readonly #logger: Log | undefined
  readonly #background = new Background()
  readonly #roster = new Roster()
  readonly #discarding = new Set<() => void>()
  readonly #capacity: Capacity | undefined
  readonly #capacityOfRoute = new WeakMap<object, Capacity>()
  #closed: Promise<void> | undefined

  constructor(options: MountOptions) {
    this.#options = options
    this.#logger = options.logger === false ? silentLog() : options.logger
    this.#capacity = options.maxOpen === undefined ? undefined : new Capacity(options.maxOpen)
  }

  /**
   * @param forwardErrors Holds if neither the route nor the options say.
   * @param origin What the route was made from. Endpoints of one origin share its `maxOpen`.
   */
  endpointOf<Route extends AnsweringRoute>(
    route: Route,
    forwardErrors: Endpoint['forwardErrors'],
    origin: object = route,
  ): Endpoint<Route> {
    const options = this.#options
    return {
      route,
      gate: new Gate(route, options.formatParam),
      limits: resolveLimits(options, route.definition),
      capacity: this.#capacityOf(origin, route.definition.maxOpen),
      hooks: options,
      locals: options.locals,
      forwardErrors: route.definition.forwardErrors ?? options.forwardErrors ?? forwardErrors,
      logger: this.#logger,
      background: this.#background,
      roster: this.#roster,
      discarding: this.#discarding,
    }
  }

  serve(endpoint: Endpoint<AnsweringRoute>, exchange: Exchange): void {
    if (this.#closed) this.refuse(endpoint, exchange, shuttingDown())
    else new Request(endpoint, exchange).start()
  }

  /** For a request that cannot even be shown to the gate. */
  refuse(endpoint: Endpoint<AnsweringRoute>, exchange: Exchange, error: Error): void {
    const request = new Request(endpoint, exchange)
    if (!this.#closed) return request.refuseAtGate(error)
    // Shutdown does not wait for the rest of a body.
    request.connection.retire()
    request.refuse(error)
  }

  /** Refuses new requests, lets open ones finish for the grace period, and ends the rest. Never rejects. */
  close(): Promise<void> {
    return (this.#closed ??= this.#drain().then(() => this.#closeSockets()))
  }

  #capacityOf(origin: object, maxOpen: number | undefined): Capacity | undefined {
    if (maxOpen === undefined) return this.#capacity
    if (!this.#capacityOfRoute.has(origin)) this.#capacityOfRoute.set(origin, new Capacity(maxOpen, this.#capacity))
    return this.#capacityOfRoute.get(origin)
  }

  #closeSockets(): void {
    this.silentSockets.destroy()
    for (const cutOff of this.#discarding) cutOff()
  }

  async #drain(): Promise<void> {
    this.#roster.isClosing = true
    for (const lifecycle of this.#roster.all()) lifecycle.retire()
    const finished = this.#roster.emptied().then(() => this.#background.finished())
    if (await waitAtMost(finished, this.#options.shutdownGraceMs ?? DEFAULT_GRACE_MS)) return
    await this.#endAll()
    // What is deferred, and the `finally` behind it, must still run.
    if (this.#background.stopLingering()) await waitAtMost(this.#background.finished(), LAST_WORDS_MS)
    this.#background.abandon()
  }

  async #endAll(): Promise<void> {
    for (const lifecycle of this.#roster.all()) lifecycle.shutDown()
    if (await waitAtMost(this.#roster.emptied(), LAST_WORDS_MS)) return
    for (const { connection } of this.#requests()) connection.destroy()
    await this.#roster.emptied()
  }

  #requests(): Request[] {
    return this.#roster.all().filter((member) => member instanceof Request)
  }
}
