import { createHash } from 'node:crypto'
import type { Exchange } from '../exchange.js'
import type { Format } from '../formats/format.js'
import type { Lifecycle } from '../lifecycle/lifecycle.js'
import { compiledOf, type CompiledRoute } from '../route/compile.js'
import type { Context } from '../route/context.js'
import { decodeSegment, depthOf } from '../route/path.js'
import type { Found } from '../store/store.js'
import { isObject, kindOf } from '../values.js'

/** Under what a new stream is stored. */
export interface Target {
  readonly scope: string
  /** Set if its route has a `key`. */
  readonly name: string | undefined
}

export async function targetOf(
  { endpoint: { route }, exchange }: Lifecycle,
  ctx: Context,
  format: Format,
): Promise<Target> {
  const owner = await route.resume!.owner?.(ctx)
  const scope = scopesOf(route, format, exchange, owner)[0]!
  return { scope, name: nameOf(route, exchange, owner, await route.resume!.key?.(ctx)) }
}

/** The newest stream of a request's owner and key, from its own route or from the one that it attaches to. */
export async function findByKey({ endpoint, exchange }: Lifecycle, ctx: Context): Promise<Found | undefined> {
  const { route, store } = endpoint
  const { owner, key } = route.attach ?? route.resume!
  const name = nameOf(route, exchange, await owner?.(ctx), await key!(ctx))
  return name === undefined ? undefined : store.find!(name)
}

/**
 * The scopes under which a request may read a stream. It stores one under the first. The whole path counts, prefix
 * and all, since it is by the path that an app decides who may ask.
 */
export function scopesOf(route: CompiledRoute, format: Format, exchange: Exchange, given: unknown): string[] {
  const owner = textOf('owner', given) ?? ''
  const scope = hash({ route: route.key, path: segmentsOf(exchange), format: format.name, owner })
  if (format.name !== 'sse') return [scope]

  // The first release stored the parameters in place of the path: on Fastify all, and on Express the route's own.
  const { params } = exchange
  const lists = [Object.values(params), route.paramNames.map((param) => params[param])]
  return [...new Set([scope, ...lists.map((values) => hash([route.key, values, owner]))])]
}

/**
 * The name under which a store finds the newest stream of a route, an owner and a key, or `undefined` with no key. The
 * route that asks has a path of its own, so only the prefix counts.
 */
function nameOf(asking: CompiledRoute, exchange: Exchange, owner: unknown, given: unknown): string | undefined {
  const key = textOf('key', given)
  if (key === undefined) return undefined
  const producing = asking.attach ? compiledOf(asking.attach.to) : asking
  const segments = segmentsOf(exchange)
  const own = asking.segments.filter((segment) => 'param' in segment || segment.literal !== '').length
  const prefix = segments.slice(0, asking.restName ? depthOf(exchange.prefix) : segments.length - own)
  return hash({ route: producing.key, prefix, owner: textOf('owner', owner) ?? '', key })
}

function segmentsOf({ path }: Exchange): string[] {
  return path.split('/').flatMap((part) => (part === '' ? [] : [decodeSegment(part) ?? part]))
}

/** An object would be the same text for everyone. */
function textOf(option: string, value: unknown): string | undefined {
  if (isObject(value)) throw new TypeError(`${option}() must give a string or a number, not ${kindOf(value)}`)
  return (value as string | null | undefined)?.toString()
}

/** Hashed, to store no user's id or text. */
function hash(parts: object): string {
  return createHash('sha256').update(JSON.stringify(parts)).digest('base64url')
}
