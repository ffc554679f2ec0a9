import type { Application, Request } from 'express'
import { decodeSegment, depthOf, withoutQuery, withoutSlashAtEnd, type Segment } from '../core/route/path.js'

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

/** An entry in the stack of a router. The `path` that a match took is on the layer, or in newer versions on the result. */
interface Layer {
  match(path: string): boolean | { path: string }
  path?: string
  handle: { name: string; stack?: readonly Layer[] }
  route?: { methods: Record<string, boolean | undefined> }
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

  function layersBefore(path: string, sent: string): { layers: Layer[]; isWhole: boolean } {
    const all = appsOf(request.app).flatMap(({ stack, depth }) => matching(stack, dropSegments(path, depth), request))
    const restDepth = depthOf(request.path) + depthOf(path) - depthOf(sent)
    // With a path of another length left at the gate, the request has come a way that this walk does not know.
    const own = all.findIndex(({ layer, rest }) => layer.handle === gate && depthOf(rest) === restDepth)
    const layers = (own === -1 ? all : all.slice(0, own)).map(({ layer }) => layer)
    return { layers, isWhole: own !== -1 && !isRewritten && !layers.some(hidesRouter) }
  }

  return [...new Set([original, routed])].some((sent) => {
    const { layers: seen, isWhole } = layersBefore(sent, sent)
    // Where some of the app's middleware is out of sight, only the usual spelling is safe.
    if (!isWhole && NEEDLESS_ESCAPE.test(sent)) return true
    const meant = takesRest ? [sent, asFilePath(sent)] : [sent]
    const others = meant.flatMap(spellingsOf).filter((spelling) => spelling !== sent)
    return others.some((spelling) => layersBefore(spelling, sent).layers.some((layer) => !seen.includes(layer)))
  })
}

/** As Express reads it: with no origin and no fragment, and where it has those, with a backslash for a slash. */
function pathnameOf(url: string): string {
  const path = url.replace(/^\w+:\/\/[^/]*/, '').replace(/[?#].*/s, '')
  return path === withoutQuery(url) && !url.includes('#') ? path : path.replaceAll('\\', '/')
}

/** An app that is mounted in another keeps its router to itself. */
function hidesRouter({ handle }: Layer): boolean {
  return handle.name === 'mounted_app' || 'settings' in handle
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

function dropSegments(path: string, count: number): string {
  return `/${path
    .split('/')
    .slice(1 + count)
    .join('/')}`
}

/** The app that serves a request and those that it is mounted in, outermost first, each with the number of segments that lead to it. */
function appsOf(app: Application): { stack: readonly Layer[]; depth: number }[] {
  // `router` throws on Express 4, which has `_router`.
  const { _router, parent } = app as { _router?: object; parent?: Application }
  const { stack } = (_router ?? app.router) as { stack: readonly Layer[] }
  const depth = depthOf(app.path())
  return [...(parent ? appsOf(parent) : []), { stack, depth }]
}

/** The layers that a request passes, in order, through nested routers too, each with what it leaves of the path. */
function matching(stack: readonly Layer[], path: string, request: Request): { layer: Layer; rest: string }[] {
  return stack.flatMap((layer) => {
    const { route, handle } = layer
    if (route && !takesMethod(route, request.method)) return []
    const taken = takenBy(layer, path)
    if (taken === undefined) return []
    const rest = path.slice(taken.length).replace(/^\/?/, '/')
    return handle.stack ? matching(handle.stack, rest, request) : [{ layer, rest }]
  })
}

function takesMethod({ methods }: NonNullable<Layer['route']>, method: string): boolean {
  return Boolean(methods._all || methods[method.toLowerCase()] || (method === 'HEAD' && methods.get))
}

function takenBy(layer: Layer, path: string): string | undefined {
  try {
    const match = layer.match(path)
    if (!match) return undefined
    return match === true ? layer.path : match.path
  } catch (error) {
    // It cannot decode a parameter, and so would not have run.
    if (error instanceof URIError) return undefined
    throw error
  }
}
