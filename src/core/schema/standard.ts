import { fault, type Fault } from '../errors/fault.js'
import { NotSynchronousError, synchronous } from '../synchronous.js'
import { foundAt, isObject } from '../values.js'
import type { Issues } from './issues.js'
import { describeMisfit } from './misfits.js'
import { withoutEcho } from './messages.js'
import { ASYNC_VALIDATOR } from './supported.js'
import { isZod, isZodAsyncError, type Override } from './zod.js'
import { faultOfZod, type ZodIssue } from './zod-issues.js'

/** What Zod, Valibot, ArkType and others have in common: https://standardschema.dev */
export interface StandardSchema<Input = unknown, Output = Input> {
  readonly '~standard': {
    readonly validate: (value: unknown) => StandardResult<Output> | Promise<StandardResult<Output>>
    readonly types?: { readonly input: Input; readonly output: Output } | undefined
  }
}

type StandardResult<Output> =
  { readonly value: Output; readonly issues?: undefined } | { readonly issues: readonly StandardIssue[] }

interface StandardIssue {
  readonly message: string
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined
}

export type Side = 'input' | 'output'

export function isStandard(schema: object): schema is StandardSchema {
  return '~standard' in schema
}

/** Whether the library's own objects drop undeclared keys, unless they are told to keep them. ArkType's keep them. */
export function dropsUndeclared(schema: StandardSchema): boolean {
  return isZod(schema) || Reflect.get(schema['~standard'], 'vendor') === 'valibot'
}

/** The JSON Schema of a Standard Schema, where its library can give one. */
export function standardJsonSchema(schema: StandardSchema, side: Side, override?: Override): object | undefined {
  const { jsonSchema } = schema['~standard'] as { jsonSchema?: Record<Side, (options: object) => object> }
  // These are Zod's and Valibot's words for "leave out what JSON Schema cannot say", such as a transform.
  const libraryOptions = { unrepresentable: 'any', errorMode: 'ignore', override }
  try {
    // Zod's result is a Standard Schema again, by a hidden property that the spread leaves behind.
    return jsonSchema && { ...jsonSchema[side]({ target: 'draft-2020-12', libraryOptions }) }
  } catch {
    return undefined
  }
}

/** Runs the library's own validation, and gives its output. */
export function parseStandard(schema: StandardSchema, value: unknown, issues: Issues): unknown {
  const result = validate(schema, value)
  if (!result.issues) return result.value

  for (const issue of result.issues) {
    if (issues.full) break
    const path = Array.from(issue.path ?? [], (step) => String(typeof step === 'object' ? step.key : step))
    const found = foundAt(value, path)
    const detail = withoutEcho(issue.message, found)
    // Below text that the library has parsed by itself, there is no telling what was sent.
    const isAbsent = found === undefined && (path.length === 0 || isObject(foundAt(value, path.slice(0, -1))))
    issues.add(path, describeMisfit(found) ?? faultOf(schema, issue, detail, isAbsent))
  }
  return undefined
}

/** Standard Schema gives an issue only a message and a path. */
function faultOf(schema: StandardSchema, issue: StandardIssue, detail: string, isAbsent: boolean): Fault {
  if (Reflect.get(schema['~standard'], 'vendor') === 'zod')
    return faultOfZod(issue as StandardIssue & ZodIssue, detail, isAbsent)
  return fault(isAbsent ? 'required' : 'invalid', detail)
}

function validate(schema: StandardSchema, value: unknown): StandardResult<unknown> {
  if (!isZod(schema))
    return synchronous(schema['~standard'].validate(value), ASYNC_VALIDATOR) as StandardResult<unknown>
  // Zod's `validate` answers any throw, also of a plain refinement, by trying again asynchronously.
  try {
    const { data, error } = schema.safeParse(value)
    return error ?? { value: data }
  } catch (error) {
    throw isZodAsyncError(error) ? new NotSynchronousError(ASYNC_VALIDATOR) : error
  }
}
