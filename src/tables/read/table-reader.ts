import { fault, type Fault } from '../../core/errors/fault.js'
import { Unreadable } from '../../core/gate/limits.js'
import { Issues } from '../../core/schema/issues.js'
import { assertUsable, type Header } from './header.js'
import type { Place, Row } from './row.js'
import { Table, type Terms } from './table.js'
import type { RowTaker, Steps } from './taker.js'

/** How much of a table may wait for a later row to settle what a cell has left open, in characters. */
const MAX_WAITING_LENGTH = 2 ** 18

const TOTALS = fault('strayRow', 'is a row of totals; remove it', { kind: 'totals' })

/** Where the values and the faults of a table go. */
export interface TableSink {
  /** Set if no further row is worth reading. */
  readonly isFull: boolean
  /** Is told once the header is known. */
  begin(header: readonly string[], table: Pick<Table, 'ignored' | 'headerAt' | 'pathOf' | 'show'>): void
  /**
   * @param issues What reading the row has found wrong with it.
   * @param values How many it was built of.
   */
  add(value: unknown, row: Row, issues: Issues, values: number): void
  /** For a value that has passed the schema as it is. */
  addChecked(item: unknown, row: Row, values: number): void
  /** For a row that has no value to validate. */
  reject(fault: Fault, row: Row): void
  /** For blank rows, with the length of their text. It may throw. */
  skip(rows: number, length?: number): void
  /** For a bad row that may be the stump of a file. It throws if that could be left out in silence. */
  assertNotSkipped(): void
  /** For work on so many values that builds no item. */
  spend(values: number): void
  isStepDone(): boolean
}

/** Reads the rows under a header into values. It knows neither how a file is cut into cells, nor where that comes from. */
export class TableReader implements RowTaker {
  place: Place | undefined
  readonly terms: Terms
  readonly #sink: TableSink
  #table!: Table
  #waiting: Row[] = []
  #waitingLength = 0

  constructor(terms: Terms, sink: TableSink) {
    this.terms = terms
    this.#sink = sink
  }

  check(header: Header): void {
    assertUsable(header, this.terms.schema, this.terms.matcher)
  }

  /** What stands above the header is skipped, and a sheet that was sorted with its header would lose rows that way. */
  begin(header: Header, above: readonly Row[]): void {
    this.#table = new Table(header, this.terms)
    this.#sink.begin(header.names, this.#table)
    if (above.length === 0) return
    // A table of its own, since reading a cell leaves traces that a title must not.
    const table = new Table(header, this.terms)
    const isBlank = ({ cells }: Row) => cells.length === 0
    const lastBlank = above.findLastIndex(isBlank)
    this.place = above.find((row, index) => !isBlank(row) && table.couldBeRow(row.cells, index < lastBlank))
    if (!this.place) return this.#sink.skip(above.filter(isBlank).length)
    throw new Unreadable(
      fault('strayRow', 'has a row above its header; move the header to the top', { kind: 'aboveHeader' }),
    )
  }

  *read(rows: Iterable<Row>): Steps {
    for (const row of rows) {
      this.place = row
      if (!this.#takePlain(row) && this.#lookAt(row)) yield* this.release()
      if (this.#sink.isStepDone()) yield
    }
    this.place = undefined
  }

  *release(): Steps {
    this.#table.evidence.stopWaiting()
    for (const row of this.#waiting.splice(0)) {
      this.#take(row)
      if (this.#sink.isStepDone()) yield
    }
    this.#waitingLength = 0
  }

  /** Says whether that was all that the row needed. */
  #takePlain(row: Row): boolean {
    const table = this.#table
    const sink = this.#sink
    const value = this.#waiting.length === 0 && !sink.isFull ? table.readPlain(row.cells) : undefined
    if (!value) return false
    sink.spend(row.cells.length)
    if (table.totals.isFooter(value, row.cells, false)) sink.reject(TOTALS, row)
    else if (table.plainRows!.isChecked) sink.addChecked(value, row, table.size)
    else sink.add(value, row, new Issues(), table.size)
    return true
  }

  /** Says whether the rows that have been waiting are to be read now. */
  #lookAt(row: Row): boolean {
    const { cells, length } = row
    const table = this.#table
    if (cells.length > 0) this.#sink.spend(Math.max(table.size, cells.length))
    if (cells.length === 0 || table.isBlank(cells)) {
      this.#sink.skip(1, length)
      return false
    }
    if (row.mayBeCut && table.isTooShort(cells)) this.#sink.assertNotSkipped()
    const mustWait = table.observe(cells)
    if (!mustWait && this.#waiting.length === 0) {
      this.#take(row)
      return false
    }
    this.#waiting.push(row)
    this.#waitingLength += length + 1
    return !mustWait || this.#waitingLength > MAX_WAITING_LENGTH
  }

  #take(row: Row): void {
    const { cells } = row
    const table = this.#table
    const sink = this.#sink
    if (sink.isFull) return
    const misfit = table.misfit(cells)
    if (misfit) {
      table.totals.lose()
      return sink.reject(misfit, row)
    }
    const issues = new Issues()
    const value = table.read(cells, issues)
    if (table.totals.isFooter(value, cells, issues.any)) sink.reject(TOTALS, row)
    else sink.add(value, row, issues, table.size)
  }
}
