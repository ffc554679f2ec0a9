import { unguarded } from '../../formats/csv-cells.js'
import type { InputSchema } from '../../gate/input-schema.js'
import { Unreadable } from '../../gate/limits.js'
import { amountIn } from './amounts.js'
import { quoted, type Match, type Matcher } from './matcher.js'
import { Records, type Dialect } from './records.js'

const DELIMITERS = [',', ';', '\t', '|']
/** The header is looked for in this many lines that are not blank. A name may run over some of them. */
export const HEAD_LINES = 30
const SEP_LINE = /^"?sep=(.)"?(?:[,;\t]*[,;])?\s*$/i
/** A number or a date, which a header hardly ever is. */
const DATUM = /^[\s$£€+-]*\d[\d\s.,:/-]*$/
const ISO_START = /^\d{4}-\d\d-\d\dT/
/** The one number that does name columns, perhaps with its month. */
const YEAR = /^\s*(?:19|20)\d\d(?:-\d\d)?\s*$/
const MAX_LISTED = 20

export const ONE_LINE = 'is all on one line; put each row on its own, and with curl use --data-binary in place of -d'

/** A way to read some lines of a file as its header. */
export interface Header extends Dialect, Match {
  /** The index of its first line. */
  readonly start: number
  readonly names: readonly string[]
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
export function findHeader(lines: readonly string[], matcher: Matcher, usual: string): Header | undefined {
  const stated = SEP_LINE.exec(lines[0] ?? '')?.[1]
  const delimiters = stated && stated !== '"' ? [stated] : new Set([usual, ...DELIMITERS])
  let best: Header | undefined
  for (let start = stated ? 1 : 0; start < lines.length; start++) {
    if (isBlankLine(lines[start]!)) continue
    for (const delimiter of delimiters) {
      const header = headerAt(lines, start, { delimiter, isSpaced: isSpacedBy(lines[start]!, delimiter) }, matcher)
      if (!best || isBetter(header, best)) best = header
    }
    if (best!.isCertain) break
  }
  return best
}

function headerAt(lines: readonly string[], start: number, dialect: Dialect, matcher: Matcher): Header {
  const names = cellsAt(lines, start, dialect).map(unguarded)
  const match = matcher.match(names)
  const matches = matcher.size === 0 ? names.length : new Set(match.keys.filter((key) => key !== undefined)).size
  const namesOnlyKeys = matches > 1 && matches === filled(names).length
  const isCertain = matches > 0 && (matcher.size === 0 || matches === matcher.size || namesOnlyKeys)
  return { ...dialect, ...match, start, names, matches, isCertain }
}

/** Where nothing names a key, the widest line is most likely the header, and is the one to show in the message. */
function isBetter(header: Header, best: Header): boolean {
  if (header.matches !== best.matches) return header.matches > best.matches
  return best.matches === 0 && filled(header.names).length > filled(best.names).length
}

/** The cells of the record that begins at a line, or none if it is not valid in this dialect. */
export function cellsAt(lines: readonly string[], start: number, dialect: Dialect): string[] {
  const found: string[][] = []
  const records = new Records(dialect, 1, (cells) => found.push(cells))
  try {
    for (let index = start; index < lines.length && found.length === 0; index++) records.push(lines[index]!)
    if (found.length === 0) records.end()
  } catch {
    return []
  }
  return found[0] ?? []
}

function isSpacedBy(line: string, delimiter: string): boolean {
  const [, ...others] = line.split(delimiter)
  return delimiter !== '\t' && delimiter !== ' ' && others.length > 0 && others.every((cell) => cell.startsWith(' '))
}

function filled(names: readonly string[]): string[] {
  return names.filter((name) => name.trim() !== '')
}

/** For a file that has no line break. Its rows would pass for more names of columns, and nothing would be imported. */
export function assertHoldsNoRows({ names, keys }: Header): void {
  const isCell = (name: string) => !YEAR.test(name) && (DATUM.test(name) || ISO_START.test(name) || amountIn(name))
  const hasKey = keys.some((key) => key !== undefined)
  if (hasKey && names.some((name, index) => keys[index] === undefined && isCell(name))) throw new Unreadable(ONE_LINE)
}

/** Throws if rows under this header could not be what the schema wants. */
export function assertUsable(header: Header, { shape, keys: declared }: InputSchema, matcher: Matcher): void {
  if (header.doubt) throw new Unreadable(header.doubt)
  const sought = (keys: readonly string[]) => listed(keys.map((key) => matcher.nameOf(key)))
  const found = listed(filled(header.names))
  if (header.matches === 0) {
    const all = sought([...declared.keys()])
    if (filled(header.names).length > 0 && !header.names.some((name) => DATUM.test(name))) {
      throw new Unreadable(`has none of the columns ${all}, while it has ${found}; rename the columns, or add a header`)
    }
    throw new Unreadable(`has no header; add a first line that names the columns${all && `, such as ${all}`}`)
  }

  const objects = shape.branches.filter(({ types }) => types.has('object'))
  const isNeeded = (key: string) =>
    objects.every(({ required, properties }) => required.has(key) && properties.get(key)?.default === undefined)
  const missing = [...declared.keys()].filter((key) => isNeeded(key) && !header.keys.includes(key))
  if (missing.length === 0) return
  const [noun, pronoun] = missing.length === 1 ? ['column', 'it'] : ['columns', 'them']
  throw new Unreadable(`lacks the ${noun} ${sought(missing)}; add ${pronoun} to the header, which has ${found}`)
}

function listed(names: readonly string[]): string {
  const more = names.length > MAX_LISTED ? ` and ${names.length - MAX_LISTED} more` : ''
  return names.slice(0, MAX_LISTED).map(quoted).join(', ') + more
}
