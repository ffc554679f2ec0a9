import { readable } from '../errors/pointer.js'
import { toPointer } from './issues.js'
import { childrenOf, type Node } from './json-schema.js'

/** Says at which key a faulty schema is at fault. A table's schema may have dozens of columns. */

class Misplaced extends TypeError {
  readonly path: readonly string[]
  override readonly cause: Error

  constructor(cause: Error, path: readonly string[]) {
    super(`${cause.message} (at ${readable(toPointer(path))})`)
    this.cause = cause
    this.path = path
  }
}

export function keyOf(child: Node, { properties = {} }: Node): string | undefined {
  return Object.keys(properties).find((key) => properties[key] === child)
}

/** Runs `build` for the schema under `key`, and adds that to the place of what it throws. */
export function atKey<T>(key: string | undefined, build: () => T): T {
  try {
    return build()
  } catch (error) {
    if (key === undefined || !(error instanceof Error)) throw error
    throw error instanceof Misplaced ? new Misplaced(error.cause, [key, ...error.path]) : new Misplaced(error, [key])
  }
}

/** Throws `error` for the first node that is at fault. */
export function throwAt(root: Node, isAtFault: (node: Node) => boolean, error: Error): never {
  function visit(node: Node): void {
    if (isAtFault(node)) throw error
    for (const child of childrenOf(node)) atKey(keyOf(child, node), () => visit(child))
  }
  visit(root)
  throw error
}
