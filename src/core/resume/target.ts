import type { Exchange } from '../exchange.js'
import type { Format } from '../formats/format.js'
import type { Endpoint } from '../lifecycle/lifecycle.js'
import { compiledOf } from '../route/compile.js'
import type { Context } from '../route/context.js'
import type { Found } from '../store/store.js'
import { parseCursor, type Cursor } from './ids.js'
import { nameOf, scopesOf } from './scope.js'

/** The stream that a request is about, and its right to read it. */
export interface Target {
  /** Missing if the client's id is malformed, or of another stream. */
  readonly cursor: Cursor | undefined
  readonly scopes: readonly string[]
  /** For a new stream whose route has a `key`. */
  readonly name?: string | undefined
}

/** For a resumable route's own requests: a new stream, or the one that `Last-Event-ID` names. */
export async function ownTarget(
  { route }: Endpoint,
  exchange: Exchange,
  ctx: Context,
  format: Format,
): Promise<Target> {
  const { streamId, lastEventId } = ctx
  if (streamId === undefined) return { cursor: undefined, scopes: [] }
  const owner = await route.resume!.owner?.(ctx)
  const scopes = scopesOf(route, format, exchange, owner)
  if (lastEventId !== undefined) return { cursor: parseCursor(lastEventId), scopes }
  const name = nameOf(route.key, route, exchange, owner, await route.resume!.key?.(ctx))
  return { cursor: { streamId, position: 0 }, scopes, name }
}

/** For a GET with `attach`. Gives `undefined` if there is nothing to follow. */
export async function attachedTarget(
  endpoint: Endpoint,
  exchange: Exchange,
  ctx: Context,
): Promise<Target | undefined> {
  const found = await findAttached(endpoint, exchange, ctx)
  const scopes = found ? [found.scope] : []
  // A client that has read a part would take "nothing to follow" for the end.
  if (ctx.lastEventId !== undefined) {
    const cursor = parseCursor(ctx.lastEventId)
    return { cursor: cursor?.streamId === found?.streamId ? cursor : undefined, scopes }
  }
  // A page has loaded an answer that has ended with its history.
  if (!found || (found.hasEnded && !endpoint.route.attach!.replayEnded)) return undefined
  return { cursor: { streamId: found.streamId, position: 0 }, scopes }
}

/** For a DELETE with `attach`. */
export async function stopAttached(endpoint: Endpoint, exchange: Exchange, ctx: Context): Promise<void> {
  const found = await findAttached(endpoint, exchange, ctx)
  if (found) await endpoint.store.cancel(found.streamId)
}

async function findAttached({ route, store }: Endpoint, exchange: Exchange, ctx: Context): Promise<Found | undefined> {
  const { to, owner, key } = route.attach!
  const name = nameOf(compiledOf(to).key, route, exchange, await owner?.(ctx), await key(ctx))
  return name === undefined ? undefined : store.find!(name)
}
