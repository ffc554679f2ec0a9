/** Keeps the results of a slow function. What it is asked may be a caller's choice, so it starts anew at `size` of them. */
export function remembered<Key, Value>(size: number, make: (key: Key) => Value): (key: Key) => Value {
  const known = new Map<Key, Value>()
  return (key) => {
    const kept = known.get(key)
    if (kept !== undefined) return kept
    const value = make(key)
    if (value === undefined) return value
    if (known.size === size) known.clear()
    known.set(key, value)
    return value
  }
}
