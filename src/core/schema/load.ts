import { isDeferred } from '../synchronous.js'
import { isRecord, kindOf } from '../values.js'
import { withKnownRules } from './ajv.js'
import type { Document, Node } from './json-schema.js'
import { ASYNC_VALIDATOR, normalize } from './normalize.js'
import type { Shape } from './shape.js'
import { isStandard, standardJsonSchema, type Side, type StandardSchema } from './standard.js'
import { toShape } from './to-shape.js'

/** A user's schema, of whichever library, ready to be walked. */
export interface LoadedSchema {
  shape: Shape
  /** Present when the schema's own library does the checking. Otherwise `shape.validator` does. */
  standard: StandardSchema | undefined
}

const loaded = new WeakMap<object, LoadedSchema>()

export function loadSchema(schema: unknown): LoadedSchema {
  // An ArkType schema is a function.
  if (!isRecord(schema) && !(typeof schema === 'function' && isStandard(schema))) {
    throw new TypeError(`must be a TypeBox, JSON or Standard Schema, not ${kindOf(schema)}`)
  }
  let result = loaded.get(schema)
  if (!result) loaded.set(schema, (result = load(schema)))
  return result
}

function load(schema: object): LoadedSchema {
  const shape = toShape(toDocument(schema, 'input'))
  if (!isStandard(schema)) {
    // Compiling now makes a faulty schema fail at start-up.
    shape.compile()
    return { shape, standard: undefined }
  }
  if (Reflect.get(schema, 'async') === true || isDeferred(schema['~standard'].validate)) {
    throw new TypeError(ASYNC_VALIDATOR)
  }
  return { shape, standard: schema }
}

/** A schema as JSON Schema 2020-12. One whose library cannot say is taken to allow anything. */
export function toDocument(schema: object, side: Side): Document {
  if (!isStandard(schema)) return normalize(schema)
  return normalize(withKnownRules((standardJsonSchema(schema, side) ?? {}) as Node))
}
