import { AppSchemas } from './app-schemas.js'
import { withMessages } from './error-message.js'
import { atKey, keyOf } from './faults.js'
import { DEFS, mapChildren, UNRESOLVED, type Document, type Node } from './json-schema.js'
import { asText } from './native.js'
import { References, type Site } from './references.js'
import type { Side } from './standard.js'
import { assertCodecsRun, assertIsNode, assertSupported } from './supported.js'
import { reveal } from './typebox.js'

/** They serve references, and have no use once those are resolved. */
const IDENTIFYING = ['$id', '$schema', '$anchor', '$dynamicAnchor', '$recursiveAnchor', '$defs', 'definitions']

/** The app's schemas, which a `$ref` may name, or `'later'` while a route does not know where it will be served. */
export type Outside = readonly object[] | 'later'

/**
 * Brings what TypeBox, Zod or a person wrote into one dialect, JSON Schema 2020-12 with local references. Validation
 * and OpenAPI both start from here.
 */
export function normalize(source: object, side: Side, outside?: Outside): Document {
  const local = new References(source as Node)
  const app = typeof outside === 'object' ? new AppSchemas(outside) : undefined
  const names = new Map<Site | string, string>()
  const defs: Record<string, Node> = {}

  function define(ref: string, from: Site, references: References): string {
    const isLocal = references.resolve(ref, from) !== undefined || references.hasResource(ref, from)
    const owner = isLocal ? references : app?.ownerOf(ref, from)
    const target = owner?.resolve(ref, from)
    if (!target && (owner || outside !== 'later')) throw unknownReference(ref, app !== undefined, owner !== undefined)
    let name = names.get(target ?? ref)
    if (name === undefined) {
      name = uniqueName(ref, new Set(names.values()))
      names.set(target ?? ref, name)
      defs[name] = target ? convert(target, owner!) : { [UNRESOLVED]: true }
    }
    return DEFS + name
  }

  function convert(site: Site, references: References): Node {
    assertIsNode(site.node)
    const revealed = withMessages(reveal(site.node), side)
    const own = side === 'output' ? asText(revealed) : revealed
    assertSupported(own)
    for (const keyword of IDENTIFYING) delete own[keyword]
    const node = mapChildren(own, (child) => atKey(keyOf(child, own), () => convert(site.child(child), references)))
    if (node.$ref !== undefined) node.$ref = define(node.$ref, site, references)
    return modernize(node)
  }

  const document = { root: convert(local.top, local), defs }
  assertCodecsRun(document)
  return document
}

function unknownReference(ref: string, hasAppSchemas: boolean, hasOwner: boolean): TypeError {
  if (!hasAppSchemas) {
    return new TypeError(`$ref "${ref}" points outside the schema; put the schema itself there, or use Type.Module`)
  }
  if (hasOwner) return new TypeError(`$ref "${ref}" names a part that its schema does not have; fix what follows the #`)
  return new TypeError(
    `$ref "${ref}" points outside the schema, and no schema has that $id; list one in the option schemas, or give it to Fastify's addSchema first`,
  )
}

function uniqueName(ref: string, taken: ReadonlySet<string>): string {
  const base =
    ref
      .replace(/#$/, '')
      .split(/[^\w.-]/)
      .at(-1) || 'Self'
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
