import type { Application, Request } from 'express'
import { depthOf } from '../core/route/path.js'

/** Express has no public way to ask which middleware a path would pass, so this reads the insides of its routers. */

/** An entry in the stack of a router. The `path` that a match took is on the layer, or in newer versions on the result. */
export interface Layer {
  match(path: string): boolean | { path: string }
  path?: string
  handle: { name: string; stack?: readonly Layer[] }
  route?: { methods: Record<string, boolean | undefined> }
}

interface Passed {
  layer: Layer
  /** What it leaves of the path. */
  rest: string
}

/** The layers that a request for `path` would pass, in order, or `undefined` if the routers are not as expected. */
export function layersPassed({ app, method }: Request, path: string): Passed[] | undefined {
  try {
    return appsOf(app).flatMap(({ stack, depth }) => matching(stack, dropSegments(path, depth), method))
  } catch {
    return undefined
  }
}

/** An app that is mounted in another keeps its router to itself. */
export function hidesRouter({ handle }: Layer): boolean {
  return handle.name === 'mounted_app' || 'settings' in handle
}

/** The app that serves a request and those that it is mounted in, outermost first, each with the number of segments that lead to it. */
function appsOf(app: Application): { stack: readonly Layer[]; depth: number }[] {
  // `router` throws on Express 4, which has `_router`.
  const { _router, parent } = app as { _router?: object; parent?: Application }
  const { stack } = (_router ?? app.router) as { stack: readonly Layer[] }
  const depth = depthOf(app.path())
  return [...(parent ? appsOf(parent) : []), { stack, depth }]
}

function dropSegments(path: string, count: number): string {
  const segments = path.split('/').slice(1 + count)
  return `/${segments.join('/')}`
}

/** Goes through nested routers too. */
function matching(stack: readonly Layer[], path: string, method: string): Passed[] {
  return stack.flatMap((layer) => {
    const { route, handle } = layer
    if (route && !takesMethod(route, method)) return []
    const taken = takenBy(layer, path)
    if (taken === undefined) return []
    const rest = path.slice(taken.length).replace(/^\/?/, '/')
    return handle.stack ? matching(handle.stack, rest, method) : [{ layer, rest }]
  })
}

function takesMethod({ methods }: NonNullable<Layer['route']>, method: string): boolean {
  return Boolean(methods._all || methods[method.toLowerCase()] || (method === 'HEAD' && methods.get))
}

/** The start of the path that a layer takes, or `undefined` if it does not match. */
function takenBy(layer: Layer, path: string): string | undefined {
  try {
    const match = layer.match(path)
    if (!match) return undefined
    const taken = match === true ? layer.path : match.path
    if (typeof taken !== 'string') throw new TypeError('A layer does not say what it has matched')
    return taken
  } catch (error) {
    // It cannot decode a parameter, and so would not have run.
    if (error instanceof URIError) return undefined
    throw error
  }
}
