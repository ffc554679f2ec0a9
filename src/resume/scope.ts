import { createHash } from 'node:crypto'
import type { Exchange } from '../core/exchange.js'
import type { Format } from '../core/formats/format.js'
import type { Call } from '../core/request/answer.js'
import type { CompiledRoute } from '../core/route/compile.js'
import { decodeSegment, depthOf } from '../core/route/path.js'
import { isObject, kindOf } from '../core/values.js'
import type { Found } from '../stores/store.js'
import type { Streams } from './streams.js'

/** Under what a new stream is stored. */
export interface Target {
  readonly scope: string
  /** Set if its route has a `key`. */
  readonly name: string | undefined
}

export async function targetOf(streams: Streams, call: Call, format: Format): Promise<Target> {
  const { endpoint, exchange } = call.request
  const { ctx } = call.work
  const owner = await streams.options.owner?.(ctx)
  const scope = scopesOf(endpoint.route, format, exchange, owner)[0]!
  return { scope, name: nameOf(streams, call, owner, await streams.options.key?.(ctx)) }
}

/** The newest stream of a request's owner and key, from its own route or from the one that it attaches to. */
export async function findByKey(streams: Streams, call: Call): Promise<Found | undefined> {
  const { owner, key } = streams.attach ?? streams.options
  const { ctx } = call.work
  const name = nameOf(streams, call, await owner?.(ctx), await key?.(ctx))
  return name === undefined ? undefined : streams.names?.find(name)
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
function nameOf({ producedBy }: Streams, { request }: Call, owner: unknown, given: unknown): string | undefined {
  const key = textOf('key', given)
  if (key === undefined) return undefined
  const [asking, exchange] = [request.endpoint.route, request.exchange]
  const segments = segmentsOf(exchange)
  const own = asking.segments.filter((segment) => 'param' in segment || segment.literal !== '').length
  const isOpenEnded = asking.restName !== undefined || exchange.appRoute !== undefined
  const prefix = segments.slice(0, isOpenEnded ? depthOf(exchange.prefix) : segments.length - own)
  return hash({ route: producedBy.key, prefix, owner: textOf('owner', owner) ?? '', key })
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
