import { fault } from '../../core/errors/fault.js'
import { Unreadable } from '../../core/gate/limits.js'
import { amountIn } from '../read/amounts.js'
import { DATUM, type Candidate, type Header } from '../read/header.js'
import type { Row } from '../read/row.js'
import { textIn, unguarded } from '../sheet/as-text.js'
import { Records, type Dialect } from './records.js'

/** The first lines of a CSV file, of which it is not yet known how they are cut into cells. Each has its line end. */

const DELIMITERS = [',', ';', '\t', '|']
const SEP_LINE = /^"?sep=(.)"?(?:[,;\t]*[,;])?\s*$/i
const ISO_START = /^\d{4}-\d\d-\d\dT/
/** The one number that does name columns, perhaps with its month. */
const YEAR = /^\s*(?:19|20)\d\d(?:-\d\d)?\s*$/

export const ONE_LINE = fault(
  'syntax',
  'is all on one line; put each row on its own, and with curl use --data-binary in place of -d',
  { of: 'lines' },
)

export function isBlankLine(line: string): boolean {
  return /^[\s,;|"]*$/.test(line)
}

/** Each line that could be the header, as each delimiter would cut it. */
export function* candidatesIn(lines: readonly string[], usual: string): Generator<(Candidate & Dialect)[]> {
  const stated = SEP_LINE.exec(lines[0] ?? '')?.[1]
  const delimiters = stated && stated !== '"' ? [stated] : new Set([usual, ...DELIMITERS])
  for (let start = stated ? 1 : 0; start < lines.length; start++) {
    if (isBlankLine(lines[start]!)) continue
    yield Array.from(delimiters, (delimiter) => {
      const dialect = { delimiter, isSpaced: isSpacedBy(lines[start]!, delimiter) }
      const names = cellsAt(lines, start, dialect).map((name) => textIn(name) ?? unguarded(name))
      return { ...dialect, start, names }
    })
  }
}

/** Each line above the header as a row, and the number that a spreadsheet gives the header. It hides a `sep=` line. */
export function rowsAbove(lines: readonly string[], header: Candidate & Dialect): { above: Row[]; headerRow: number } {
  let [row, nextStart] = [SEP_LINE.test(lines[0]!) ? -1 : 0, 0]
  const above = lines.slice(0, header.start).map((text, index) => {
    const cells = isBlankLine(text) ? [] : cellsAt(lines, index, header)
    if (index >= nextStart) {
      row++
      nextStart = index + cells.join().split(/\r\n?|\n/).length
    }
    return { cells: cells.length === 0 && !isBlankLine(text) ? [''] : cells, line: index + 1, row, length: text.length }
  })
  return { above, headerRow: row + 1 }
}

/** The cells of the record that begins at a line, or none if it is not valid in this dialect. */
function cellsAt(lines: readonly string[], start: number, dialect: Dialect): string[] {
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

/** For a file that has no line break. Its rows would pass for more names of columns, and nothing would be imported. */
export function assertHoldsNoRows({ names, keys }: Header): void {
  const isCell = (name: string) => !YEAR.test(name) && (DATUM.test(name) || ISO_START.test(name) || amountIn(name))
  const hasKey = keys.some((key) => key !== undefined)
  if (hasKey && names.some((name, index) => keys[index] === undefined && isCell(name))) throw new Unreadable(ONE_LINE)
}
