import { decodeSegment, type Segment } from './path.js'

interface Match<T> {
  target: T
  params: Record<string, string>
  /** The name of a parameter whose percent-escapes are not UTF-8. */
  malformed?: string
}

class Branch<T> {
  readonly literals = new Map<string, Branch<T>>()
  /** By suffix, the longest first. A parameter that has none comes last. */
  params = new Map<string, Branch<T>>()
  rest: Branch<T> | undefined
  leaf: { target: T; segments: readonly Segment[] } | undefined

  grow(segment: Segment): Branch<T> {
    if ('literal' in segment) return branchAt(this.literals, segment.literal)
    if (segment.isRest) return (this.rest ??= new Branch())
    const branch = branchAt(this.params, segment.suffix)
    this.params = new Map([...this.params].toSorted(([one], [other]) => other.length - one.length))
    return branch
  }

  find(parts: readonly string[], index: number): Branch<T>['leaf'] {
    const part = parts[index]
    if (part === undefined) return this.leaf
    const text = decodeSegment(part) ?? part
    let leaf = this.literals.get(text)?.find(parts, index + 1)
    for (const [suffix, branch] of this.params) if (hasSuffix(text, suffix)) leaf ??= branch.find(parts, index + 1)
    return leaf ?? this.rest?.leaf
  }
}

/**
 * Finds the route for a path as Fastify does, whatever the order of declaration: a literal, then a suffix, then a
 * parameter, then the rest, with letter case and a trailing slash counting. Express's own router differs in all of
 * these, and between its versions.
 */
export class Router<T> {
  readonly #methods = new Map<string, Branch<T>>()

  add(method: string, segments: readonly Segment[], target: T): void {
    segments.reduce((branch, segment) => branch.grow(segment), branchAt(this.#methods, method)).leaf = {
      target,
      segments,
    }
  }

  /** Gives no match if a parameter is empty. */
  find(method: string, path: string): Match<T> | undefined {
    const parts = path.split('/')
    const leaf = this.#methods.get(method === 'HEAD' ? 'GET' : method)?.find(parts, 1)
    if (!leaf) return undefined
    const { target, segments } = leaf
    const params: Record<string, string> = {}
    for (let index = 0; index < segments.length; index++) {
      const segment = segments[index]!
      if (!('param' in segment)) continue
      const text = decodeSegment(segment.isRest ? parts.slice(index + 1).join('/') : parts[index + 1]!)
      if (text === undefined) return { target, params, malformed: segment.param }
      if (text === segment.suffix) return undefined
      params[segment.param] = text.slice(0, text.length - segment.suffix.length)
    }
    return { target, params }
  }
}

function branchAt<T>(branches: Map<string, Branch<T>>, key: string): Branch<T> {
  const branch = branches.get(key) ?? new Branch<T>()
  branches.set(key, branch)
  return branch
}

/** Fastify matches what stands before a suffix with a regular expression's dot, which takes no line break. */
function hasSuffix(text: string, suffix: string): boolean {
  return suffix === '' || (text.endsWith(suffix) && /^.*$/.test(text))
}
