import { isRecord } from '../values.js'
import { toRegExp } from './ajv.js'
import { DEFS, reachableNodes, TRANSFORM, type Document, type Node } from './json-schema.js'
import { Shape } from './shape.js'

const WRITE_ONLY: Node = { writeOnly: true }

/** Builds the graph of shapes for a schema. */
export function toShape({ root, defs, withholds, ignoresReadOnly }: Document): Shape {
  const ids = new Map<unknown, number>()
  const shapes = new Map<string, Shape>()

  function idOf(node: unknown): number {
    if (!ids.has(node)) ids.set(node, ids.size)
    return ids.get(node)!
  }

  /** The shape of a value that meets all of `roots`, which include one alternative of each union in `settled`. */
  function build(roots: readonly Node[], settled: readonly Node[][] = []): Shape {
    const key = `${[...new Set(roots)].map(idOf).join()}|${settled.map(idOf).join()}`
    const known = shapes.get(key)
    if (known) return known

    const nodes = flatten(roots, defs)
    const shape = new Shape({ root: roots.length === 1 ? roots[0]! : { allOf: [{}, ...roots] }, defs }, nodes)
    shapes.set(key, shape)

    const union = nodes.flatMap((node) => [node.anyOf, node.oneOf]).find((list) => list && !settled.includes(list))
    if (union) {
      const branches = union.flatMap((branch) => build([...roots, branch], [...settled, union]).branches)
      shape.branches = branches.filter((branch) => branch.types.size > 0)
      shape.isScalar = false
      shape.types = new Set(shape.branches.flatMap((branch) => [...branch.types]))
    } else {
      linkProperties(shape, build, defs)
      linkElements(shape, build)
    }
    return shape
  }

  const top = build([root])
  if (withholds) for (const shape of shapes.values()) withhold(shape)
  if (ignoresReadOnly) for (const shape of shapes.values()) ignoreReadOnly(shape)
  return top
}

function ignoreReadOnly({ properties, ignored }: Shape): void {
  for (const [key, property] of properties) if (property.isReadOnly) ignored.add(key)
}

function withhold({ properties, withheld }: Shape): void {
  for (const [key, property] of properties) {
    if (!property.isWriteOnly) continue
    properties.delete(key)
    withheld.add(key)
  }
}

/** The parts of a schema that apply to a value only sometimes. */
export function conditionalsOf(nodes: readonly Node[]): Node[] {
  return nodes.flatMap((node) => [node.then, node.else, ...Object.values(node.dependentSchemas ?? {})]).filter(isRecord)
}

type Build = (roots: readonly Node[]) => Shape

function flatten(roots: readonly Node[], defs: Document['defs']): Node[] {
  const nodes = new Set(roots)
  for (const node of nodes) {
    if (node.$ref !== undefined) nodes.add(defs[node.$ref.slice(DEFS.length)]!)
    for (const part of node.allOf ?? []) nodes.add(part)
  }
  return [...nodes]
}

function linkProperties(shape: Shape, build: Build, defs: Document['defs']): void {
  const { nodes } = shape
  // A key that only a conditional part declares is still declared: it must be converted on the way in and written out.
  const conditional = conditionalsOf(nodes)
  const transforms = (node: Node) => reachableNodes([node], defs).some((inner) => inner[TRANSFORM])
  for (const [name, schemas] of byProperty(nodes)) {
    // A record that is intersected with an object also covers that object's keys, and must decode and encode them.
    const covering = nodes.flatMap((node) => recordSchemas(node, name)).filter(transforms)
    shape.properties.set(name, build([...schemas, ...covering]))
  }
  for (const [name, schemas] of byProperty(conditional)) {
    // Where the parts differ, all that holds for certain is that a secret of one must be kept.
    const certain = schemas.length === 1 ? schemas : schemas.flatMap(({ writeOnly }) => (writeOnly ? [WRITE_ONLY] : []))
    if (!shape.properties.has(name)) shape.properties.set(name, build(certain))
  }
  for (const [pattern, schema] of nodes.flatMap((node) => Object.entries(node.patternProperties ?? {}))) {
    const covering = nodes.flatMap((node) => patternSchemas(node, pattern)).filter(transforms)
    shape.patterns.push([toRegExp(pattern), build([...new Set([schema, ...covering])])])
  }
  const rest = nodes.flatMap((node) => [node.additionalProperties, node.unevaluatedProperties]).filter(Boolean)
  if (rest.length > 0 && !shape.closed) shape.rest = build(rest.filter(isRecord) as Node[])
}

/** What `node` asks of a key other than by its name. */
function recordSchemas({ properties = {}, patternProperties = {}, additionalProperties }: Node, key: string): Node[] {
  const matching = Object.entries(patternProperties).filter(([pattern]) => toRegExp(pattern).test(key))
  if (matching.length > 0) return matching.map(([, schema]) => schema)
  return isRecord(additionalProperties) && !Object.hasOwn(properties, key) ? [additionalProperties] : []
}

/** What `node` asks of every key that matches `pattern`. */
function patternSchemas({ properties, patternProperties, additionalProperties }: Node, pattern: string): Node[] {
  if (patternProperties) return Object.hasOwn(patternProperties, pattern) ? [patternProperties[pattern]!] : []
  return isRecord(additionalProperties) && !properties ? [additionalProperties] : []
}

function byProperty(nodes: readonly Node[]): Map<string, Node[]> {
  const grouped = new Map<string, Node[]>()
  for (const [name, schema] of nodes.flatMap((node) => Object.entries(node.properties ?? {}))) {
    grouped.set(name, [...(grouped.get(name) ?? []), schema])
  }
  return grouped
}

function linkElements(shape: Shape, build: Build): void {
  const { nodes } = shape
  const length = Math.max(0, ...nodes.map((node) => node.prefixItems?.length ?? 0))
  const at = (index: number) => nodes.map((node) => node.prefixItems?.[index] ?? node.items).filter(isRecord) as Node[]
  shape.tuple = Array.from({ length }, (_, index) => build(at(index)))
  if (at(length).length > 0) shape.items = build(at(length))
}

/** The shape of a value about which nothing is said. */
export const ANY: Shape = toShape({ root: {}, defs: {} })
