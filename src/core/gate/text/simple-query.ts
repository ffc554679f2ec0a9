import type { Shape } from '../../schema/shape.js'
import { isObject } from '../../values.js'
import { Unreadable } from '../limits.js'
import { toScalar } from './scalar.js'
import { decodeComponent } from './urlencoded.js'

/** Beyond this many, trying each key in turn is no short cut. */
const MAX_SIMPLE_KEYS = 32

/**
 * A short cut for the usual query, in which each key is declared, given once, and holds one readable value. For any
 * other it gives `undefined`, and the full parser decides.
 */
export function simpleQueryReader(top: Shape): (query: string) => object | undefined {
  // Comparing in place spares cutting a key out of the query, and looking the new string up twice.
  const fields = scalarsOf(top)
    .map(([key, shape]) => ({ key, prefix: `${key}=`, read: readerOf(shape) }))
    .slice(0, MAX_SIMPLE_KEYS)

  return (query) => {
    const value: Record<string, unknown> = {}
    for (let start = 0, end; start < query.length; start = end + 1) {
      const field = fields.find(({ prefix }) => query.startsWith(prefix, start))
      if (!field || (start > 0 && value[field.key] !== undefined)) return undefined
      end = query.indexOf('&', start)
      if (end === -1) end = query.length
      const from = start + field.prefix.length
      const scalar = from < end ? field.read(query, from, end) : undefined
      if (scalar === undefined) return undefined
      value[field.key] = scalar
    }
    return value
  }
}

/** The same short cut, for a query that the app's parser has read. */
export function simpleLeftReader(top: Shape): (query: unknown) => object | undefined {
  const shapes = new Map(scalarsOf(top))
  return (query) => {
    if (!isObject(query)) return undefined
    const value: Record<string, unknown> = {}
    for (const key of Object.keys(query)) {
      const [shape, text] = [shapes.get(key), query[key]]
      if (!shape || typeof text !== 'string' || text === '') return undefined
      if ((value[key] = toScalar(shape, text)) instanceof Unreadable) return undefined
    }
    return value
  }
}

function scalarsOf({ isUnion, properties }: Shape): [string, Shape][] {
  return [...properties].filter(
    ([key, shape]) => !isUnion && shape.isScalar && /^[\w.-]+$/.test(key) && !(key in Object.prototype),
  )
}

function readerOf(shape: Shape): (query: string, start: number, end: number) => unknown {
  function read(query: string, start: number, end: number): unknown {
    const text = decodeComponent(query.slice(start, end), 'utf-8')
    const scalar = typeof text === 'string' ? toScalar(shape, text) : text
    return scalar instanceof Unreadable ? undefined : scalar
  }
  if (!shape.types.has('integer') || shape.types.has('string')) return read
  return (query, start, end) => smallInteger(query, start, end) ?? read(query, start, end)
}

function smallInteger(text: string, start: number, end: number): number | undefined {
  if (end - start > 9) return undefined
  let value = 0
  for (let at = start; at < end; at++) {
    const digit = text.charCodeAt(at) - 0x30
    if (digit < 0 || digit > 9) return undefined
    value = 10 * value + digit
  }
  return value
}
