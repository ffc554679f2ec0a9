import { recordOf } from '../record.js'
import { isRecord } from '../values.js'
import type { Node } from './json-schema.js'

/** Changes a node so that, in whatever way it asks for keys, it asks only for those that are needed. */
export function keepRequiring(node: Node, isNeeded: (key: string) => boolean): void {
  if (node.required) node.required = node.required.filter(isNeeded)
  if (node.required?.length === 0) delete node.required
  for (const keyword of ['dependentRequired', 'dependencies']) {
    if (!isRecord(node[keyword])) continue
    const needed = (others: unknown) => (Array.isArray(others) ? others.filter(isNeeded) : others)
    node[keyword] = recordOf(Object.entries(node[keyword]).map(([key, others]) => [key, needed(others)]))
  }
}
