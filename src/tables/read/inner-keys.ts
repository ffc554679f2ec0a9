import { MAX_KEYS } from '../../core/gate/limits.js'
import type { Shape } from '../../core/schema/shape.js'
import { isKey } from '../sheet/columns.js'
import { fieldIn, objectsOf } from '../sheet/fields.js'
import { toSheet } from '../sheet/sheet.js'
import type { Header } from './header.js'
import { Matcher } from './matcher.js'
import type { Terms } from './table.js'

/** A recursive schema has no end. */
const MAX_LEVELS = 3

/** For a preview: the field inside an object, such as `address.city`, that each column seems to be, if no key has taken it. */
export function innerKeysOf(header: Header, { schema, sheet, matcher }: Terms): (string | undefined)[] {
  if (matcher.choices) return []
  const names = header.names
    .slice(0, MAX_KEYS)
    .map((name, index) => (header.keys[index] === undefined ? name.trim() : ''))
  const isInner = (key: string) => objectsOf(schema.shape).some((row) => fieldIn(row, { key })?.parents[0]?.isDeclared)
  const keys = [...leavesOf(schema.shape, 1), ...(sheet?.titles.keys() ?? []), ...names].filter(
    (key) => isKey(key) && isInner(key),
  )

  const all = new Set([...header.keys, ...keys])
  const isApart = (key: string) => !Array.from(key.matchAll(/\./g)).some(({ index }) => all.has(key.slice(0, index)))
  const columns = [...new Set(keys)].filter(isApart).map((key) => ({ key }))
  if (columns.length === 0) return []
  const match = new Matcher(schema, { ...(sheet ?? toSheet({})!), columns }).match(names)
  return match.keys.map((key) => (key === undefined || match.unsure.has(key) ? undefined : key))
}

function leavesOf(shape: Shape, level: number): string[] {
  const properties = objectsOf(shape).flatMap((object) => [...object.properties])
  return properties.flatMap(([name, inner]) => {
    const leaves = level < MAX_LEVELS ? leavesOf(inner, level + 1) : []
    return leaves.length > 0 ? leaves.map((leaf) => `${name}.${leaf}`) : [name]
  })
}
