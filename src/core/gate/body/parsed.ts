import type { Fault } from '../../errors/fault.js'
import { isObject } from '../../values.js'
import { INEXACT_NUMBER, MAX_DEPTH, PROTO_KEY, TOO_DEEP, Unreadable } from '../limits.js'
import { Field } from '../text/field.js'

/** The checks of our own parsers, as far as they can be made on another's result. */
export function assertSound(value: unknown): void {
  const found = faultIn(value, 0)
  if (found) throw new Unreadable(found.fault, found.fault === TOO_DEEP ? [] : found.path)
}

/** The path is made only on the way back from a fault, since nearly every body has none. */
function faultIn(value: unknown, depth: number): { fault: Fault; path: string[] } | undefined {
  if (typeof value === 'number') {
    // The digits are gone, so there is no telling whether such a number was rounded.
    const mayBeRounded = Math.abs(value) > Number.MAX_SAFE_INTEGER && Math.abs(value) < 1e21
    return mayBeRounded ? { fault: INEXACT_NUMBER, path: [] } : undefined
  }
  if (!isObject(value) || ArrayBuffer.isView(value)) return undefined
  if (depth === MAX_DEPTH) return { fault: TOO_DEEP, path: [] }
  if (Array.isArray(value)) {
    for (let index = 0; index < value.length; index++) {
      const found = faultIn(value[index], depth + 1)
      if (found) return { ...found, path: [String(index), ...found.path] }
    }
    return undefined
  }
  for (const key in value) {
    if (key === '__proto__') return { fault: PROTO_KEY, path: [] }
    const found = faultIn(value[key], depth + 1)
    if (found) return { ...found, path: [key, ...found.path] }
  }
  return undefined
}

/** The fields of a form that another parser has read, whether or not it nested the brackets. */
export function toFields(value: unknown, field: Field, locate: (field: Field, key: string) => Field): Field {
  if (!isObject(value)) field.texts.push(String(value))
  else if (Array.isArray(value) && !value.some(isObject)) for (const text of value) field.texts.push(String(text))
  else for (const [key, inner] of Object.entries(value)) toFields(inner, locate(field, key), locate)
  return field
}
