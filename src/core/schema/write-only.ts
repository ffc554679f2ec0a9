import { recordOf } from '../record.js'
import { isRecord } from '../values.js'
import { reachableNodes, type Document } from './json-schema.js'
import { keepRequiring } from './required.js'
import type { Shape } from './shape.js'
import { conditionalsOf, toShape } from './to-shape.js'

/** A `writeOnly` property, such as a password, is taken in and never given out. */

/** Makes a document of output one that requires no such property, and whose shapes leave them out. It changes its nodes. */
export function withholding(document: Document): Document {
  if (!reachableNodes([document.root], document.defs).some(({ writeOnly }) => writeOnly)) return document
  for (const shape of toShape(document).reachable()) {
    const isWritten = (key: string) => !shape.property(key)?.isWriteOnly
    for (const node of [...shape.nodes, ...conditionalsOf(shape.nodes)]) keepRequiring(node, isWritten)
  }
  return { ...document, withholds: true }
}

/** For data that has not been cut down to a shape. Of a union, every branch that it may be meant for has its say. */
export function withoutWriteOnly(shape: Shape | undefined, data: unknown): unknown {
  if (!shape?.hasWriteOnly) return data
  if (shape.isUnion) return shape.candidates(data).reduce((left, branch) => withoutWriteOnly(branch, left), data)
  if (Array.isArray(data)) return data.map((element, index) => withoutWriteOnly(shape.element(index), element))
  if (!isRecord(data) || !shape.types.has('object') || typeof data.toJSON === 'function') return data
  const kept = Object.entries(data).filter(([key]) => !shape.withheld.has(key) && !shape.property(key)?.isWriteOnly)
  return recordOf(kept.map(([key, inner]) => [key, withoutWriteOnly(shape.property(key), inner)]))
}
