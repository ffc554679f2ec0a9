import { converterOf, plain } from '../../core/output/convert.js'
import type { Shape } from '../../core/schema/shape.js'
import { isRecord, kindOf } from '../../core/values.js'
import type { Field } from './fields.js'

/** How an export finds the value of a cell in an item. */

export function toRow(item: unknown): Record<string, unknown> {
  const row = plain(item)
  if (kindOf(row) === 'an object') return row as Record<string, unknown>
  throw new TypeError(`A row must be an object, not ${kindOf(row)}`)
}

export function valueAt(row: Record<string, unknown>, key: string): unknown {
  return key in Object.prototype && !Object.hasOwn(row, key) ? undefined : row[key]
}

/** For keys that a user may have chosen. It finds only what the JSON of `value` would show. */
export function shownAt(value: unknown, path: readonly string[]): unknown {
  let found = value
  for (const name of path) {
    const object = plain(found)
    found = isRecord(object) && Object.prototype.propertyIsEnumerable.call(object, name) ? object[name] : undefined
  }
  return found
}

/** A value with the shape by which it is to be spelt, which is none if it is not what its column's `type` says. */
export function typing({ typed, leaf }: Field): (value: unknown) => [value: unknown, shape: Shape | undefined] {
  if (!typed) return (value) => [value, leaf.shape]
  const convert = converterOf(typed)
  return (value) => {
    const converted = convert(value)
    return typed.validator(converted) ? [converted, typed] : [value, undefined]
  }
}
