import { parse } from 'csv-parse/sync'
import { unguarded } from '../../formats/csv-cells.js'
import type { InputSchema } from '../../gate/input-schema.js'
import { Unreadable } from '../../gate/limits.js'

const DELIMITERS = [',', ';', '\t', '|']
/** The header is looked for in this many lines that are not blank. A name may run over some of them. */
export const HEAD_LINES = 20
const SEP_LINE = /^"?sep=(.)"?(?:[,;\t]*[,;])?\s*$/i
/** As many combining marks as UAX #15 allows in a row. The two half-width signs become marks under NFKC. */
const RUN_OF_MARKS = /[\p{M}\uff9e\uff9f]{30}/gu
const GRAPHEME_JOINER = '\u034f'

/** A way to read some lines of a file as its header. */
export interface Header {
  /** The index of its first line. */
  readonly start: number
  readonly delimiter: string
  readonly isSpaced: boolean
  readonly names: readonly string[]
  /** The schema's key for each name, if it has one. */
  readonly keys: readonly (string | undefined)[]
  readonly matches: number
  /** Whether it is so plainly the header that no later line need be looked at. */
  readonly isCertain: boolean
}

export function isBlankLine(line: string): boolean {
  return /^[\s,;|"]*$/.test(line)
}

/**
 * Finds the line, and the delimiter, that name most of the schema's keys; the first wins a tie. A schema that names no
 * keys takes the first line that is not blank.
 *
 * @param lines With their line ends.
 */
export function findHeader(lines: readonly string[], { keys }: InputSchema, usual: string): Header | undefined {
  const stated = SEP_LINE.exec(lines[0] ?? '')?.[1]
  const delimiters = stated && stated !== '"' ? [stated] : new Set([usual, ...DELIMITERS])
  const keyOf = matcherOf([...keys.keys()])
  let best: Header | undefined
  for (let start = stated ? 1 : 0; start < lines.length; start++) {
    if (isBlankLine(lines[start]!)) continue
    for (const delimiter of delimiters) {
      const isSpaced = isSpacedBy(lines[start]!, delimiter)
      const names = cellsAt(lines, start, delimiter, isSpaced).map(unguarded)
      const found = names.map(keyOf)
      const matches = keys.size === 0 ? names.length : new Set(found.filter((key) => key !== undefined)).size
      const namesOnlyKeys = matches > 1 && matches === names.filter((name) => name.trim() !== '').length
      const isCertain = matches > 0 && (keys.size === 0 || matches === keys.size || namesOnlyKeys)
      if (!best || matches > best.matches) best = { start, delimiter, isSpaced, names, keys: found, matches, isCertain }
    }
    if (best!.isCertain) break
  }
  return best
}

/** The cells of the record that begins at a line, or none if it is not valid with this delimiter. */
export function cellsAt(lines: readonly string[], start: number, delimiter: string, ltrim: boolean): string[] {
  const options = { delimiter, ltrim, to: 1, record_delimiter: ['\r\n', '\n', '\r'] }
  try {
    return parse(lines[start]!.includes('"') ? lines.slice(start).join('') : lines[start]!, options)[0] ?? []
  } catch {
    return []
  }
}

function isSpacedBy(line: string, delimiter: string): boolean {
  const [, ...others] = line.split(delimiter)
  return delimiter !== '\t' && delimiter !== ' ' && others.length > 0 && others.every((cell) => cell.startsWith(' '))
}

export function fold(name: string): string {
  // `normalize` sorts each run of marks in quadratic time, and a joiner ends a run.
  return name
    .replace(RUN_OF_MARKS, `$&${GRAPHEME_JOINER}`)
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[\s_.\-\u200b]+/g, '')
}

/** `Customer ID` and `customer_id` are `customerId`, unless the schema has two keys that are so alike. */
function matcherOf(keys: readonly string[]): (name: string) => string | undefined {
  const byFolded = new Map<string, string | undefined>()
  for (const key of keys) byFolded.set(fold(key), byFolded.has(fold(key)) ? undefined : key)
  return (name) => [name, name.trim()].find((exact) => keys.includes(exact)) ?? byFolded.get(fold(name))
}

/** Throws if rows under this header could not be what the schema wants. */
export function assertUsable({ keys, matches }: Header, { shape, keys: declared }: InputSchema): void {
  if (matches === 0) {
    const names =
      declared.size > 0
        ? `, such as ${[...declared.keys()]
            .slice(0, 3)
            .map((key) => JSON.stringify(key))
            .join(', ')}`
        : ''
    throw new Unreadable(`has no header; add a first line that names the columns${names}`)
  }
  const objects = shape.branches.filter(({ types }) => types.has('object'))
  const isNeeded = (key: string) =>
    objects.every(({ required, properties }) => required.has(key) && properties.get(key)?.default === undefined)
  const missing = [...declared.keys()].filter((key) => isNeeded(key) && !keys.includes(key))
  if (missing.length === 0) return
  const [noun, pronoun] = missing.length === 1 ? ['column', 'it'] : ['columns', 'them']
  throw new Unreadable(
    `lacks the ${noun} ${missing.map((key) => JSON.stringify(key)).join(', ')}; add ${pronoun} to the header`,
  )
}
