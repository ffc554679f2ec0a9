/** Keeps the results of a slow function. What it is asked may be a caller's choice, so it starts anew at `size` of them. */
export function remembered<Key, Value>(size: number, make: (key: Key) => Value): (key: Key) => Value {
  const known = new Map<Key, Value>()
  return (key) => {
    let value = known.get(key)
    if (value !== undefined) return value
    value = make(key)
    if (known.size === size) known.clear()
    if (value !== undefined) known.set(key, value)
    return value
  }
}
