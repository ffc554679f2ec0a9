import { NotSynchronousError, synchronous } from '../synchronous.js'
import { registryLoaders } from './load-registries.cjs'
import { ASYNC_VALIDATOR } from './supported.js'

/** The check for a format that the app has put in one of TypeBox's registries, if it has. */
export function registeredFormat(name: string): ((text: string) => boolean) | undefined {
  for (const load of registryLoaders) {
    const registry = load()
    const first = registry?.Get(name)
    // Validators are kept for good, so the registry is asked each time whether the format has been set anew.
    if (registry && first) return (text) => passes(registry.Get(name) ?? first, text)
  }
  return undefined
}

/** As with a refinement, a check that throws, as `new URL(text)` does, has turned the text down. */
function passes(check: (text: string) => unknown, text: string): boolean {
  try {
    return Boolean(synchronous(check(text), ASYNC_VALIDATOR))
  } catch (error) {
    if (error instanceof NotSynchronousError) throw error
    return false
  }
}
