import { MAX_KEYS, TOO_MANY_KEYS, Unreadable } from '../../core/gate/limits.js'
import { isKey, type SheetColumn } from '../sheet/columns.js'
import { fieldIn, objectsOf } from '../sheet/fields.js'
import { NO_HEADER, type Header } from './header.js'
import { innerKeysOf } from './inner-keys.js'
import { isFilled, type Cell, type Row } from './row.js'
import type { Terms } from './table.js'
import type { RowTaker, Steps } from './taker.js'
import { showing, shownBy } from './typed.js'

const PREVIEW_ROWS = 20
/** A file of nothing else would be read to its end. */
const MAX_BLANK_ROWS = 10_000

/** The start of a table, for its owner to look at and to map. */
export interface Preview {
  /** The names of its columns, as the file spells them. */
  header: string[]
  /** Its first 20 rows that are not blank, as text. Each has a cell for every column. */
  rows: string[][]
  /** The columns that seem to be meant, in the form of a sheet's `columns`. One that is in doubt is left out. */
  columns: SheetColumn[]
}

/** Takes the start of a table, and checks no cell. */
export class Previewer implements RowTaker {
  readonly terms: Terms
  readonly preview: Preview = { header: [], rows: [], columns: [] }
  #blankRows = 0
  #show: (cell: Cell) => string = shownBy

  constructor(terms: Terms) {
    this.terms = terms
  }

  get isFull(): boolean {
    return this.preview.rows.length === PREVIEW_ROWS || this.#blankRows > MAX_BLANK_ROWS
  }

  check({ names }: Header): void {
    if (names.findLastIndex(isFilled) >= MAX_KEYS) throw new Unreadable(TOO_MANY_KEYS)
    if (!names.some(isFilled)) throw new Unreadable(NO_HEADER)
  }

  begin(header: Header): void {
    const names = header.names.slice(0, MAX_KEYS)
    const counts = new Map<string, number>()
    for (const name of names) counts.set(name.trim(), (counts.get(name.trim()) ?? 0) + 1)
    const taken = new Set<string>()
    const inner = innerKeysOf(header, this.terms)
    this.#show = showing(header, this.terms.sheet?.locale?.punctuation.sign)
    this.preview.header = names
    this.preview.columns = names.flatMap((title, index) => {
      const key = header.keys[index] ?? inner[index] ?? this.#keptAsItIs(title.trim())
      if (key === undefined || header.unsure.has(key) || taken.size === taken.add(key).size) return []
      const { type } = this.terms.matcher.choices?.get(key) ?? {}
      const needsIndex = !isFilled(title) || counts.get(title.trim())! > 1
      return [{ key, title, ...(needsIndex && { index }), ...(type && { type }) }]
    })
  }

  *read(rows: Iterable<Row>): Steps {
    for (const { cells } of rows) {
      if (this.isFull) break
      const length = Math.min(Math.max(cells.length, this.preview.header.length), MAX_KEYS)
      if (!cells.some(isFilled)) this.#blankRows++
      else this.preview.rows.push(Array.from({ length }, (_, index) => this.#show(cells[index] ?? '')))
    }
    yield
  }

  release(): Steps {
    return []
  }

  /** A record takes a column under its own name. */
  #keptAsItIs(key: string): string | undefined {
    const { schema, matcher } = this.terms
    if (matcher.choices || !isKey(key)) return undefined
    return objectsOf(schema.shape).some((row) => fieldIn(row, { key })?.parents.length === 0) ? key : undefined
  }
}
