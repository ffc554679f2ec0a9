import { within } from '../core/keys.js'
import type { Endpoint } from '../core/lifecycle/endpoint.js'
import { Mount } from '../core/mount/mount.js'
import { METHODS } from '../core/route/types.js'
import { isRecord, kindOf } from '../core/values.js'
import { memoryStore } from '../stores/memory-store.js'
import type { Store } from '../stores/store.js'
import { declarePathless, find, type DeclaredRoute } from './declare.js'
import { assertOptions, withStore, type GivenOptions, type SharedOptions } from './mount.js'
import type { Declarer } from './route.js'
import { underOptions } from './settings.js'
import type { AnyRoute } from './types.js'

/** The `handle()` of one framework. */
export type Handle<Request, Handler> = ((route: AnyRoute) => Handler) &
  Declarer<{ locals: unknown; request: Request; handler: Handler }>

export interface SetUpOptions<Request> extends SharedOptions {
  /** Picks `ctx.locals` from the request, for routes that were declared with them. It must be synchronous. */
  locals?: ((request: Request) => unknown) | undefined
  routes?: never
}

/** Where the app has put a handler. The path is in its framework's syntax. */
export interface Address {
  readonly method: string
  readonly path: string
}

/** Where a request, or a Fastify instance, has the `SetUp` of any copy of headgate. */
export const SET_UP = Symbol.for('headgate.setUp')

/** Throws for what `handle()` can tell is wrong before it knows the route. Gives what later changes cannot reach. */
export function checkHandled(given: unknown): object {
  if (!isRecord(given)) throw new TypeError(`handle() needs the keys of a route, not ${kindOf(given)}`)
  if (find(given)) return given
  if ('method' in given || 'path' in given) {
    throw new TypeError(
      "handle(): the method and the path are the framework's; leave them out, or pass them through route() and mount the route",
    )
  }
  // Of the methods that a route with these keys could have, the one that allows most.
  declarePathless(given, given.attach === undefined ? 'POST' : 'DELETE')
  return { ...given }
}

/** Whether these are the options of a set-up. `routes: undefined` is more likely an import that went wrong. */
export function hasNoRoutes(options: unknown): boolean {
  return isRecord(options) && !('routes' in options)
}

/** What `headgate(options)` without `routes` gives to each `handle` after it: options, a store and a shutdown. */
export class SetUp {
  readonly mount: Mount
  readonly #options: GivenOptions
  readonly #store: Store

  /** @param mountKeys The options of the adapter that only a mount can heed. */
  constructor(options: GivenOptions, mountKeys: readonly string[]) {
    within('headgate', () => {
      const misplaced = mountKeys.find((key) => key in options)
      if (misplaced) throw new TypeError(`${misplaced} is for a mount; give routes too, and so mount the route`)
      assertOptions(options, [])
    })
    this.mount = new Mount(options)
    this.#options = options
    this.#store = options.store ?? memoryStore()
  }

  /** @param appSchemas Those that the framework keeps for the app. */
  endpointOf(handled: object, address: Address, appSchemas: readonly object[] = []): Endpoint<DeclaredRoute> {
    const { strict = true, schemas = [] } = this.#options
    return within(`${address.method} ${address.path}`, () => {
      const route = underOptions(declaredFor(handled, address.method), { strict, schemas: [...schemas, ...appSchemas] })
      return this.mount.endpointOf(withStore(placed(route, address), this.#store), 'foreign', handled)
    })
  }
}

let fallback: SetUp | undefined

export function defaultSetUp(): SetUp {
  return (fallback ??= new SetUp({}, []))
}

/** Keeps what has been worked out for each address of one handler. An app has few, whatever its callers ask for. */
export class ByAddress<Value> {
  readonly #scopes = new WeakMap<object, Map<string, Map<string, Value>>>()

  /** @param scope What else the value depends on. */
  get(scope: object, method: string, path: string, make: (address: Address) => Value): Value {
    const known = this.#scopes.get(scope)?.get(path)?.get(method)
    if (known) return known
    const value = make({ method: method === 'HEAD' ? 'GET' : method, path })
    const paths = this.#scopes.get(scope) ?? new Map<string, Map<string, Value>>()
    this.#scopes.set(scope, paths.set(path, (paths.get(path) ?? new Map<string, Value>()).set(method, value)))
    return value
  }
}

function declaredFor(handled: object, method: string): DeclaredRoute {
  const route = find(handled)
  // Any other method, such as QUERY, may have a body as a POST may.
  if (!route) return declarePathless(handled, METHODS.find((known) => known === method) ?? 'POST')
  if (route.definition.method === method) return route
  throw new TypeError(`handle() was given ${route.key}; use its method, or mount the route`)
}

/** Names a route by the address at which the app serves it. */
function placed(route: DeclaredRoute, { method, path }: Address): DeclaredRoute {
  const { definition, resumption } = route
  const moved = { ...route, key: `${method} ${path}`, definition: { ...definition, path } }
  // Streams are found under the key of the route that made them. One from route() keeps its own, which `attach` knows.
  const namesStreams = resumption && !resumption.attach && definition.path === ''
  return namesStreams ? { ...moved, resumption: { ...resumption, producedBy: moved } } : moved
}
