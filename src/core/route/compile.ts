import type { InputPlace } from '../errors/http-error.js'
import { isUnstoredSse } from '../formats/event-source.js'
import type { Format } from '../formats/format.js'
import { resolveFormats } from '../formats/resolve.js'
import { PLACES, type InputSchemas } from '../gate/gate.js'
import { InputSchema } from '../gate/input-schema.js'
import { Offers } from '../gate/negotiate.js'
import { within } from '../keys.js'
import { jsonLayout } from '../output/json-writer.js'
import { compileOutput, UNCHECKED, writerOf, type OutputSchema } from '../output/output-schema.js'
import type { Write } from '../output/scratch.js'
import { compileSheet, type Sheet } from '../sheet/sheet.js'
import { synchronous } from '../synchronous.js'
import { takesCsv } from '../upload/media-type.js'
import { Upload } from '../upload/upload.js'
import { isObject, kindOf } from '../values.js'
import { assertAttach, assertCanAttach, type AttachOptions } from './attach.js'
import { assertCoherent, assertMatchesPath, ASYNC_CHECK, ASYNC_STREAM_WHEN } from './checks.js'
import type { Context } from './context.js'
import type { End } from './end.js'
import { DeclaredErrors } from './errors.js'
import { paramNames, parsePath, restNameOf, type Segment } from './path.js'
import { resolveResume, type Resume } from './resumable.js'
import type { AnyRoute, LooseDefinition } from './types.js'

/** A route with all the work done that can be done before a request. */
export interface CompiledRoute {
  /** The method and the path: `GET /orders/:id`. */
  readonly key: string
  readonly definition: AnyRoute
  readonly segments: readonly Segment[]
  readonly paramNames: readonly string[]
  /** The parameter that takes the rest of the path. */
  readonly restName: string | undefined
  readonly schemas: InputSchemas
  /** Set in place of `schemas.body`. */
  readonly upload: Upload | undefined
  readonly response: OutputSchema
  /** Gives the one-pass writer of a `handler`'s value, if it has one. */
  readonly writeResponse: () => Write | undefined
  readonly item: OutputSchema
  /** Only a route that streams has these. */
  readonly formats: readonly Format[] | undefined
  readonly offers: Offers | undefined
  readonly resume: Resume | undefined
  readonly sheet: (ctx: Context) => Sheet | undefined
  readonly check: ((ctx: Context) => void) | undefined
  readonly before: ((ctx: Context) => unknown) | undefined
  readonly errors: DeclaredErrors
  readonly attach: AttachOptions | undefined
  readonly handler: ((ctx: Context) => unknown) | undefined
  readonly stream: ((ctx: Context) => unknown) | undefined
  /** Set if there are both. */
  readonly streamWhen: ((ctx: Context) => unknown) | undefined
  readonly catch: ((error: unknown, ctx: Context) => unknown) | undefined
  readonly finally: ((end: End, ctx: Context) => unknown) | undefined
}

/** The parts of a route that it has of its own, or takes from the route that it follows. */
type Streaming = Pick<CompiledRoute, 'formats' | 'resume' | 'attach'>

const compiled = new WeakMap<object, CompiledRoute>()

export function compiledOf(route: unknown): CompiledRoute {
  const found = isObject(route) ? compiled.get(route) : undefined
  if (!found)
    throw new TypeError(`routes holds ${kindOf(route)} that did not come from route(); pass it through route()`)
  return found
}

/** Checks a definition and compiles it, or throws an error that names the route and the remedy. */
export function declare(given: LooseDefinition): AnyRoute {
  if (!isObject(given)) throw new TypeError(`route() needs a definition, not ${kindOf(given)}`)
  const definition = Object.freeze({ ...given })
  const key = `${definition.method} ${definition.path}`
  compiled.set(
    definition,
    within(key, () => compile(key, definition)),
  )
  return definition
}

function compile(key: string, definition: LooseDefinition): CompiledRoute {
  assertCoherent(definition)
  const { check, handler, stream, streamWhen } = definition
  const upload = definition.body instanceof Upload ? (definition.body as Upload) : undefined
  const segments = parsePath(definition.path)
  const schemas: Partial<Record<InputPlace, InputSchema>> = {}
  for (const place of PLACES) {
    if (place === 'body' && upload) continue
    if (definition[place] !== undefined) schemas[place] = within(place, () => new InputSchema(place, definition[place]))
  }
  if (schemas.params) assertMatchesPath(schemas.params, paramNames(segments))

  const outputOf = (name: 'response' | 'item') =>
    definition[name] === undefined ? UNCHECKED : within(name, () => compileOutput(name, definition[name]))
  const [response, item] = [outputOf('response'), outputOf('item')]
  let write: Write | undefined
  const streaming =
    definition.attach === undefined ? ownStream(key, definition, item) : within('attach', () => attached(definition))
  const hasCsv = upload ? takesCsv(upload) : streaming.formats?.some(({ takesSheet }) => takesSheet)
  if (definition.sheet !== undefined && !hasCsv) {
    throw new TypeError("sheet is for CSV; add 'csv' to formats, or make the body an upload() of objects")
  }
  return {
    key,
    definition,
    segments,
    paramNames: paramNames(segments),
    restName: restNameOf(segments),
    schemas,
    upload,
    response,
    writeResponse: () => (write ??= writerOf(response, jsonLayout)),
    item,
    ...streaming,
    offers: streaming.formats && new Offers(streaming.formats),
    sheet: compileSheet(definition.sheet),
    check: check && ((ctx) => synchronous(check(ctx), `${key}: ${ASYNC_CHECK}`)),
    before: definition.before,
    errors: within(
      'errors',
      () => new DeclaredErrors(definition.errors, streaming.attach && compiledOf(streaming.attach.to).errors),
    ),
    handler,
    stream,
    streamWhen: streamWhen && ((ctx) => synchronous(streamWhen(ctx), `${key}: ${ASYNC_STREAM_WHEN}`)),
    catch: definition.catch,
    finally: definition.finally,
  }
}

function ownStream(key: string, definition: LooseDefinition, item: OutputSchema): Streaming {
  const formats = definition.stream && within('formats', () => resolveFormats(item, definition.formats))
  const resume = within('resumable', () => resolveResume(definition.resumable))
  if (resume && !formats!.some((format) => format.resume)) {
    throw new TypeError("only SSE can be resumed; add 'sse' to formats, or a Format that has resume")
  }
  // Not an error, since it would stop an app that has been running.
  const unstored = resume && formats!.find(isUnstoredSse)
  if (unstored)
    process.emitWarning(`${key}: the format "${unstored.name}" has no resume, so its streams cannot be resumed`)
  return { formats, resume, attach: undefined }
}

/** A GET takes its format from the route that it follows. A DELETE sends nothing. */
function attached({ attach, method }: LooseDefinition): Streaming {
  assertAttach(attach)
  if (!compiled.has(attach.to)) throw new TypeError('to must be what route() returns')
  const to = compiledOf(attach.to)
  assertCanAttach(attach, to.key, to.attach ? undefined : to.resume)
  if (method === 'DELETE') return { formats: undefined, resume: undefined, attach }
  if (method !== 'GET') throw new TypeError('is for a GET, which follows a stream, or a DELETE, which stops it')
  const formats = to.formats!.filter((format) => format.resume)
  if (formats.length > 1) throw new TypeError(`${to.key} stores more than one format; keep one`)
  return { formats, resume: to.resume, attach }
}
