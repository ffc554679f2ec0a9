import { isObject, isRecord } from '../values.js'
import { REFINEMENTS, TRANSFORM, type Node, type Refinement, type Transform } from './json-schema.js'

/**
 * What TypeBox keeps out of its JSON. Neither package is imported: `@sinclair/typebox` uses registered symbols, and
 * `typebox` uses properties that begin with `~`, which a spread or `Object.keys` does not see.
 */

const OPTIONAL_MARKS: readonly PropertyKey[] = [Symbol.for('TypeBox.Optional'), '~optional']
/** These shape the static type. Whatever they mean for a value is in the JSON too. */
const TYPE_MARKS = ['~kind', '~optional', '~readonly', '~immutable', '~unsafe']

export function isOptional(schema: object): boolean {
  return OPTIONAL_MARKS.some((mark) => mark in schema)
}

/** A copy of `original` that keeps its codec and refinements where the rest of headgate looks for them. */
export function reveal(original: Node): Node {
  const node = { ...original }
  for (const key of Object.getOwnPropertyNames(original).filter((name) => name.startsWith('~'))) {
    delete node[key]
    if (key === '~codec') node[TRANSFORM] = toTransform(original[key])
    else if (key === '~refine') node[REFINEMENTS] = toRefinements(original[key])
    else if (!TYPE_MARKS.includes(key)) throw unreadable(key)
  }
  if (original['~kind'] === 'Base') throw unreadable('Type.Base')
  if (node.pattern instanceof RegExp) node.pattern = toPattern(node.pattern)
  // With the limit spelled out, a tuple that is too long is told so in plain words.
  if (original['~kind'] === 'Tuple' && node.additionalItems === false && Array.isArray(node.items)) {
    node.maxItems ??= node.items.length
  }
  return node
}

/**
 * A codec that two parts of an intersection share must run once, so each has one Transform. It is known by its two
 * functions, since some releases of TypeBox copy the object that holds them.
 */
const transforms = new WeakMap<object, WeakMap<object, Transform>>()

function toTransform(codec: unknown): Transform {
  if (!isRecord(codec) || typeof codec.decode !== 'function' || typeof codec.encode !== 'function') {
    throw unreadable('~codec')
  }
  const { decode, encode } = codec
  const byEncode = transforms.get(decode) ?? new WeakMap<object, Transform>()
  const transform = byEncode.get(encode) ?? ({ Decode: decode, Encode: encode, isCodec: true } as Transform)
  transforms.set(decode, byEncode.set(encode, transform))
  return transform
}

/** Routes that share a refinement can share its compiled check. */
const refinements = new WeakMap<object, Refinement>()

function toRefinements(list: unknown): Refinement[] {
  if (!Array.isArray(list)) throw unreadable('~refine')
  return list.map((entry: unknown) => {
    if (!isRecord(entry)) throw unreadable('~refine')
    // Early releases of TypeBox 1 have a fixed message, and other names for the function.
    const check = entry.check ?? entry.refine ?? entry.callback
    const error = entry.error ?? (() => entry.message)
    if (typeof check !== 'function' || typeof error !== 'function') throw unreadable('~refine')
    const refinement = refinements.get(entry) ?? ({ check, error } as Refinement)
    refinements.set(entry, refinement)
    return refinement
  })
}

function toPattern(expression: RegExp): string {
  if (/^[gu]*$/.test(expression.flags)) return expression.source
  throw new TypeError(`JSON Schema cannot carry the flags of ${String(expression)}; drop them, or use Type.Refine`)
}

function unreadable(name: string): TypeError {
  return new TypeError(`headgate cannot apply "${name}" and will not ignore it; state the rule with Type.Refine`)
}

/** Deep equality that sees what is hidden. Being optional is a matter for the object around a schema. */
export function isSameSchema(a: unknown, b: unknown): boolean {
  if (a === b) return true
  if (!isObject(a) || !isObject(b)) return false
  if (a instanceof RegExp && b instanceof RegExp) return String(a) === String(b)
  const keys = new Set([...Reflect.ownKeys(a), ...Reflect.ownKeys(b)])
  return [...keys].every((key) => OPTIONAL_MARKS.includes(key) || isSameSchema(a[key], b[key]))
}
