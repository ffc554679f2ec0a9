import { unescapeToken } from '../errors/pointer.js'
import { isObject, isRecord } from '../values.js'
import { asNode, childrenOf, type Node } from './json-schema.js'
import { isSameSchema } from './typebox.js'

/** The base URI of a schema that gives none. It is only ever compared, never fetched. */
const DEFAULT_BASE = 'schema://headgate/'

/** One occurrence of a schema object. The same object may stand in several, and its `$ref`s mean other things in each. */
export class Site {
  readonly node: Node
  readonly parent: Site | undefined
  /** The nearest schema with a URI of its own, or else the top. It is what `#` means here. */
  readonly resource: Site
  readonly base: string
  readonly #children = new Map<Node, Site>()

  constructor(node: Node, parent?: Site) {
    const outerBase = parent?.base ?? DEFAULT_BASE
    const [address] = splitFragment(idOf(node) ?? '')
    this.node = node
    this.parent = parent
    this.resource = parent && address === '' ? parent.resource : this
    this.base = toUri(address, outerBase)
  }

  child(node: Node): Site {
    const site = this.#children.get(node) ?? new Site(node, this)
    this.#children.set(node, site)
    return site
  }

  /** What a JSON Pointer leads to from here. It may cross into an embedded resource, whose base then applies. */
  follow(pointer: string): Site | undefined {
    return follow(this, this.node, pointer.split('/').slice(1))
  }
}

/** Finds what a `$ref` means within one schema, as JSON Schema 2020-12 says in sections 8.2 and 9.2. */
export class References {
  readonly top: Site
  /** Resources by their URI, and anchors by that URI with `#name`. */
  readonly #byUri = new Map<string, Site[]>()
  /** TypeBox takes an `$id` as a plain name, whatever the base. */
  readonly #byName = new Map<string, Site[]>()
  /** Whether one URI stands for different schemas, as it does when two TypeBox modules use the same name. */
  readonly #hasClash: boolean

  constructor(schema: Node) {
    this.top = new Site(schema)
    this.#index(this.top)
    this.#hasClash = [...this.#byUri.values(), ...this.#byName.values()].some((sites) =>
      sites.some(({ node }) => !isSameSchema(node, sites[0]!.node)),
    )
  }

  resolve(ref: string, from: Site): Site | undefined {
    return this.#asUri(ref, from) ?? this.#asName(ref, from)
  }

  /** Whether what `ref` points into is this schema or a part of it. A bare `#name` may be the `$id` of another. */
  hasResource(ref: string, from: Site): boolean {
    const [address, fragment] = splitFragment(ref)
    if (address === '') return isPointer(fragment)
    return this.#byUri.has(toUri(address, from.base)) || this.#byName.has(address)
  }

  #index(site: Site): void {
    const { node, base } = site
    if (!isRecord(node)) return
    const id = idOf(node)
    if (id !== undefined) append(this.#byName, id, site)
    if (id?.endsWith('#')) append(this.#byName, id.slice(0, -1), site)
    if (site.resource === site) append(this.#byUri, base, site)
    // Draft-07 writes an anchor as `$id: '#name'`. To a plain `$ref`, a dynamic anchor is a plain one.
    for (const anchor of [node.$anchor, node.$dynamicAnchor, splitFragment(id ?? '')[1]]) {
      if (typeof anchor === 'string' && anchor !== '') append(this.#byUri, `${base}#${anchor}`, site)
    }
    for (const child of new Set(childrenOf(node))) this.#index(site.child(child))
  }

  #asUri(ref: string, from: Site): Site | undefined {
    const [address, fragment] = splitFragment(ref)
    const uri = toUri(address, from.base)
    if (!isPointer(fragment)) return this.#choose(this.#byUri.get(`${uri}#${fragment}`), from)
    if (address === '' && this.#hasClash) return from.resource.follow(fragment)
    return this.#choose(this.#byUri.get(uri), from)?.follow(fragment)
  }

  /** Where an `$id` is only a name, it starts no resource, and `#/$defs/a` inside it is meant from the top. */
  #asName(ref: string, from: Site): Site | undefined {
    const named = this.#choose(this.#byName.get(ref), from)
    const [name, fragment] = splitFragment(ref)
    if (named || !isPointer(fragment)) return named
    const start = name === '' ? this.top : this.#choose(this.#byName.get(name), from)
    return start?.follow(fragment)
  }

  /** Copies of one schema count as one, so that OpenAPI lists it once. Of different ones, the nearest is meant. */
  #choose(sites: readonly Site[] | undefined, from: Site): Site | undefined {
    if (!sites || !this.#hasClash) return sites?.at(-1)
    for (let scope: Site | undefined = from; scope; scope = scope.parent) {
      const near = sites.find((site) => site.parent === scope) ?? sites.find((site) => site === scope)
      if (near) return near
    }
    return sites.findLast((site) => site.resource === from.resource) ?? sites.at(-1)
  }
}

/** Whether `ref` names this schema, or something in it, by the schema's own `$id`. */
export function isNamedBy(schema: Node, ref: string, from: Site): boolean {
  const id = idOf(schema) ?? ''
  const [[own], [address]] = [splitFragment(id), splitFragment(ref)]
  if (own === '' || address === '') return id === ref
  return own === address || toUri(own, DEFAULT_BASE) === toUri(address, from.base)
}

function follow(site: Site, value: unknown, tokens: readonly string[]): Site | undefined {
  const [token, ...rest] = tokens
  if (token === undefined) {
    if (value === site.node) return site
    return isRecord(value) || typeof value === 'boolean' ? site.child(asNode(value)) : undefined
  }
  const key = unescapeToken(token)
  if (!isObject(value) || !Object.hasOwn(value, key)) return undefined
  const inner = value[key] as Node
  return follow(childrenOf(site.node).includes(inner) ? site.child(inner) : site, inner, rest)
}

function idOf(node: Node): string | undefined {
  return isRecord(node) && typeof node.$id === 'string' ? node.$id : undefined
}

function splitFragment(reference: string): [address: string, fragment: string] {
  const at = reference.indexOf('#')
  if (at === -1) return [reference, '']
  const [address, fragment] = [reference.slice(0, at), reference.slice(at + 1)]
  try {
    return [address, decodeURIComponent(fragment)]
  } catch {
    return [address, fragment]
  }
}

function isPointer(fragment: string): boolean {
  return fragment === '' || fragment.startsWith('/')
}

/** Nothing is relative to a base such as `urn:a:b`, so a name under one stands for itself. */
function toUri(address: string, base: string): string {
  if (address === '') return base
  return URL.canParse(address, base) ? new URL(address, base).href : address
}

function append(sites: Map<string, Site[]>, key: string, site: Site): void {
  sites.set(key, [...(sites.get(key) ?? []), site])
}
