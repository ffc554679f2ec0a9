import type { Path } from '../../schema/issues.js'
import { isObject } from '../../values.js'
import { INEXACT_NUMBER, MAX_DEPTH, PROTO_KEY, TOO_DEEP, Unreadable } from '../limits.js'
import { Field } from '../text/field.js'

/** The checks of our own parsers, as far as they can be made on another's result. */
export function assertSound(value: unknown, path: Path = []): void {
  // The digits are gone, so there is no telling whether such a number was rounded.
  if (typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER && Math.abs(value) < 1e21) {
    throw new Unreadable(INEXACT_NUMBER, path)
  }
  if (!isObject(value)) return
  if (path.length === MAX_DEPTH) throw new Unreadable(TOO_DEEP)
  if (Object.hasOwn(value, '__proto__')) throw new Unreadable(PROTO_KEY, path)
  for (const [key, inner] of Object.entries(value)) assertSound(inner, [...path, key])
}

/** The fields of a form that another parser has read, whether or not it nested the brackets. */
export function toFields(value: unknown, field: Field, locate: (field: Field, key: string) => Field): Field {
  if (!isObject(value)) field.texts.push(String(value))
  else if (Array.isArray(value) && !value.some(isObject)) for (const text of value) field.texts.push(String(text))
  else for (const [key, inner] of Object.entries(value)) toFields(inner, locate(field, key), locate)
  return field
}
