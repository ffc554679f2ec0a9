import { reachableNodes, type Document, type Node } from './json-schema.js'
import { keepRequiring } from './required.js'
import type { Shape } from './shape.js'
import { conditionalsOf, toShape } from './to-shape.js'

/** Makes a document that of a strict body, which requires no key that it would not take. It changes its nodes. */
export function strictly(document: Document, skipsDefaults: boolean): Document {
  const shapes = toShape(document)
    .reachable()
    .filter(({ isUnion }) => !isUnion)
  unrequire(shapes, (shape, key) => {
    const property = shape.property(key)
    return property !== undefined && (property.isReadOnly || (skipsDefaults && property.default !== undefined))
  })
  if (skipsDefaults) for (const node of reachableNodes([document.root], document.defs)) delete node.default
  return { ...document, ignoresReadOnly: true }
}

function unrequire(shapes: readonly Shape[], isExcused: (shape: Shape, key: string) => boolean): void {
  const excusedAt = new Map<Node, Set<string>>()
  for (const shape of shapes) {
    const excused = [...shape.keys].filter((key) => isExcused(shape, key))
    for (const node of [...shape.nodes, ...conditionalsOf(shape.nodes)]) {
      excusedAt.set(node, new Set([...(excusedAt.get(node) ?? []), ...excused]))
    }
  }
  for (const [node, excused] of excusedAt) keepRequiring(node, (key) => !excused.has(key))
  // Places share a node through `$ref` or a union. One that still needs the key says so on a node of its own.
  for (const shape of shapes) {
    for (const key of shape.required) {
      if (isExcused(shape, key) || shape.nodes.some(({ required }) => required?.includes(key))) continue
      const own = shape.nodes.find((node) => !excusedAt.get(node)!.has(key))
      if (own) own.required = [...(own.required ?? []), key]
    }
  }
}
