import { waitAtMost } from '../deadline.js'
import { shuttingDown } from '../errors/catalog.js'
import type { Exchange } from '../exchange.js'
import { Gate } from '../gate/gate.js'
import { within } from '../keys.js'
import { Background } from '../lifecycle/background.js'
import type { Endpoint } from '../lifecycle/endpoint.js'
import { Roster } from '../lifecycle/roster.js'
import { silentLog } from '../log.js'
import { Request } from '../request/request.js'
import { compiledOf, type CompiledRoute } from '../route/compile.js'
import { resolveLimits } from '../route/limits.js'
import { memoryStore } from '../store/memory-store.js'
import { assertMountOptions, type MountOptions } from './options.js'
import { SilentSockets } from './silent-sockets.js'

const DEFAULT_GRACE_MS = 5000
/** After the grace period, how long a client has to read that the server is shutting down. */
const LAST_WORDS_MS = 1000

/** A set of routes with their options, and the requests that they are serving. */
export class Mount {
  readonly endpoints: readonly Endpoint[]
  readonly silentSockets = new SilentSockets()
  readonly #graceMs: number
  readonly #background = new Background()
  readonly #roster = new Roster()
  readonly #discarding = new Set<() => void>()
  #closed: Promise<void> | undefined

  /** @param adapterKeys The options that the adapter and its framework add. */
  constructor(options: MountOptions, adapterKeys: readonly string[]) {
    const routes = within('headgate', () => {
      assertMountOptions(options, adapterKeys)
      if (!options.store) assertAttachedAreHere(options.routes)
      else if (!options.store.name || !options.store.find) assertNoneIsNamed(options.routes)
      if (options.store && !options.store.claim) assertNoneTakesTurns(options.routes)
      return assertDistinct(options.routes.map(compiledOf))
    })
    const store = options.store ?? memoryStore()
    const logger = options.logger === false ? silentLog() : options.logger
    this.#graceMs = options.shutdownGraceMs ?? DEFAULT_GRACE_MS
    this.endpoints = routes.map((route) => ({
      route,
      gate: new Gate(route, options.formatParam),
      limits: resolveLimits(options, route.definition),
      hooks: options,
      locals: options.locals,
      forwardErrors: options.forwardErrors ?? false,
      logger,
      store,
      background: this.#background,
      roster: this.#roster,
      discarding: this.#discarding,
    }))
  }

  serve(endpoint: Endpoint, exchange: Exchange): void {
    if (this.#closed) this.refuse(endpoint, exchange, shuttingDown())
    else new Request(endpoint, exchange).start()
  }

  /** For a request that cannot even be shown to the gate. */
  refuse(endpoint: Endpoint, exchange: Exchange, error: Error): void {
    const request = new Request(endpoint, exchange)
    if (!this.#closed) return request.refuseAtGate(error)
    // Shutdown does not wait for the rest of an upload.
    request.connection.retire()
    request.refuse(error)
  }

  /** Refuses new requests, lets open ones finish for the grace period, and ends the rest. Never rejects. */
  close(): Promise<void> {
    return (this.#closed ??= this.#drain().then(() => this.#closeSockets()))
  }

  #closeSockets(): void {
    this.silentSockets.destroy()
    for (const cutOff of this.#discarding) cutOff()
  }

  async #drain(): Promise<void> {
    for (const request of this.#requests()) request.retire()
    const finished = this.#roster.emptied().then(() => this.#background.finished())
    if (await waitAtMost(finished, this.#graceMs)) return
    await this.#endAll()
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

function assertDistinct(routes: CompiledRoute[]): CompiledRoute[] {
  const seen = new Map<string, string>()
  for (const { key } of routes) {
    const pattern = key.replace(/([:*])\w+/g, '$1')
    if (seen.has(pattern)) throw new TypeError(`${key} takes the same requests as ${seen.get(pattern)}; remove one`)
    seen.set(pattern, key)
  }
  return routes
}

/** The default store is the mount's own, so it has the streams of no other. */
function assertAttachedAreHere(routes: MountOptions['routes']): void {
  const stray = routes.map(compiledOf).find(({ attach }) => attach && !routes.includes(attach.to))
  if (stray) throw new TypeError(`${stray.key} attaches to a route that is not in routes; add it, or share a store`)
}

/** For a store that the app has wrapped or written without `claim`. */
function assertNoneTakesTurns(routes: MountOptions['routes']): void {
  const single = routes.map(compiledOf).find(({ resume }) => resume?.whenRunning)
  if (single)
    throw new TypeError(`${single.key} has whenRunning, so its store must be a memoryStore() or a redisStore()`)
}

/** For a store that the app has wrapped or written without `name` and `find`. */
function assertNoneIsNamed(routes: MountOptions['routes']): void {
  const named = routes.map(compiledOf).find(({ attach, resume }) => attach || resume?.key)
  if (named) throw new TypeError(`${named.key} finds streams by a key, so its store needs name() and find()`)
}
