import type { Request } from 'express'
import { decodeSegment, depthOf, withoutQuery, withoutSlashAtEnd, type Segment } from '../core/route/path.js'
import { hidesRouter, layersPassed, type Layer } from './layers.js'

/**
 * Express compares a path with `app.use('/admin', auth)` as it was sent, while a route's path means what it decodes
 * to. These two checks keep `/%61dmin` and the like from reaching a route behind that middleware's back.
 */

/** Whether each plain segment of a route was sent as it is declared, with no more escapes than a URL needs. */
export function spellsLiterals(path: string, segments: readonly Segment[]): boolean {
  if (!path.includes('%')) return true
  const parts = path.split('/').slice(1)
  return segments.every((segment, index) => {
    if ('param' in segment || parts[index] === segment.literal) return true
    return parts[index]!.replace(/%../g, (escape) => escape.toUpperCase()) === encodeURI(segment.literal)
  })
}

/** Express 4 drops a doubled slash after a prefix, so that is another spelling too. */
const HAS_OTHER_SPELLINGS = /[^\w/.~-]|\/\//

/** The escapes of letters, digits and `-._~`, which no URL needs (RFC 3986, section 2.3). */
const NEEDLESS_ESCAPE = /%(2[de]|3\d|[46][1-9a-f]|5[\daf]|7[\dae])/i

/**
 * Whether some middleware before `gate` would have run, had the path been spelt another way. Parameters need this: no
 * rule says whether `@me` is sent as it is or as `%40me`, so the app's routers are asked about each.
 */
export function evadesMiddleware(request: Request, gate: object, takesRest: boolean): boolean {
  if (!takesRest && !HAS_OTHER_SPELLINGS.test(withoutQuery(request.originalUrl))) return false
  const original = pathnameOf(request.originalUrl)
  const routed = request.baseUrl + request.path
  const isRewritten = withoutSlashAtEnd(withSingleSlashes(original)) !== withoutSlashAtEnd(withSingleSlashes(routed))

  function layersBefore(path: string, sent: string): { layers: Layer[]; isWhole: boolean } | undefined {
    const all = layersPassed(request, path)
    if (!all) return undefined
    const restDepth = depthOf(request.path) + depthOf(path) - depthOf(sent)
    // With a path of another length left at the gate, the request has come a way that this walk does not know.
    const own = all.findIndex(({ layer, rest }) => layer.handle === gate && depthOf(rest) === restDepth)
    const layers = (own === -1 ? all : all.slice(0, own)).map(({ layer }) => layer)
    return { layers, isWhole: own !== -1 && !isRewritten && !layers.some(hidesRouter) }
  }

  return [...new Set([original, routed])].some((sent) => {
    const seen = layersBefore(sent, sent)
    // Where some of the app's middleware is out of sight, only the usual spelling is safe.
    if (!seen?.isWhole && NEEDLESS_ESCAPE.test(sent)) return true
    const meant = takesRest ? [sent, asFilePath(sent)] : [sent]
    const others = meant.flatMap(spellingsOf).filter((spelling) => spelling !== sent)
    return others.some((spelling) => {
      const other = layersBefore(spelling, sent)
      // Where the routers cannot be read, any other spelling may have middleware of its own.
      return !seen || !other || other.layers.some((layer) => !seen.layers.includes(layer))
    })
  })
}

/** As Express reads it: with no origin and no fragment, and where it has those, with a backslash for a slash. */
function pathnameOf(url: string): string {
  const path = url.replace(/^\w+:\/\/[^/]*/, '').replace(/[?#].*/s, '')
  return path === withoutQuery(url) && !url.includes('#') ? path : path.replaceAll('\\', '/')
}

function spellingsOf(path: string): string[] {
  const segments = withSingleSlashes(path)
    .split('/')
    .map((part) => decodeSegment(part) ?? part)
  const asInUrl = (text: string) => encodeURI(text).replace(/[/?#]/g, encodeURIComponent)
  const asText = (text: string) => text.replace(/[%/]/g, encodeURIComponent)
  const spellings = [asText, asInUrl, encodeURIComponent].map((spell) => segments.map((text) => spell(text)).join('/'))
  return [...new Set(spellings)]
}

/** To the route, `a%2Fb` and `./a/b` in the rest of a path are likely the same as `a/b`. */
function asFilePath(path: string): string {
  return path.replace(/%2f|%5c|\\/gi, '/').replace(/\/(\.|%2e)(?=\/|$)/gi, '')
}

function withSingleSlashes(path: string): string {
  return path.replace(/\/{2,}/g, '/')
}
