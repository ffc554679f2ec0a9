import type { Node } from '../core/schema/json-schema.js'
import type { Shape } from '../core/schema/shape.js'
import { isObject } from '../core/values.js'
import { textWriter } from '../tables/csv-out/cells.js'

/** Tools fill in a body by its schema, and write that as indented JSON whatever its type is. These are for them to use instead. */

const MAX_LEVELS = 4
const BY_FORMAT: Readonly<Record<string, string>> = {
  date: '2025-01-31',
  'date-time': '2025-01-31T09:30:00Z',
  decimal: '12.50',
  email: 'name@example.com',
  uri: 'https://example.com/',
  uuid: '123e4567-e89b-12d3-a456-426614174000',
}

/** An upload of one item. It has the required keys, with their `examples` where the schema gives any. */
export function samplesOf(shape: Shape): { ndjson: string; csv: string } {
  const item = sampleOf(shape, 1)
  const cell = textWriter({ delimiter: ',', escapeFormulas: true })
  const lines = isObject(item) ? [Object.keys(item), Object.values(item)] : []
  return { ndjson: `${JSON.stringify(item)}\n`, csv: lines.map((cells) => `${cells.map(cell).join()}\n`).join('') }
}

function sampleOf(shape: Shape, level: number): unknown {
  const branch = shape.branches.find(({ types }) => !types.has('null') || types.size > 1) ?? shape
  const { types, literals, nodes } = branch
  const [given] = [...shape.nodes, ...nodes].flatMap(examplesIn)
  if (given !== undefined) return given
  if (literals?.length) return literals[0]
  const ruleOf = (keyword: string): unknown => nodes.find((node) => node[keyword] !== undefined)?.[keyword]
  if (types.has('string')) return BY_FORMAT[String(ruleOf('format'))] ?? 'text'
  if (types.has('number') || types.has('integer')) return ruleOf('minimum') ?? 1
  if (types.has('boolean')) return true
  if (types.has('array')) return []
  return types.has('object') && level <= MAX_LEVELS ? objectOf(branch, level) : null
}

/** Where no key is required, the first stands in, since a table needs a column. */
function objectOf({ properties, required, ignored }: Shape, level: number): object {
  const all = [...properties].filter(([key]) => !ignored.has(key))
  const needed = all.filter(([key]) => required.has(key))
  return Object.fromEntries(
    (needed.length > 0 ? needed : all.slice(0, 1)).map(([key, one]) => [key, sampleOf(one, level + 1)]),
  )
}

function examplesIn(node: Node): unknown[] {
  return [...(Array.isArray(node.examples) ? (node.examples as unknown[]) : []), node.example, node.default].filter(
    (one) => one !== undefined,
  )
}
