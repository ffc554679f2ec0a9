import { isRecord } from '../values.js'

export type JsonType = 'string' | 'integer' | 'number' | 'boolean' | 'null' | 'array' | 'object'

export const JSON_TYPES: readonly JsonType[] = ['string', 'integer', 'number', 'boolean', 'null', 'array', 'object']

/** TypeBox keeps a Transform under this registered symbol, so reading it needs no import. */
export const TRANSFORM: unique symbol = Symbol.for('TypeBox.Transform')

export interface Transform {
  readonly Decode: (value: unknown) => unknown
  readonly Encode: (value: unknown) => unknown
  /** Whether it was written with TypeBox 1, as a `Type.Codec`. */
  readonly isCodec?: true
}

/** Where a node keeps its `Type.Refine`s. Under a symbol they survive a spread, and stay out of OpenAPI. */
export const REFINEMENTS: unique symbol = Symbol('refinements')

/** Marks the node that stands for a `$ref` to a schema of the app's, until those are known. It allows anything. */
export const UNRESOLVED: unique symbol = Symbol('unresolved')

/** A rule on the value as it is on the wire. */
export interface Refinement {
  readonly check: (value: unknown) => unknown
  readonly error: (value: unknown) => unknown
}

/** Where a node of input keeps its `errorMessage`. */
export const MESSAGES: unique symbol = Symbol('messages')

/** By keyword, and under some of them by key or index. `_` stands for any other fault. */
export type Messages = Readonly<Record<string, string | Readonly<Record<string | number, string>> | undefined>>

/** A JSON Schema 2020-12 node, as `normalize` leaves it. */
export interface Node {
  [keyword: string]: unknown
  [TRANSFORM]?: Transform
  [REFINEMENTS]?: readonly Refinement[]
  [MESSAGES]?: Messages
  [UNRESOLVED]?: true
  $ref?: string
  type?: JsonType | JsonType[]
  enum?: unknown[]
  allOf?: Node[]
  anyOf?: Node[]
  oneOf?: Node[]
  properties?: Record<string, Node>
  patternProperties?: Record<string, Node>
  additionalProperties?: Node | boolean
  unevaluatedProperties?: Node | boolean
  dependentSchemas?: Record<string, Node>
  required?: string[]
  prefixItems?: Node[]
  items?: Node | boolean
}

/** A schema whose every `$ref` is `#/$defs/<name>`, with those definitions beside it. */
export interface Document {
  root: Node
  defs: Record<string, Node>
  /** Set if it describes output, and has properties that are `writeOnly`. Its shapes then leave those out. */
  withholds?: true
  /** Set if it describes a strict body. Its shapes then list their `readOnly` keys as `ignored`. */
  ignoresReadOnly?: true
}

export const DEFS = '#/$defs/'

const HOLDS_ONE = ['items', 'additionalItems', 'unevaluatedItems', 'additionalProperties', 'unevaluatedProperties']
const HOLDS_TEST = ['not', 'if', 'then', 'else', 'contains', 'propertyNames', 'contentSchema']
const HOLDS_LIST = ['allOf', 'anyOf', 'oneOf', 'prefixItems']
const HOLDS_MAP = ['properties', 'patternProperties', 'dependentSchemas', 'dependencies', '$defs', 'definitions']

/** `true` and `false` are schemas too. */
export function asNode(schema: unknown): Node {
  if (typeof schema !== 'boolean') return schema as Node
  return schema ? {} : { not: {} }
}

/** A copy of `node` with `map` applied to each schema directly inside it. */
export function mapChildren(node: Node, map: (child: Node) => Node): Node {
  const mapAny = (child: unknown): Node => map(asNode(child))
  // Under draft-07's `dependencies`, a list of names may stand where a schema does.
  const mapEntry = (keyword: string, child: unknown) =>
    keyword === 'dependencies' && Array.isArray(child) ? child : mapAny(child)
  const copy = { ...node }
  for (const [keyword, value] of Object.entries(node)) {
    if (Array.isArray(value)) {
      if (HOLDS_LIST.includes(keyword) || keyword === 'items') copy[keyword] = value.map(mapAny)
    } else if (isRecord(value)) {
      if (HOLDS_ONE.includes(keyword) || HOLDS_TEST.includes(keyword)) copy[keyword] = map(value)
      else if (HOLDS_MAP.includes(keyword)) {
        copy[keyword] = Object.fromEntries(
          Object.entries(value).map(([name, child]) => [name, mapEntry(keyword, child)]),
        )
      }
    }
  }
  return copy
}

export function childrenOf(node: Node): Node[] {
  const children: Node[] = []
  mapChildren(node, (child) => {
    children.push(child)
    return child
  })
  return children
}

/** `roots`, and every schema that they hold or refer to. */
export function reachableNodes(roots: readonly Node[], defs: Document['defs']): Node[] {
  const found = new Set(roots)
  for (const node of found) {
    if (node.$ref !== undefined) found.add(defs[node.$ref.slice(DEFS.length)]!)
    for (const child of childrenOf(node)) found.add(child)
  }
  return [...found]
}

export function typeOf(value: unknown): JsonType | undefined {
  if (value === null) return 'null'
  if (Array.isArray(value)) return 'array'
  if (typeof value === 'number' && !Number.isFinite(value)) return undefined
  if (typeof value === 'number') return Number.isInteger(value) ? 'integer' : 'number'
  return JSON_TYPES.find((type) => type === typeof value)
}
