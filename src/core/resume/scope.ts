import { createHash } from 'node:crypto'
import type { Exchange } from '../exchange.js'
import type { Format } from '../formats/format.js'
import type { CompiledRoute } from '../route/compile.js'
import { decodeSegment } from '../route/path.js'
import { isObject, kindOf } from '../values.js'

/**
 * The scopes under which a request may read a stream. It stores one under the first. The whole path counts, prefix
 * and all, since it is by the path that an app decides who may ask.
 */
export function scopesOf(route: CompiledRoute, format: Format, { path, params }: Exchange, owner: unknown): string[] {
  if (isObject(owner)) throw new TypeError(`resumable.owner() must give a string or a number, not ${kindOf(owner)}`)
  const name = String((owner as string | undefined) ?? '')
  const segments = path.split('/').flatMap((part) => (part === '' ? [] : [decodeSegment(part) ?? part]))
  const scope = hash({ route: route.key, path: segments, format: format.name, owner: name })
  if (format.name !== 'sse') return [scope]

  // The first release stored the parameters in place of the path: on Fastify all, and on Express the route's own.
  const lists = [Object.values(params), route.paramNames.map((param) => params[param])]
  return [scope, ...new Set(lists.map((values) => hash([route.key, values, name])))]
}

/** Hashed, to store no user's id. */
function hash(parts: object): string {
  return createHash('sha256').update(JSON.stringify(parts)).digest('base64url')
}
