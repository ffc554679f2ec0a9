import { mayBeIndex, recordFor } from '../record.js'
import type { Shape } from '../schema/shape.js'
import { isObject } from '../values.js'

/**
 * `value` with the schema's defaults filled in, copied where it changes. Ajv's `useDefaults` does not reach into a
 * union, and so not into anything nullable.
 */
export function withDefaults(shape: Shape, value: unknown): unknown {
  if (value === undefined && shape.default !== undefined) value = structuredClone(shape.default)
  if (!isObject(value) || !shape.hasDefaults) return value

  if (shape.isUnion) {
    const candidates = shape.candidates(value)
    if (candidates.length === 1) return withDefaults(candidates[0]!, value)
    // One branch's defaults must not win it a value that already is another's.
    const fits = candidates.find((branch) => branch.validator(value))
    if (fits) return withDefaults(fits, value)
    return firstToFit(candidates, value)
  }
  if (Array.isArray(value)) return value.map((element: unknown, index) => fill(shape.element(index), element))
  return fillObject(shape, value)
}

/** What each branch made of a value. Without this, each level of a recursive union would double the work. */
const tried = new WeakMap<object, Map<Shape, unknown>>()

function firstToFit(branches: readonly Shape[], value: object): unknown {
  const results = tried.get(value) ?? new Map<Shape, unknown>()
  tried.set(value, results)
  for (const branch of branches) {
    if (!results.has(branch)) {
      const filled = withDefaults(branch, value)
      results.set(branch, branch.validator(filled) ? filled : undefined)
    }
    if (results.get(branch)) return results.get(branch)
  }
  return value
}

function fill(shape: Shape | undefined, value: unknown): unknown {
  return shape ? withDefaults(shape, value) : value
}

function fillObject(shape: Shape, value: Record<string, unknown>): Record<string, unknown> {
  const keys = Object.keys(value)
  // A spread is several times faster.
  const filled = keys.some(mayBeIndex) ? Object.assign(recordFor(keys), value) : { ...value }
  for (const key of keys) if (isObject(value[key])) filled[key] = fill(shape.property(key), value[key])
  for (const [key, property] of shape.properties) {
    if (property.default === undefined || Object.hasOwn(value, key) || shape.ignored.has(key)) continue
    filled[key] = withDefaults(property, undefined)
  }
  return filled
}
