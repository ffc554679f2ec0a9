import type { InputPlace } from '../errors/http-error.js'
import type { Format } from '../formats/format.js'
import { resolveFormats } from '../formats/resolve.js'
import { PLACES, type InputSchemas } from '../gate/gate.js'
import { InputSchema } from '../gate/input-schema.js'
import { Offers } from '../gate/negotiate.js'
import { within } from '../keys.js'
import { jsonLayout } from '../output/json-writer.js'
import { compileOutput, UNCHECKED, writerOf, type OutputSchema } from '../output/output-schema.js'
import type { Write } from '../output/scratch.js'
import type { Loading } from '../schema/load.js'
import { synchronous } from '../synchronous.js'
import { assertMatchesPath, ASYNC_CHECK, ASYNC_STREAM_WHEN } from './checks.js'
import type { Context } from './context.js'
import type { End } from './end.js'
import { DeclaredErrors } from './errors.js'
import { paramNames, parsePath, restNameOf, type Segment } from './path.js'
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
  /** It may have one without `schemas.body`, if its answer reads that. */
  readonly hasBody: boolean
  /** Whether `Last-Event-ID` may come in the query too. */
  readonly takesIdParam: boolean
  readonly response: OutputSchema
  /** Gives the one-pass writer of a `handler`'s value, if it has one. */
  readonly writeResponse: () => Write | undefined
  readonly item: OutputSchema
  /** Only a route that streams has these. */
  readonly formats: readonly Format[] | undefined
  readonly offers: Offers | undefined
  readonly check: ((ctx: Context) => void) | undefined
  readonly before: ((ctx: Context) => unknown) | undefined
  readonly errors: DeclaredErrors
  readonly handler: ((ctx: Context) => unknown) | undefined
  readonly stream: ((ctx: Context) => unknown) | undefined
  /** Set if there are both. */
  readonly streamWhen: ((ctx: Context) => unknown) | undefined
  readonly catch: ((error: unknown, ctx: Context) => unknown) | undefined
  readonly finally: ((end: End, ctx: Context) => unknown) | undefined
}

/** What the features add to the compiling of one route. */
export interface Additions {
  /** Set if the path is the framework's affair, in a syntax of its own. */
  readonly isPathless: boolean
  /** How its schemas are read. Only the body can be strict. */
  readonly loading: Loading
  /** What `formats` may name. */
  readonly namedFormats: Readonly<Record<string, Format>>
  /** What `errors` may not declare. */
  readonly reservedCodes: ReadonlySet<string>
  /** Set if the body is for the route's answer to read, and not for the gate. */
  readonly leavesBodyUnread: boolean
  /** For a route that has no code of its own, and sends what another has made. */
  readonly followed: Pick<CompiledRoute, 'formats' | 'errors'> | undefined
}

/** Compiles a declaration that has passed checks.ts, or throws an error that names the remedy. */
export function compileRoute(key: string, definition: LooseDefinition, additions: Additions): CompiledRoute {
  const { isPathless, namedFormats, reservedCodes, leavesBodyUnread, followed } = additions
  const { check, handler, stream, streamWhen } = definition
  const loading = { outside: additions.loading.outside }
  const segments = isPathless ? [] : parsePath(definition.path)
  const schemas: Partial<Record<InputPlace, InputSchema>> = {}
  for (const place of PLACES) {
    if (place === 'body' && leavesBodyUnread) continue
    if (definition[place] === undefined) continue
    const own = place === 'body' ? additions.loading : loading
    schemas[place] = within(place, () => new InputSchema(place, definition[place], own))
  }
  if (schemas.params && !isPathless) assertMatchesPath(schemas.params, paramNames(segments))

  const outputOf = (name: 'response' | 'item') =>
    definition[name] === undefined ? UNCHECKED : within(name, () => compileOutput(name, definition[name], loading))
  const [response, item] = [outputOf('response'), outputOf('item')]
  const formats = stream
    ? within('formats', () => resolveFormats(item, namedFormats, definition.formats))
    : followed?.formats
  let write: Write | undefined
  return {
    key,
    definition,
    segments,
    paramNames: paramNames(segments),
    restName: restNameOf(segments),
    schemas,
    hasBody: definition.body !== undefined,
    takesIdParam: false,
    response,
    writeResponse: () => (write ??= writerOf(response, jsonLayout)),
    item,
    formats,
    offers: formats && new Offers(formats),
    check: check && ((ctx) => synchronous(check(ctx), `${key}: ${ASYNC_CHECK}`)),
    before: definition.before,
    errors: within(
      'errors',
      () =>
        new DeclaredErrors(
          definition.errors === undefined ? {} : definition.errors,
          reservedCodes,
          followed?.errors,
          loading,
        ),
    ),
    handler,
    stream,
    streamWhen: streamWhen && ((ctx) => synchronous(streamWhen(ctx), `${key}: ${ASYNC_STREAM_WHEN}`)),
    catch: definition.catch,
    finally: definition.finally,
  }
}
