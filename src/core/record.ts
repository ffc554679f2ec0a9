/** V8 never again gives an array to an object that has had an index this high. */
const FAR_INDEX = 2 ** 30

/**
 * An empty object for keys that a caller has chosen. Given the key `1023`, a plain `{}` makes room for every index
 * below it, which turns a megabyte of JSON into 700. `JSON.parse` does not, so only a copy needs this.
 */
export function recordFor(keys: Iterable<string>): Record<string, unknown> {
  const record: Record<string, unknown> = {}
  for (const key of keys) {
    if (!mayBeIndex(key)) continue
    record[FAR_INDEX] = undefined
    delete record[FAR_INDEX]
    break
  }
  return record
}

/** `Object.fromEntries` for such keys. It defines them, since one may be `__proto__`. */
export function recordOf(entries: readonly (readonly [string, unknown])[]): Record<string, unknown> {
  const record = recordFor(entries.map(([key]) => key))
  for (const [key, value] of entries) {
    Object.defineProperty(record, key, { value, enumerable: true, writable: true, configurable: true })
  }
  return record
}

export function mayBeIndex(key: string): boolean {
  const first = key.charCodeAt(0)
  return first >= 0x30 && first <= 0x39
}
