import { isObject } from '../values.js'
import type { Node } from './json-schema.js'
import { DIGITS } from './native.js'

/** Where Zod needs more than Standard Schema can say. It is not imported: these read the `_zod` that it offers to tools. */

export interface ZodSchema {
  _zod: { def: { type: string; coerce?: boolean; in?: ZodSchema; innerType?: ZodSchema; reverseTransform?: unknown } }
  meta?(): { readOnly?: unknown } | undefined
  clone(def: object): ZodSchema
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

/** `.readonly()` only freezes a value, but Zod writes it as `readOnly` too. This leaves what `.meta()` has marked. */
export const onlyMarkedReadOnly: Override = ({ zodSchema, jsonSchema }) => {
  if (zodSchema._zod.def.type === 'readonly' && !isMarkedReadOnly(zodSchema)) delete jsonSchema.readOnly
}

function isMarkedReadOnly(schema: ZodSchema): boolean {
  const inner = schema._zod.def.innerType ?? schema._zod.def.in
  return schema.meta?.()?.readOnly === true || (inner !== undefined && isMarkedReadOnly(inner))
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

/** Where a part of a Zod schema keeps the parts inside it, apart from an object's `shape` and a lazy one's `getter`. */
const INNER_PARTS = [
  'innerType',
  'element',
  'items',
  'rest',
  'options',
  'left',
  'right',
  'in',
  'out',
  'valueType',
  'catchall',
]

/** A copy of a schema whose objects lack some of their keys. Zod's own `omit` reaches only the top. */
export function omitKeys<Schema extends ZodSchema>(schema: Schema, isOmitted: (part: ZodSchema) => boolean): Schema {
  const copies = new Map<ZodSchema, ZodSchema>()

  function copyOf(part: ZodSchema): ZodSchema {
    const known = copies.get(part)
    if (known) return known
    // A lazy part remembers there what its getter gave.
    const { shape, getter, _cachedInner, ...def } = part._zod.def as Record<string, unknown>
    for (const key of INNER_PARTS) {
      const inner = def[key] as ZodSchema | ZodSchema[] | null | undefined
      if (inner) def[key] = Array.isArray(inner) ? inner.map(copyOf) : copyOf(inner)
    }
    if (getter) def.getter = () => copyOf((getter as () => ZodSchema)())
    if (shape) def.shape = shapeOf(shape as Record<string, ZodSchema>)
    // A default is a getter, which makes a new value for each use.
    const fallback = Object.getOwnPropertyDescriptor(part._zod.def, 'defaultValue')
    if (fallback) Object.defineProperty(def, 'defaultValue', fallback)
    const copy = part.clone(def)
    copies.set(part, copy)
    return copy
  }

  /** With getters, since an object may hold itself. */
  function shapeOf(shape: Record<string, ZodSchema>): object {
    const kept = Object.entries(shape).filter(([, part]) => !isOmitted(part))
    return Object.defineProperties(
      {},
      Object.fromEntries(kept.map(([key, part]) => [key, { get: () => copyOf(part), enumerable: true }])),
    )
  }

  return copyOf(schema) as Schema
}
