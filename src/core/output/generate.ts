import type { Shape } from '../schema/shape.js'

/**
 * Makes a function from source text, as Ajv does for its checks: with the keys in the code, V8 reads and builds each
 * object at full speed. Only a schema's keys may enter the text, and only as JSON strings.
 */
export function generate<Made>(source: string, helpers: Record<string, unknown>): Made {
  const names = Object.keys(helpers)
  // As constants, and not parameters, V8 can build the helpers into the code.
  const body = `const [${names.join()}] = helpers; return ${source}`
  // oxlint-disable-next-line no-implied-eval
  return new Function('helpers', body)(Object.values(helpers)) as Made
}

type Step<Result> = (value: unknown) => Result

/** Builds a function for each shape once. `build` is given the way to get those of the shapes inside. */
export function memoized<Result>(
  build: (shape: Shape, inner: (shape: Shape) => Step<Result>) => Step<Result>,
): (shape: Shape) => Step<Result> {
  const built = new Map<Shape, Step<Result>>()
  return function stepOf(shape) {
    const known = built.get(shape)
    if (known) return known
    // A recursive schema meets itself before its function exists.
    built.set(shape, (value) => step(value))
    const step = build(shape, stepOf)
    built.set(shape, step)
    return step
  }
}
