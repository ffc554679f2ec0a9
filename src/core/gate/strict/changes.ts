import { recordFor } from '../../record.js'

/** Stands for the value of a key that is left out. */
export const DROPPED = Symbol('dropped')

/** A copy of `value` with these keys replaced or left out. The original may be the app's, and is never changed. */
export function changed(value: Record<string, unknown>, changes: ReadonlyMap<string, unknown>): object {
  const keys = Object.keys(value)
  const copy = recordFor(keys)
  for (const key of keys) {
    const inner = changes.get(key) ?? value[key]
    if (inner !== DROPPED) copy[key] = inner
  }
  return copy
}
