import type { Claiming, Naming, Store } from '../stores/store.js'
import type { Resumption } from './compile.js'
import type { WhenRunning } from './options.js'

/** The resumable streams that one route of one mount produces or follows. */
export interface Streams extends Resumption {
  readonly store: Store
  /** The same store, if the streams have a `key`. */
  readonly names: Naming | undefined
  /** Set if they have `whenRunning`. */
  readonly turns: Turns | undefined
}

export interface Turns {
  readonly whenRunning: WhenRunning
  readonly claims: Pick<Claiming, 'claim' | 'progressOf'>
}

/** Throws if a store that the app has wrapped or written lacks what the route needs. */
export function streamsIn(store: Store, resumption: Resumption, routeKey: string): Streams {
  const { key, whenRunning } = resumption.options
  return {
    ...resumption,
    store,
    names: key && namesIn(store, routeKey),
    turns: whenRunning && { whenRunning, claims: claimsIn(store, routeKey) },
  }
}

function namesIn(store: Store, routeKey: string): Naming {
  if (store.name && store.find) return store as Naming
  throw new TypeError(`${routeKey} finds streams by a key, so its store needs name() and find()`)
}

function claimsIn(store: Store, routeKey: string): Turns['claims'] {
  if (store.claim && store.progressOf) return store as Claiming
  throw new TypeError(`${routeKey} has whenRunning, so its store must be a memoryStore() or a redisStore()`)
}
