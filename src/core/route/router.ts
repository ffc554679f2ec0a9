import { decodeSegment, type Segment } from './path.js'

interface Branch<T> {
  literals: Map<string, Branch<T>>
  param?: Branch<T>
  leaf?: { target: T; segments: readonly Segment[] }
}

/**
 * Finds the route for a path as Fastify does: a literal before a parameter whatever the order of declaration, with
 * letter case and a trailing slash counting. Express's own router differs in all three, and between its versions.
 */
export class Router<T> {
  readonly #methods = new Map<string, Branch<T>>()

  add(method: string, segments: readonly Segment[], target: T): void {
    let branch = grow(this.#methods, method)
    for (const segment of segments) {
      branch = 'param' in segment ? (branch.param ??= { literals: new Map() }) : grow(branch.literals, segment.literal)
    }
    branch.leaf = { target, segments }
  }

  /** `malformed` names a parameter whose percent-escapes are not UTF-8. */
  find(method: string, path: string): { target: T; params: Record<string, string>; malformed?: string } | undefined {
    const parts = path.split('/')
    const leaf = descend(this.#methods.get(method === 'HEAD' ? 'GET' : method), parts, 1)
    if (!leaf) return undefined
    const { target, segments } = leaf
    const params: Record<string, string> = {}
    for (let index = 0; index < segments.length; index++) {
      const segment = segments[index]!
      if (!('param' in segment)) continue
      const text = decodeSegment(parts[index + 1]!)
      if (text === undefined) return { target, params, malformed: segment.param }
      params[segment.param] = text
    }
    return { target, params }
  }
}

function grow<T>(branches: Map<string, Branch<T>>, key: string): Branch<T> {
  const branch = branches.get(key) ?? { literals: new Map() }
  branches.set(key, branch)
  return branch
}

function descend<T>(branch: Branch<T> | undefined, parts: readonly string[], index: number): Branch<T>['leaf'] {
  const part = parts[index]
  if (!branch || part === undefined) return branch?.leaf
  const literal = descend(branch.literals.get(decodeSegment(part) ?? part), parts, index + 1)
  return literal ?? (part === '' ? undefined : descend(branch.param, parts, index + 1))
}
