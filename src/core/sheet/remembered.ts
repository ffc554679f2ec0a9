/** Keeps the last `size` results of a function, since `Intl` is slow and what it is asked may be a caller's choice. */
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
