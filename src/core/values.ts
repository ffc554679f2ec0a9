/** Questions about values of unknown origin. */

export function isObject(value: unknown): value is Record<PropertyKey, unknown> {
  return typeof value === 'object' && value !== null
}

/** An object that JSON would write in braces. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  return isObject(value) && !Array.isArray(value)
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return isObject(value) && typeof value.then === 'function'
}

/** What these keys lead to, or `undefined` if they lead nowhere. */
export function foundAt(value: unknown, keys: readonly string[]): unknown {
  return keys.reduce((parent, key) => (isObject(parent) ? parent[key] : undefined), value)
}

/** Names what a value is without showing it, for a message: `a string`, `a Map`, `null`. */
export function kindOf(value: unknown): string {
  if (value === null || value === undefined) return String(value)
  const name = isObject(value) ? Object.prototype.toString.call(value).slice(8, -1) : typeof value
  const word = name === 'Object' || name === 'Array' ? name.toLowerCase() : name
  return `${/^[aeio]/i.test(word) ? 'an' : 'a'} ${word}`
}

export function ignore(): void {}

export function succeeds(pending: Promise<unknown>): Promise<boolean> {
  return pending.then(
    () => true,
    () => false,
  )
}
