/** Checks on the option objects that users write, made once at start-up. */

export function assertKnownKeys(options: object, known: readonly string[]): void {
  const unknown = Object.keys(options).find((key) => !known.includes(key))
  if (unknown !== undefined) throw new TypeError(`unknown key "${unknown}"; use one of ${known.join(', ')}`)
}

export function assertFunctions(options: object, keys: readonly string[]): void {
  const wrong = keys.find((key) => !['undefined', 'function'].includes(typeof Reflect.get(options, key)))
  if (wrong !== undefined) throw new TypeError(`${wrong} must be a function`)
}

/** Runs `build`, and says in its error what was being built. */
export function within<T>(subject: string, build: () => T): T {
  try {
    return build()
  } catch (error) {
    if (error instanceof Error) throw new TypeError(`${subject}: ${error.message}`, { cause: error.cause ?? error })
    throw error
  }
}
