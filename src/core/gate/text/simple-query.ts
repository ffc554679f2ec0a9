import type { Shape } from '../../schema/shape.js'
import { Unreadable } from '../limits.js'
import { toScalar } from './scalar.js'
import { decodeComponent } from './urlencoded.js'

/**
 * A short cut for the usual query, in which each key is declared, given once, and holds one readable value. For any
 * other it gives `undefined`, and the full parser decides.
 */
export function readSimpleQuery({ properties }: Shape, query: string): object | undefined {
  const value: Record<string, unknown> = {}
  for (let start = 0, end; start < query.length; start = end + 1) {
    const equals = query.indexOf('=', start)
    end = query.indexOf('&', start)
    if (end === -1) end = query.length
    if (equals === -1 || equals + 1 >= end) return undefined

    const key = decodeComponent(query.slice(start, equals), 'utf-8')
    const text = decodeComponent(query.slice(equals + 1, end), 'utf-8')
    if (typeof key !== 'string' || typeof text !== 'string' || value[key] !== undefined) return undefined
    const property = properties.get(key)
    const scalar = property?.isScalar ? toScalar(property, text) : undefined
    if (scalar === undefined || scalar instanceof Unreadable) return undefined
    value[key] = scalar
  }
  return value
}
