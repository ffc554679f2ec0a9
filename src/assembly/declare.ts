import { within } from '../core/keys.js'
import type { AnsweringRoute } from '../core/request/answer.js'
import { StreamAnswer, type PrepareWriter } from '../core/request/stream-answer.js'
import { ValueAnswer } from '../core/request/value-answer.js'
import { assertHasCode, assertWellFormed } from '../core/route/checks.js'
import { compileRoute } from '../core/route/compile.js'
import type { LooseDefinition, Method } from '../core/route/types.js'
import type { Loading } from '../core/schema/load.js'
import { isObject, isRecord, kindOf } from '../core/values.js'
import { assertHasNoCode } from '../resume/attach-options.js'
import { compileAttach, compileResumable, type Resumption } from '../resume/compile.js'
import { choicesOf } from '../tables/sheet/fields.js'
import { passingSheet, takesSheet } from '../tables/sheet/format.js'
import { compileSheet, toSheet } from '../tables/sheet/sheet.js'
import type { Upload } from '../upload/upload.js'
import { RESERVED_CODES } from './codes.js'
import { NAMED_FORMATS } from './formats.js'
import type { AnyRoute } from './types.js'

/** The keys that the features add to a route. */
const KEYS = ['resumable', 'attach', 'sheet', 'summary', 'description', 'tags', 'operationId', 'openapi']

export type Definition = LooseDefinition &
  AnyRoute &
  Readonly<Partial<Record<'resumable' | 'attach' | 'sheet', unknown>>>

/** A route with all that the core and the features can do before it is mounted. */
export interface DeclaredRoute extends AnsweringRoute {
  readonly definition: AnyRoute
  /** How its schemas have been read. */
  readonly loading: Loading
  /** Compiles it anew, with its schemas read in another way. `settle` does that for the route that it attaches to. */
  readonly reload: (loading: Loading, settle: Settle) => DeclaredRoute
  readonly upload: Upload | undefined
  readonly resumption: Resumption | undefined
  readonly prepareWriter: PrepareWriter | undefined
}

type Settle = (route: DeclaredRoute) => DeclaredRoute

/** A route is declared before the app's schemas are known. */
const AS_DECLARED: Loading = { outside: 'later' }

/** Marks what `route()` returned, in any copy of headgate. Each copy compiles it for itself. */
const IS_ROUTE = Symbol.for('headgate.route')

const declared = new WeakMap<object, DeclaredRoute>()

/** Checks a definition and compiles it, or throws an error that names the route and the remedy. */
export function declare(given: Definition): AnyRoute {
  if (!isObject(given)) throw new TypeError(`route() needs a definition, not ${kindOf(given)}`)
  const definition = Object.freeze(Object.defineProperty({ ...given }, IS_ROUTE, { value: true }))
  return declaredOf(definition).definition
}

export function declaredOf(route: unknown): DeclaredRoute {
  const found = find(route)
  if (found) return found
  throw new TypeError(`routes holds ${kindOf(route)} that did not come from route(); pass it through route()`)
}

/** Compiles the keys that `handle()` was given, for one method. The framework has the path. */
export function declarePathless(given: object, method: Method): DeclaredRoute {
  return within('handle()', () => compile('handle()', { ...given, method, path: '' }, true))
}

export function find(route: unknown): DeclaredRoute | undefined {
  if (!isObject(route) || !Object.hasOwn(route, IS_ROUTE)) return undefined
  const definition = route as unknown as Definition
  const key = `${definition.method} ${definition.path}`
  if (!declared.has(route))
    declared.set(
      route,
      within(key, () => compile(key, definition)),
    )
  return declared.get(route)
}

function compile(
  key: string,
  definition: Definition,
  isPathless = false,
  loading = AS_DECLARED,
  settle: Settle = (route) => route,
): DeclaredRoute {
  const given = uploadIn(definition.body)
  assertCoherent(definition, given)
  const upload = given && loading !== AS_DECLARED ? within('body', () => given['~serving'].under(loading)) : given
  const findSettled = (to: unknown) => {
    const found = find(to)
    return found && settle(found)
  }
  const attached =
    definition.attach === undefined
      ? undefined
      : within('attach', () => compileAttach(definition, definition.attach, findSettled))
  const route = compileRoute(key, definition, {
    isPathless,
    loading,
    namedFormats: NAMED_FORMATS,
    reservedCodes: RESERVED_CODES,
    leavesBodyUnread: upload !== undefined,
    followed: attached && { formats: attached.formats, errors: attached.producedBy.errors },
  })
  const resumption = attached ?? compileResumable(route, definition.resumable)

  const serving = upload?.['~serving']
  if (definition.sheet !== undefined && !(serving ? serving.takesCsv : route.formats?.some(takesSheet))) {
    throw new TypeError(
      "sheet is for CSV and workbooks; add 'csv' or xlsx() to formats, or make the body an upload() of objects",
    )
  }
  const sheetOf = compileSheet(definition.sheet)
  const rows = upload?.schema.shape ?? route.item.shape
  if (rows && !rows.hasUnresolved && isRecord(definition.sheet))
    within('sheet', () => choicesOf(rows, toSheet(definition.sheet)))
  const prepareWriter = definition.sheet === undefined ? undefined : passingSheet(sheetOf)
  return {
    ...route,
    definition,
    loading,
    reload: (...how) => within(key, () => compile(key, definition, isPathless, ...how)),
    upload,
    resumption,
    prepareWriter,
    answer: (call) => (call.offer ? new StreamAnswer(call, call.offer, prepareWriter) : new ValueAnswer(call)),
    ...serving?.partsOfRoute(sheetOf),
  }
}

function uploadIn(value: unknown): Upload | undefined {
  return isObject(value) && '~serving' in value ? (value as unknown as Upload) : undefined
}

function assertCoherent(definition: Definition, upload: Upload | undefined): void {
  assertWellFormed(definition, KEYS)
  if (definition.openapi !== undefined && !isRecord(definition.openapi))
    throw new TypeError('openapi must be an object, to merge into the operation')
  if (upload && (definition.stream || !definition.handler)) {
    throw new TypeError(
      'upload() is for handler(); a client that writes all before it reads would deadlock on a stream',
    )
  }
  const misplaced = (['params', 'query', 'headers', 'response', 'item'] as const).find((key) =>
    uploadIn(definition[key]),
  )
  if (misplaced) throw new TypeError(`upload() is for body, not ${misplaced}`)
  if (definition.attach === undefined) assertHasCode(definition, ['resumable'])
  else assertHasNoCode(definition)
}
