import { isDeferred } from '../synchronous.js'
import { isObject, isRecord, kindOf } from '../values.js'
import { DEFS, descendants, JSON_TYPES, mapChildren, TRANSFORM, type Document, type Node } from './json-schema.js'

export const ASYNC_VALIDATOR =
  'validation must be synchronous, so that a 400 comes before any work; move awaited checks into handler() or stream()'

/**
 * Brings what TypeBox, Zod or a person wrote into one dialect, JSON Schema 2020-12 with local references. Validation
 * and OpenAPI both start from here.
 */
export function normalize(source: object): Document {
  const top = source as Node
  const byId = new Map([...descendants(top)].filter((node) => node.$id !== undefined).map((node) => [node.$id, node]))
  const names = new Map<Node, string>()
  const defs: Record<string, Node> = {}

  function define(ref: string): string {
    const target = resolve(ref, top, byId)
    let name = names.get(target)
    if (name === undefined) {
      name = uniqueName(ref, new Set(names.values()))
      names.set(target, name)
      defs[name] = convert(target)
    }
    return DEFS + name
  }

  function convert(original: Node): Node {
    assertSupported(original)
    const { $id: _id, $schema: _dialect, $defs: _defs, definitions: _definitions, ...own } = original
    const node = modernize(mapChildren(own, convert))
    if (node.$ref !== undefined) node.$ref = define(node.$ref)
    return node
  }

  return { root: convert(top), defs }
}

function resolve(ref: string, top: Node, byId: ReadonlyMap<unknown, Node>): Node {
  const [id = '', pointer = ''] = ref.split('#')
  let target: unknown = id === '' ? top : byId.get(id)
  for (const token of pointer.split('/').slice(1)) {
    const key = decodeURIComponent(token).replaceAll('~1', '/').replaceAll('~0', '~')
    target = isObject(target) ? target[key] : undefined
  }
  if (byId.has(ref)) target = byId.get(ref)
  else if (pointer !== '' && !pointer.startsWith('/')) target = undefined
  if (isRecord(target)) return target
  throw new TypeError(`$ref "${ref}" points outside the schema; put the schema itself there, or use Type.Module`)
}

function uniqueName(ref: string, taken: ReadonlySet<string>): string {
  const base = /[\w.-]+$/.exec(ref)?.[0] ?? 'Self'
  let name = base
  for (let suffix = 2; taken.has(name); suffix++) name = `${base}${suffix}`
  return name
}

function assertSupported(node: Node): void {
  if (!isRecord(node)) throw new TypeError(`${kindOf(node)} stands where a schema should; check your imports`)
  if ('~standard' in node) throw new TypeError('a Standard Schema cannot stand inside a JSON Schema; use one library')
  if (node.$async === true || isDeferred(node[TRANSFORM]?.Decode) || isDeferred(node[TRANSFORM]?.Encode)) {
    throw new TypeError(ASYNC_VALIDATOR)
  }
  const foreign = [node.type ?? []].flat().find((type) => !JSON_TYPES.includes(type))
  if (foreign !== undefined) {
    const remedy =
      REMEDIES[foreign] ??
      "declare what is sent, such as Type.String({ format: 'date-time' }), and decode it with Type.Transform"
    throw new TypeError(`JSON and text cannot carry the type "${foreign}"; ${remedy}`)
  }
}

const REMEDIES: Readonly<Record<string, string>> = {
  RegExp: 'use Type.String({ pattern })',
  void: 'leave the schema out',
  undefined: 'use Type.Optional, or leave the schema out',
  Uint8Array: "leave the schema out, and use the format 'bytes'",
}

/** How TypeBox says "every key". The dot would let a key with a line break through unchecked. */
const EVERY_KEY = '^(.*)$'

/** Rewrites the tuples and records that TypeBox writes, and OpenAPI 3.0's `nullable`. */
function modernize({ additionalItems, nullable, ...node }: Node): Node {
  if (Array.isArray(node.items)) {
    node.prefixItems = node.items as Node[]
    if (additionalItems === undefined) delete node.items
    else node.items = additionalItems as Node | boolean
  }
  if (!node.properties && Object.keys(node.patternProperties ?? {}).join() === EVERY_KEY) {
    node.additionalProperties = node.patternProperties![EVERY_KEY]
    delete node.patternProperties
  }
  if (nullable !== true) return node
  if (node.type === undefined || 'const' in node) return { anyOf: [node, { type: 'null' }] }
  node.type = [...new Set([node.type, 'null' as const].flat())]
  if (node.enum) node.enum = [...new Set([...node.enum, null])]
  return node
}
