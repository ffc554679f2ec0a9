import { converterOf, plain } from '../../core/output/convert.js'
import type { Shape } from '../../core/schema/shape.js'
import { isRecord, kindOf } from '../../core/values.js'
import type { Field } from './fields.js'
import { stringKindOf } from './spelling.js'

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

/** Gives its cell of a row, as a format writes it. */
export type Column<Cell = string> = (row: Record<string, unknown>) => Cell

/** Has a column's errors name it. */
export function named<Cell>(key: string, column: Column<Cell>): Column<Cell> {
  return (row) => {
    try {
      return column(row)
    } catch (cause) {
      throw new TypeError(`${(cause as Error).message}, in the column "${key}"`, { cause })
    }
  }
}

/** Where the branches of a union differ about a key, nothing is known of it. */
export function shapeAt(row: Shape | undefined, key: string): Shape | undefined {
  const [first, ...others] = row?.branches.flatMap((branch) => branch.property(key) ?? []) ?? []
  return others.every((other) => stringKindOf(other) === stringKindOf(first)) ? first : undefined
}

/** For columns that were taken from the first item. */
export function assertNoNewKey(
  row: Record<string, unknown>,
  columns: ReadonlySet<string>,
  noun: string,
  remedy: string,
): void {
  for (const key in row) {
    if (columns.has(key) || row[key] === undefined) continue
    throw new TypeError(
      `The key "${key}" has no ${noun}, as the first item lacked it; give the route an item schema, or ${remedy}`,
    )
  }
}
