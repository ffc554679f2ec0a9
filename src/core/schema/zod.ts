import { isObject } from '../values.js'
import type { Node } from './json-schema.js'
import { DIGITS } from './native.js'

/** Where Zod needs more than Standard Schema can say. It is not imported: these read the `_zod` that it offers to tools. */

interface ZodSchema {
  _zod: { def: { type: string; coerce?: boolean; in?: ZodSchema; reverseTransform?: unknown } }
  safeParse(value: unknown): { data?: unknown; error?: { issues: readonly { message: string }[] } }
}

/** Zod calls such a function for each part of a schema, to change the JSON Schema that it has made of it. */
export type Override = (part: { zodSchema: ZodSchema; jsonSchema: Node }) => void

export function isZod(schema: object): schema is ZodSchema {
  return '_zod' in schema && 'safeParse' in schema
}

export function isZodAsyncError(error: unknown): boolean {
  return isObject(error) && String(error.constructor?.name).endsWith('ZodAsyncError')
}

/** For converting text. */
export const asReceived: Override = ({ zodSchema, jsonSchema }) => {
  const { def } = zodSchema._zod
  // `z.preprocess` is described by its result, but its function expects what was sent.
  if (isPreprocess(zodSchema)) {
    for (const keyword of Object.keys(jsonSchema)) delete jsonSchema[keyword]
  }
  // `BigInt('')` is zero, so a blank must not reach it.
  if (def.type === 'bigint' && def.coerce) Object.assign(jsonSchema, { type: 'string', minLength: 1 })
}

/** For documents, and for writing what Zod has parsed. */
export const asWritten: Override = ({ zodSchema, jsonSchema }) => {
  const { type } = zodSchema._zod.def
  if (type === 'date') Object.assign(jsonSchema, { type: 'string', format: 'date-time' })
  if (type === 'bigint') Object.assign(jsonSchema, { type: 'string', pattern: DIGITS })
  if (type === 'custom' && takesOnlyBytes(zodSchema))
    Object.assign(jsonSchema, { type: 'string', contentEncoding: 'base64' })
}

/** `z.instanceof(Buffer)` and the like are only a function, so the way to tell them is to try it. */
function takesOnlyBytes(schema: ZodSchema): boolean {
  try {
    return !schema.safeParse(Buffer.of(1)).error && [{}, [1], '1'].every((other) => schema.safeParse(other).error)
  } catch {
    return false
  }
}

function isPreprocess({ _zod: { def } }: ZodSchema): boolean {
  return def.type === 'pipe' && def.in?._zod.def.type === 'transform'
}

/** Whether a part takes other values than its JSON Schema says, and converts them itself. */
export function convertsItself(schema: ZodSchema): boolean {
  return isPreprocess(schema) || schema._zod.def.coerce === true
}

export function isCodec({ _zod }: ZodSchema): boolean {
  return _zod.def.reverseTransform !== undefined
}
