import { within } from '../core/keys.js'
import type { Endpoint } from '../core/lifecycle/endpoint.js'
import { Mount } from '../core/mount/mount.js'
import { assertMountOptions, type MountOptions, type SharedOptions as CoreOptions } from '../core/mount/options.js'
import { servedFrom } from '../resume/serve.js'
import { streamsIn } from '../resume/streams.js'
import { memoryStore } from '../stores/memory-store.js'
import type { Store } from '../stores/store.js'
import { declaredOf, type DeclaredRoute } from './declare.js'
import { assertSchemaOptions, SCHEMA_OPTIONS, underOptions, type SchemaOptions } from './settings.js'
import type { AnyRoute } from './types.js'

/** The options that both frameworks share, apart from `routes` and `locals`. */
export interface SharedOptions extends CoreOptions, SchemaOptions {
  /** Where resumable streams are kept. Default: a `memoryStore()` of this mount's own. */
  store?: Store | undefined
}

export type GivenOptions = SharedOptions & MountOptions

export interface Mounted {
  readonly mount: Mount
  readonly endpoints: readonly Endpoint<DeclaredRoute>[]
}

/**
 * @param adapterKeys The options that the adapter and its framework add.
 * @param appSchemas Those that the framework keeps for the app.
 */
export function mountRoutes(
  options: GivenOptions & { routes: readonly AnyRoute[] },
  adapterKeys: readonly string[],
  appSchemas: readonly object[] = [],
): Mounted {
  return within('headgate', () => {
    if (!Array.isArray(options?.routes)) throw new TypeError('routes must be an array of what route() returns')
    assertOptions(options, ['routes', ...adapterKeys])
    const routes = options.routes.map(declaredOf)
    if (!options.store) assertAttachedAreHere(routes)
    assertDistinct(routes)
    const store = options.store ?? memoryStore()
    const settings = { strict: options.strict, schemas: [...(options.schemas ?? []), ...appSchemas] }
    const mount = new Mount(options)
    const endpoints = routes.map((route) => mount.endpointOf(withStore(underOptions(route, settings), store), false))
    return { mount, endpoints }
  })
}

export function assertOptions(options: GivenOptions, furtherKeys: readonly string[]): void {
  assertMountOptions(options, ['store', ...SCHEMA_OPTIONS, ...furtherKeys])
  assertSchemaOptions(options)
  if (options.store !== undefined && typeof options.store?.maxStreamBytes !== 'number') {
    throw new TypeError('store must come from memoryStore() or redisStore(client)')
  }
}

export function withStore(route: DeclaredRoute, store: Store): DeclaredRoute {
  const { resumption, key, prepareWriter } = route
  return resumption ? { ...route, ...servedFrom(streamsIn(store, resumption, key), route, prepareWriter) } : route
}

/** The default store is the mount's own, so it has the streams of no other. */
function assertAttachedAreHere(routes: readonly DeclaredRoute[]): void {
  const here = new Set<unknown>(routes.map(({ definition }) => definition))
  const alone = routes.find(({ resumption }) => resumption?.attach && !here.has(resumption.attach.to))
  if (alone) throw new TypeError(`${alone.key} attaches to a route that is not in routes; add it, or share a store`)
}

function assertDistinct(routes: readonly DeclaredRoute[]): void {
  const seen = new Map<string, string>()
  for (const { key } of routes) {
    const pattern = key.replace(/([:*])\w+/g, '$1')
    if (seen.has(pattern)) throw new TypeError(`${key} takes the same requests as ${seen.get(pattern)}; remove one`)
    seen.set(pattern, key)
  }
}
