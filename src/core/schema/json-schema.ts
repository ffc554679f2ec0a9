import { isRecord } from '../values.js'

export type JsonType = 'string' | 'integer' | 'number' | 'boolean' | 'null' | 'array' | 'object'

export const JSON_TYPES: readonly JsonType[] = ['string', 'integer', 'number', 'boolean', 'null', 'array', 'object']

/** TypeBox keeps a Transform under this registered symbol, so reading it needs no import. */
export const TRANSFORM: unique symbol = Symbol.for('TypeBox.Transform')

export interface Transform {
  readonly Decode: (value: unknown) => unknown
  readonly Encode: (value: unknown) => unknown
}

/** A JSON Schema 2020-12 node, as `normalize` leaves it. */
export interface Node {
  [keyword: string]: unknown
  [TRANSFORM]?: Transform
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
}

export const DEFS = '#/$defs/'

const HOLDS_ONE = ['items', 'additionalItems', 'unevaluatedItems', 'additionalProperties', 'unevaluatedProperties']
const HOLDS_TEST = ['not', 'if', 'then', 'else', 'contains', 'propertyNames', 'contentSchema']
const HOLDS_LIST = ['allOf', 'anyOf', 'oneOf', 'prefixItems']
const HOLDS_MAP = ['properties', 'patternProperties', 'dependentSchemas', '$defs', 'definitions']

/** A copy of `node` with `map` applied to each schema directly inside it. */
export function mapChildren(node: Node, map: (child: Node) => Node): Node {
  const mapAny = (child: unknown): Node => map(child === true ? {} : child === false ? { not: {} } : (child as Node))
  const copy = { ...node }
  for (const [keyword, value] of Object.entries(node)) {
    if (Array.isArray(value)) {
      if (HOLDS_LIST.includes(keyword) || keyword === 'items') copy[keyword] = value.map(mapAny)
    } else if (isRecord(value)) {
      if (HOLDS_ONE.includes(keyword) || HOLDS_TEST.includes(keyword)) copy[keyword] = map(value)
      else if (HOLDS_MAP.includes(keyword)) {
        copy[keyword] = Object.fromEntries(Object.entries(value).map(([name, child]) => [name, mapAny(child)]))
      }
    }
  }
  return copy
}

/** `node` and every schema inside it. References are not followed. */
export function descendants(node: Node): Set<Node> {
  const found = new Set([node])
  for (const parent of found) mapChildren(parent, (child) => (found.add(child), child))
  return found
}

export function typeOf(value: unknown): JsonType | undefined {
  if (value === null) return 'null'
  if (Array.isArray(value)) return 'array'
  if (typeof value === 'number' && !Number.isFinite(value)) return undefined
  if (typeof value === 'number') return Number.isInteger(value) ? 'integer' : 'number'
  return JSON_TYPES.find((type) => type === typeof value)
}
