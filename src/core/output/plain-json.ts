import { readable } from '../errors/pointer.js'
import { toPointer } from '../schema/issues.js'
import { isObject, kindOf } from '../values.js'

const MAX_DEPTH = 200

/** `JSON.stringify`, except that it throws where that would write something else in silence. */
export function toJson(value: unknown): string {
  assertWritable(value)
  return JSON.stringify(value)
}

/** What JSON leaves as it is, and Python's `splitlines`, and so `httpx`, takes for the end of a line. */
const LINE_SEPARATORS = /[\x85\u2028\u2029]/g

/** The same JSON, for a format whose readers split it into lines. */
export function onOneLine(json: string): string {
  return json.replace(LINE_SEPARATORS, (mark) => escapeOf(mark.charCodeAt(0)))
}

export function escapeOf(code: number): string {
  return `\\u${code.toString(16).padStart(4, '0')}`
}

/** Throws if JSON cannot carry `value`, naming the place and the cause. An `undefined` property is merely absent. */
export function assertWritable(value: unknown): void {
  const fault = value instanceof Uint8Array ? { what: "bytes (use the format 'bytes')", path: [] } : faultIn(value, 0)
  if (!fault) return
  const where = fault.path.length > 0 ? ` at ${readable(toPointer(fault.path.slice(0, 8)))}` : ''
  throw new TypeError(`JSON cannot carry ${fault.what}${where}`)
}

interface Fault {
  what: string
  path: (string | number)[]
}

function faultIn(value: unknown, depth: number): Fault | undefined {
  if (typeof value === 'string' || typeof value === 'boolean' || value === null) return undefined
  if (typeof value === 'number') return Number.isFinite(value) ? undefined : { what: String(value), path: [] }
  if (typeof value === 'bigint') return 'toJSON' in BigInt.prototype ? undefined : { what: 'a BigInt', path: [] }
  if (!isObject(value)) return { what: kindOf(value), path: [] }
  if (depth === MAX_DEPTH) return { what: 'a circular reference (a cycle)', path: [] }
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? { what: 'an invalid Date', path: [] } : undefined
  if (typeof value.toJSON === 'function') return depth > 0 ? undefined : faultIn(value.toJSON(), 1)

  if (Array.isArray(value)) {
    for (let index = 0; index < value.length; index++) {
      const fault = faultIn(value[index], depth + 1)
      if (fault) return below(index, fault)
    }
    return undefined
  }
  // A Map, a Set, an Error, an iterator or a promise would be written as `{}`.
  const mayBeExotic = value.constructor !== Object || value[Symbol.toStringTag] !== undefined
  if (mayBeExotic && kindOf(value) !== 'an object') return { what: kindOf(value), path: [] }
  for (const key in value) {
    const inner = value[key]
    const fault = inner === undefined || typeof inner === 'function' ? undefined : faultIn(inner, depth + 1)
    if (fault) return below(key, fault)
  }
  return undefined
}

function below(key: string | number, fault: Fault): Fault {
  fault.path.unshift(key)
  return fault
}
