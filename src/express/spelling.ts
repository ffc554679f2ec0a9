import type { Application, Request } from 'express'
import { decodeSegment, withoutQuery, type Segment } from '../core/route/path.js'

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
  handle: { stack?: readonly Layer[] }
  route?: { methods: Record<string, boolean | undefined> }
}

/** Express 4 drops a doubled slash after a prefix, so that is another spelling too. */
const HAS_OTHER_SPELLINGS = /[^\w/.~-]|\/\//

/**
 * Whether some middleware before `gate` would have run, had the path been spelt another way. Parameters need this: no
 * rule says whether `@me` is sent as it is or as `%40me`, so the app's routers are asked about each.
 */
export function evadesMiddleware(request: Request, gate: object): boolean {
  const original = withoutQuery(request.originalUrl)
  const routed = request.baseUrl + request.path
  const sent = original.includes('//') && withSingleSlashes(original) === routed ? original : routed
  if (!HAS_OTHER_SPELLINGS.test(sent)) return false

  const method = request.method === 'HEAD' ? 'get' : request.method.toLowerCase()
  const others = spellingsOf(sent).filter((spelling) => spelling !== sent)
  return appsOf(request.app).some(({ stack, depth }) => {
    const layersFor = (path: string) => {
      const layers = matching(stack, dropSegments(path, depth), method)
      const own = layers.findIndex(({ handle }) => handle === gate)
      return own === -1 ? layers : layers.slice(0, own)
    }
    const seen = layersFor(sent)
    return others.some((spelling) => layersFor(spelling).some((layer) => !seen.includes(layer)))
  })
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

function withSingleSlashes(path: string): string {
  return path.replace(/\/{2,}/g, '/')
}

function dropSegments(path: string, count: number): string {
  return `/${path
    .split('/')
    .slice(1 + count)
    .join('/')}`
}

/** The app that serves a request and those that it is mounted in, each with the number of segments that lead to it. */
function appsOf(app: Application): { stack: readonly Layer[]; depth: number }[] {
  // `router` throws on Express 4, which has `_router`.
  const { _router, parent } = app as { _router?: object; parent?: Application }
  const { stack } = (_router ?? app.router) as { stack: readonly Layer[] }
  const depth = app.path().split('/').filter(Boolean).length
  return [{ stack, depth }, ...(parent ? appsOf(parent) : [])]
}

/** The layers that a request passes, in order, through nested routers too. */
function matching(stack: readonly Layer[], path: string, method: string): Layer[] {
  return stack.flatMap((layer) => {
    const { route, handle } = layer
    if (route && !route.methods._all && !route.methods[method]) return []
    const taken = takenBy(layer, path)
    if (taken === undefined) return []
    return handle.stack ? matching(handle.stack, path.slice(taken.length).replace(/^\/?/, '/'), method) : [layer]
  })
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
