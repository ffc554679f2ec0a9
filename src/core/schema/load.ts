import { isDeferred } from '../synchronous.js'
import { isRecord, kindOf } from '../values.js'
import { withKnownRules } from './ajv.js'
import type { Document, Node } from './json-schema.js'
import { normalize } from './normalize.js'
import type { Shape } from './shape.js'
import { isStandard, standardJsonSchema, type Side, type StandardSchema } from './standard.js'
import { ASYNC_VALIDATOR } from './supported.js'
import { toShape } from './to-shape.js'
import { asReceived, asWritten, convertsItself, isCodec, type Override } from './zod.js'

/** A user's schema, of whichever library, ready to be walked. */
export interface LoadedSchema {
  shape: Shape
  /** Present when the schema's own library does the checking. Otherwise `shape.validator` does. */
  standard: StandardSchema | undefined
  /** Whether that library converts some value itself, and so must be given it as it is. */
  converts?: boolean
}

/** By what the schema is used for. */
const loaded = { input: new WeakMap<object, LoadedSchema>(), output: new WeakMap<object, LoadedSchema>() }

export function loadSchema(schema: unknown, use: Side): LoadedSchema {
  // An ArkType schema is a function.
  if (!isRecord(schema) && !(typeof schema === 'function' && isStandard(schema))) {
    throw new TypeError(`must be a TypeBox, JSON or Standard Schema, not ${kindOf(schema)}`)
  }
  let result = loaded[use].get(schema)
  if (!result)
    loaded[use].set(schema, (result = isStandard(schema) ? loadStandard(schema, use) : loadJson(schema, use)))
  return result
}

function loadJson(schema: object, use: Side): LoadedSchema {
  const shape = toShape(normalize(schema, use))
  // Compiling now makes a faulty schema fail at start-up.
  shape.compile()
  return { shape, standard: undefined }
}

function loadStandard(schema: StandardSchema, use: Side): LoadedSchema {
  if (Reflect.get(schema, 'async') === true || isDeferred(schema['~standard'].validate)) {
    throw new TypeError(ASYNC_VALIDATOR)
  }
  let hasCodec = false
  let converts = false
  const document = toDocument(schema, 'input', (part) => {
    if (use === 'input') asReceived(part)
    hasCodec ||= isCodec(part.zodSchema)
    converts ||= convertsItself(part.zodSchema)
  })
  if (hasCodec && use === 'output') {
    throw new TypeError(
      'a Zod codec would decode what is sent; use its encoded side, codec.in, and encode in the route',
    )
  }
  return { shape: toShape(document), standard: schema, converts }
}

/** A schema as JSON Schema 2020-12. One whose library cannot say is taken to allow anything. */
export function toDocument(schema: object, side: Side, override: Override = asWritten): Document {
  if (!isStandard(schema)) return normalize(schema, side)
  return normalize(withKnownRules((standardJsonSchema(schema, side, override) ?? {}) as Node), side)
}
