import type { End } from './end.js'
import type { InputPlace } from '../errors/http-error.js'
import type { Format } from '../formats/format.js'
import { resolveFormats } from '../formats/resolve.js'
import { PLACES, type InputSchemas } from '../gate/gate.js'
import { InputSchema } from '../gate/input-schema.js'
import { Offers } from '../gate/negotiate.js'
import { assertFunctions, assertKnownKeys, within } from '../keys.js'
import { assertLimits, LIMIT_KEYS } from './limits.js'
import { compileOutput, UNCHECKED, type OutputSchema } from '../output/output-schema.js'
import { resolveResume, type Resume } from './resumable.js'
import type { Context } from './context.js'
import { isDeferred, isGeneratorFunction, synchronous } from '../synchronous.js'
import { isObject, kindOf } from '../values.js'
import { paramNames, parsePath, type Segment } from './path.js'
import { METHODS, type AnyRoute, type LooseDefinition } from './types.js'

/** A route with all the work done that can be done before a request. */
export interface CompiledRoute {
  /** The method and the path: `GET /orders/:id`. */
  readonly key: string
  readonly definition: AnyRoute
  readonly segments: readonly Segment[]
  readonly paramNames: readonly string[]
  readonly schemas: InputSchemas
  readonly output: OutputSchema
  /** Only a route that streams has these. */
  readonly formats: readonly Format[] | undefined
  readonly offers: Offers | undefined
  readonly resume: Resume | undefined
  readonly check: ((ctx: Context) => void) | undefined
  /** `handler` or `stream`. */
  readonly produce: (ctx: Context) => unknown
  readonly catch: ((error: unknown, ctx: Context) => unknown) | undefined
  readonly finally: ((end: End, ctx: Context) => unknown) | undefined
}

const HOOKS = ['check', 'handler', 'stream', 'catch', 'finally']
const DOCS = ['summary', 'description', 'tags', 'operationId', 'meta']
const KEYS = ['method', 'path', ...PLACES, 'response', 'item', 'formats', 'resumable', ...HOOKS, ...DOCS, ...LIMIT_KEYS]
const STREAM_KEYS = ['item', 'formats', 'resumable', 'openAfterMs', 'heartbeatMs', 'idleTimeoutMs', 'compress'] as const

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
  const { check, handler, stream } = definition
  const segments = parsePath(definition.path)
  const schemas: Partial<Record<InputPlace, InputSchema>> = {}
  for (const place of PLACES) {
    if (definition[place] !== undefined) schemas[place] = within(place, () => new InputSchema(place, definition[place]))
  }
  if (schemas.params) assertMatchesPath(schemas.params, paramNames(segments))

  const name = stream ? 'item' : 'response'
  const output = definition[name] === undefined ? UNCHECKED : within(name, () => compileOutput(name, definition[name]))
  const formats = stream && within('formats', () => resolveFormats(output, definition.formats))
  const resume = within('resumable', () => resolveResume(definition.resumable))
  if (resume && !formats!.some((format) => format.resume)) {
    throw new TypeError("only SSE can be resumed; add 'sse' to formats")
  }
  return {
    key,
    definition,
    segments,
    paramNames: paramNames(segments),
    schemas,
    output,
    formats,
    offers: formats && new Offers(formats),
    resume,
    check: check && ((ctx) => synchronous(check(ctx), `${key}: ${asyncCheck(definition)}`)),
    produce: (stream ?? handler)!,
    catch: definition.catch,
    finally: definition.finally,
  }
}

function assertCoherent(definition: LooseDefinition): void {
  const { method, handler, stream } = definition
  assertKnownKeys(definition, KEYS)
  assertFunctions(definition, HOOKS)
  assertLimits(definition)
  if (!METHODS.includes(method)) throw new TypeError(`method must be one of ${METHODS.join(', ')}`)
  if (!handler === !stream) throw new TypeError('give either handler(), for one value, or stream(), for many')
  if (isGeneratorFunction(handler)) throw new TypeError('handler() sends one value; to send many, name it stream()')
  if (isDeferred(definition.check)) throw new TypeError(asyncCheck(definition))
  if (method === 'GET' && definition.body) throw new TypeError('a GET has no body; use query, or another method')
  if (stream && definition.response) throw new TypeError('response is for handler(); describe a stream with item')
  const misplaced = handler && STREAM_KEYS.find((key) => definition[key] !== undefined)
  if (misplaced)
    throw new TypeError(`${misplaced} is for stream(); a handler() sends one JSON value, described by response`)
}

function asyncCheck({ stream }: LooseDefinition): string {
  return `check() must be synchronous; move awaited work into ${stream ? 'stream' : 'handler'}()`
}

function assertMatchesPath({ keys, shape }: InputSchema, names: readonly string[]): void {
  // A library that gives no JSON Schema does not tell its keys.
  if (shape.isAny) return
  const extra = [...keys.keys()].find((key) => !names.includes(key))
  if (extra)
    throw new TypeError(`params declares "${extra}", but the path has no :${extra}; add it, or move it to query`)
  const missing = names.find((name) => !keys.has(name))
  if (missing) throw new TypeError(`the path has :${missing}, but params does not declare it; add it to params`)
}
