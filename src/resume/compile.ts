import { within } from '../core/keys.js'
import type { CompiledRoute } from '../core/route/compile.js'
import type { AnyRoute } from '../core/route/types.js'
import { assertAttach, assertCanAttach, type AttachOptions } from './attach-options.js'
import { isStored, isUnstoredSse, type ResumableFormat } from './format.js'
import { resolveResume, type Resume } from './options.js'

/** The `resumable` or the `attach` of a route, compiled. */
export interface Resumption {
  /** Those of the route whose streams these are. */
  readonly options: Resume
  readonly producedBy: CompiledRoute
  readonly attach: AttachOptions | undefined
}

/** A compiled route, with its resumption if it has one. */
type Resuming = CompiledRoute & { readonly resumption: Resumption | undefined }

/** A route is compiled again under a mount's options. */
const warned = new WeakSet<AnyRoute>()

export function compileResumable(route: CompiledRoute, given: unknown): Resumption | undefined {
  const options = within('resumable', () => resolveResume(given))
  if (!options) return undefined
  if (!route.formats!.some(isStored)) {
    throw new TypeError("only SSE can be resumed; add 'sse' to formats, or a Format that has resume")
  }
  // Not an error, since it would stop an app that has been running.
  const unstored = route.formats!.find(isUnstoredSse)
  if (unstored && !warned.has(route.definition)) {
    warned.add(route.definition)
    process.emitWarning(`${route.key}: the format "${unstored.name}" has no resume, so its streams cannot be resumed`)
  }
  return { options, producedBy: route, attach: undefined }
}

/** A GET takes its format from the route that it follows. A DELETE sends nothing. */
export function compileAttach(
  { method }: AnyRoute,
  attach: unknown,
  find: (route: unknown) => Resuming | undefined,
): Resumption & { readonly formats: readonly ResumableFormat[] | undefined } {
  assertAttach(attach)
  const to = find(attach.to)
  if (!to) throw new TypeError('to must be what route() returns')
  const options = to.resumption?.attach ? undefined : to.resumption?.options
  assertCanAttach(attach, to.key, options)
  const resumption = { options: options!, producedBy: to, attach }
  if (method === 'DELETE') return { ...resumption, formats: undefined }
  if (method !== 'GET') throw new TypeError('is for a GET, which follows a stream, or a DELETE, which stops it')
  const formats = to.formats!.filter(isStored)
  if (formats.length > 1) throw new TypeError(`${to.key} stores more than one format; keep one`)
  return { ...resumption, formats }
}
