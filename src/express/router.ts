import type { Segment } from '../core/route/path.js'

export interface Match<T> {
  target: T
  params: Record<string, string>
}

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

  /** Throws a `URIError` if a parameter of the route that matches cannot be decoded. */
  find(method: string, path: string): Match<T> | undefined {
    const parts = path.split('/')
    const leaf = descend(this.#methods.get(method === 'HEAD' ? 'GET' : method), parts, 1)
    if (!leaf) return undefined
    const params: Record<string, string> = {}
    leaf.segments.forEach((segment, index) => {
      if ('param' in segment) params[segment.param] = decodeURIComponent(parts[index + 1]!)
    })
    return { target: leaf.target, params }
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
  const literal = descend(branch.literals.get(part.includes('%') ? decodeLeniently(part) : part), parts, index + 1)
  return literal ?? (part === '' ? undefined : descend(branch.param, parts, index + 1))
}

function decodeLeniently(part: string): string {
  try {
    return decodeURIComponent(part)
  } catch {
    return part
  }
}
