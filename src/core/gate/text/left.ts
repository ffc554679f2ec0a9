import { fault } from '../../errors/fault.js'
import { isObject } from '../../values.js'
import { MAX_DEPTH, PROTO_KEY, TOO_DEEP, Unreadable } from '../limits.js'
import { Field } from './field.js'

const UNREAD_BRACKETS = fault('syntax', "has brackets, which this server's parser does not read; write a=1&a=2", {
  of: 'brackets',
})

/**
 * The fields of a query or a form as the app's parser and hooks have left it. Brackets that are still in a key are not
 * read here: a guard that looked for `ids` has not seen `ids[0]`.
 */
export function leftFields(left: unknown, declared: ReadonlyMap<string, unknown>): Field {
  const root = new Field()
  if (isObject(left)) addMembers(root, left, 0)
  for (const key of root.children?.keys() ?? []) {
    const open = key.indexOf('[')
    if (open > 0 && !declared.has(key) && declared.has(key.slice(0, open)))
      throw new Unreadable(UNREAD_BRACKETS, [key.slice(0, open)])
  }
  return root
}

/** Adds what the app has left under one name, converted or not. */
export function addLeft(field: Field, value: unknown, depth = 0): void {
  if (typeof value === 'string') field.texts.push(value)
  // These have no text to fall back on, if the schema does not take them as they are.
  else if (value === null || ArrayBuffer.isView(value)) field.converted = value
  else if (!isObject(value) || value instanceof Date) {
    const scalar = value as Date | number | boolean
    field.texts.push(scalar instanceof Date ? scalar.toJSON() : String(scalar))
    field.converted = value
  } else if (isRepeated(value)) for (const text of value) field.texts.push(text)
  else addMembers(field, value, depth + 1)
}

function addMembers(field: Field, object: Record<string, unknown>, depth: number): void {
  if (depth === MAX_DEPTH) throw new Unreadable(TOO_DEEP)
  for (const key of Object.keys(object)) {
    if (key === '__proto__') throw new Unreadable(PROTO_KEY)
    if (object[key] !== undefined) addLeft(field.child(key), object[key], depth)
  }
  // As a bare `a[]`.
  if (depth > 0 && !field.children) field.child('').texts.push(null)
}

/** What a parser makes of `a=1&a=2`. */
function isRepeated(value: object): value is string[] {
  return Array.isArray(value) && value.length > 1 && value.every((text) => typeof text === 'string')
}

/**
 * A parser such as `qs` gives `a[]` and `a[null]` an empty text. With no `=`, they are how headgate's client writes what
 * is empty, and null.
 */
export function restoreMarks(left: Field, sent: Field): void {
  for (const [name, mark] of sent.children ?? []) {
    const child = left.children?.get(name === '' ? '0' : name)
    if (!child) continue
    const isBare = (name === '' || name === 'null') && mark.texts.length === 1 && mark.texts[0] === null
    if (isBare && left.children!.size === 1 && child.texts.length === 1 && child.texts[0] === '')
      left.children = new Map([[name, mark]])
    else restoreMarks(child, mark)
  }
}
