import { isDeferred } from '../synchronous.js'
import { isRecord, kindOf } from '../values.js'
import { withKnownRules } from './ajv.js'
import type { Document, Node } from './json-schema.js'
import { normalize, type Outside } from './normalize.js'
import type { Shape } from './shape.js'
import { isStandard, standardJsonSchema, type Side, type StandardSchema } from './standard.js'
import { strictly } from './strict.js'
import { ASYNC_VALIDATOR } from './supported.js'
import { toShape } from './to-shape.js'
import { withholding } from './write-only.js'
import {
  asReceived,
  asWritten,
  convertsItself,
  isCodec,
  isZod,
  omitKeys,
  onlyMarkedReadOnly,
  type Override,
} from './zod.js'

/** A user's schema, of whichever library, ready to be walked. */
export interface LoadedSchema {
  shape: Shape
  /** Present when the schema's own library does the checking. Otherwise `shape.validator` does. */
  standard: StandardSchema | undefined
  /** Whether that library converts some value itself, and so must be given it as it is. */
  converts?: boolean
}

/** What the place where a route is served adds to the meaning of a schema. */
export interface Loading {
  /** Without it, a `$ref` that points outside its schema is an error. */
  readonly outside?: Outside | undefined
  /** Only for a body. */
  readonly strict?: { readonly skipsDefaults: boolean } | undefined
}

/** By what the schema is used for. It has only those that mean the same everywhere. */
const loaded = { input: new WeakMap<object, LoadedSchema>(), output: new WeakMap<object, LoadedSchema>() }

export function loadSchema(schema: unknown, use: Side, loading: Loading = {}): LoadedSchema {
  // An ArkType schema is a function.
  if (!isRecord(schema) && !(typeof schema === 'function' && isStandard(schema))) {
    throw new TypeError(`must be a TypeBox, JSON or Standard Schema, not ${kindOf(schema)}`)
  }
  const known = loading.strict ? undefined : loaded[use].get(schema)
  if (known) return known
  const result = isStandard(schema) ? loadStandard(schema, use, loading) : loadJson(schema, use, loading)
  if (!loading.strict && !Array.isArray(loading.outside) && !result.shape.hasUnresolved) loaded[use].set(schema, result)
  return result
}

function loadJson(schema: object, use: Side, loading: Loading): LoadedSchema {
  const shape = toShape(toDocument(schema, use, asWritten, loading))
  // Compiling now makes a faulty schema fail at start-up.
  shape.compile()
  return { shape, standard: undefined }
}

function loadStandard(schema: StandardSchema, use: Side, loading: Loading): LoadedSchema {
  if (Reflect.get(schema, 'async') === true || isDeferred(schema['~standard'].validate)) {
    throw new TypeError(ASYNC_VALIDATOR)
  }
  let hasCodec = false
  let converts = false
  const override: Override = (part) => {
    if (use === 'input') asReceived(part)
    hasCodec ||= isCodec(part.zodSchema)
    converts ||= convertsItself(part.zodSchema)
  }
  const document = toDocument(schema, 'input', override, loading)
  if (hasCodec && use === 'output') {
    throw new TypeError(
      'a Zod codec would decode what is sent; use its encoded side, codec.in, and encode in the route',
    )
  }
  return { shape: toShape(document), standard: loading.strict ? withoutReadOnly(schema, loading) : schema, converts }
}

/** Zod knows nothing of `readOnly`, so it would require such a key. */
function withoutReadOnly(schema: StandardSchema, loading: Loading): StandardSchema {
  const shapeOf = (part: object) => toShape(toDocument(part, 'input', asWritten, loading))
  return isZod(schema) && shapeOf(schema).hasReadOnly ? omitKeys(schema, (part) => shapeOf(part).isReadOnly) : schema
}

/** A schema as JSON Schema 2020-12. One whose library cannot say is taken to allow anything. */
export function toDocument(
  schema: object,
  side: Side,
  override: Override = asWritten,
  { outside, strict }: Loading = {},
): Document {
  const amend: Override = (part) => {
    override(part)
    if (strict) onlyMarkedReadOnly(part)
  }
  const document = isStandard(schema)
    ? normalize(withKnownRules((standardJsonSchema(schema, side, amend) ?? {}) as Node), side)
    : normalize(schema, side, outside)
  // A library fills in its own defaults.
  if (strict) return strictly(document, strict.skipsDefaults && !isStandard(schema))
  return side === 'output' ? withholding(document) : document
}
