import { atKey, keyOf } from './faults.js'
import { DEFS, mapChildren, type Document, type Node } from './json-schema.js'
import { asText } from './native.js'
import { References, type Site } from './references.js'
import type { Side } from './standard.js'
import { assertCodecsRun, assertIsNode, assertSupported } from './supported.js'
import { reveal } from './typebox.js'

/** They serve references, and have no use once those are resolved. */
const IDENTIFYING = ['$id', '$schema', '$anchor', '$dynamicAnchor', '$recursiveAnchor', '$defs', 'definitions']

/**
 * Brings what TypeBox, Zod or a person wrote into one dialect, JSON Schema 2020-12 with local references. Validation
 * and OpenAPI both start from here.
 */
export function normalize(source: object, side: Side): Document {
  const references = new References(source as Node)
  const names = new Map<Site, string>()
  const defs: Record<string, Node> = {}

  function define(ref: string, from: Site): string {
    const target = references.resolve(ref, from)
    let name = names.get(target)
    if (name === undefined) {
      name = uniqueName(ref, new Set(names.values()))
      names.set(target, name)
      defs[name] = convert(target)
    }
    return DEFS + name
  }

  function convert(site: Site): Node {
    assertIsNode(site.node)
    const own = side === 'output' ? asText(reveal(site.node)) : reveal(site.node)
    assertSupported(own)
    for (const keyword of IDENTIFYING) delete own[keyword]
    const node = mapChildren(own, (child) => atKey(keyOf(child, own), () => convert(site.child(child))))
    if (node.$ref !== undefined) node.$ref = define(node.$ref, site)
    return modernize(node)
  }

  const document = { root: convert(references.top), defs }
  assertCodecsRun(document)
  return document
}

function uniqueName(ref: string, taken: ReadonlySet<string>): string {
  const base = ref.split(/[^\w.-]/).at(-1) || 'Self'
  let name = base
  for (let suffix = 2; taken.has(name); suffix++) name = `${base}${suffix}`
  return name
}

/** How each TypeBox says "every key". The dot would let a key with a line break through unchecked. */
const EVERY_KEY = ['^(.*)$', '^.*$']

/** Rewrites the tuples and records that TypeBox writes, and OpenAPI 3.0's `nullable`. */
function modernize({ additionalItems, nullable, ...node }: Node): Node {
  if (Array.isArray(node.items)) {
    if (node.items.length > 0) node.prefixItems = node.items as Node[]
    if (additionalItems === undefined) delete node.items
    else node.items = additionalItems as Node | boolean
  }
  const patterns = Object.keys(node.patternProperties ?? {}).join()
  if (!node.properties && EVERY_KEY.includes(patterns)) {
    node.additionalProperties = node.patternProperties![patterns]
    delete node.patternProperties
  }
  if (nullable !== true) return node
  if (node.type === undefined || 'const' in node) return { anyOf: [node, { type: 'null' }] }
  node.type = [...new Set([node.type, 'null' as const].flat())]
  if (node.enum) node.enum = [...new Set([...node.enum, null])]
  return node
}
