import { isRecord } from '../core/values.js'

/** `base` with `added` laid over it. Objects merge, parameters merge by their place and name, and all else, a `$ref` too, replaces. */
export function merged<T extends object>(base: T, added: object = {}): T {
  const result = new Map<string, unknown>(Object.entries(base))
  for (const [key, value] of Object.entries(added)) {
    const known = result.get(key)
    if (key === 'parameters' && Array.isArray(known) && Array.isArray(value))
      result.set(key, mergedParameters(known, value))
    else if (value !== undefined)
      result.set(key, isRecord(known) && isRecord(value) && !('$ref' in value) ? merged(known, value) : value)
  }
  return Object.fromEntries(result) as T
}

function mergedParameters(known: Record<string, unknown>[], added: Record<string, unknown>[]): object[] {
  const byName = new Map<string, object>()
  for (const parameter of [...known, ...added]) {
    const name = JSON.stringify([parameter.in, parameter.name, parameter.$ref])
    byName.set(name, merged(byName.get(name) ?? {}, parameter))
  }
  return [...byName.values()]
}
