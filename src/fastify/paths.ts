import type { onRequestHookHandler } from 'fastify'
import type { Endpoint } from '../core/lifecycle/endpoint.js'

/** Where Fastify's router needs help with a route's path. */

/** Its wildcard has no name. */
export function toUrl(path: string): string {
  return path.replace(/\*\w+$/, '*')
}

export function nameRest(name: string): onRequestHookHandler {
  return (request, _reply, done) => {
    const params = request.params as Record<string, string | undefined>
    params[name] = params['*']
    delete params['*']
    done()
  }
}

/** It tries `.tar.gz` before `.gz` for certain only if it is given them in that order. */
export function longestSuffixFirst<Own extends Endpoint>(endpoints: readonly Own[]): Own[] {
  const lengthsOf = ({ route }: Endpoint) =>
    route.segments.map((segment) => ('param' in segment ? segment.suffix.length : 0))
  return endpoints.toSorted((one, other) => {
    const [ones, others] = [lengthsOf(one), lengthsOf(other)]
    const longer = ones.length > others.length ? ones : others
    return longer.map((_length, index) => (others[index] ?? 0) - (ones[index] ?? 0)).find(Boolean) ?? 0
  })
}
