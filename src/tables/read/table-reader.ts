import { fault, type Fault } from '../../core/errors/fault.js'
import type { InputSchema } from '../../core/gate/input-schema.js'
import { Unreadable } from '../../core/gate/limits.js'
import { Issues } from '../../core/schema/issues.js'
import type { Sheet } from '../sheet/sheet.js'
import type { Header } from './header.js'
import type { Cell, Row } from './row.js'
import { Table } from './table.js'

/** How much of a table may wait for a later row to settle what a cell has left open, in characters. */
const MAX_WAITING_LENGTH = 2 ** 18

const TOTALS = fault('strayRow', 'is a row of totals; remove it', { kind: 'totals' })

/** Work that pauses whenever its sink says that a step is done, so that the items so far can be taken. */
export type Steps = Iterable<void, void>

/** Where the values and the faults of a table go. */
export interface TableSink {
  /** Set if no further row is worth reading. */
  readonly isFull: boolean
  /** @param headers The header of each key as the file spells it. */
  setColumns(headers: ReadonlyMap<string, string>, ignored: readonly string[]): void
  /**
   * @param issues What reading the row has found wrong with it.
   * @param values How many it was built of.
   */
  add(value: unknown, line: number, issues: Issues, values: number): void
  /** For a row that has no value to validate. */
  reject(fault: Fault, line: number): void
  /** For blank rows, with the length of their text. It may throw. */
  skip(rows: number, length?: number): void
  /** For a bad row that may be the stump of a file. It throws if that could be left out in silence. */
  assertNotSkipped(): void
  /** For work on so many values that builds no item. */
  spend(values: number): void
  isStepDone(): boolean
}

/** Reads the rows under a header into values. It knows neither how a file is cut into cells, nor where that comes from. */
export class TableReader {
  /** The line of the row that is being looked at. After an error, it is that of the row at fault. */
  line: number | undefined
  readonly #header: Header
  readonly #schema: InputSchema
  readonly #sheet: Sheet | undefined
  readonly #sink: TableSink
  readonly #table: Table
  #waiting: Row[] = []
  #waitingLength = 0

  /** Throws `Unreadable` if the header's columns cannot be read by the schema. */
  constructor(header: Header, schema: InputSchema, sheet: Sheet | undefined, sink: TableSink) {
    this.#header = header
    this.#schema = schema
    this.#sheet = sheet
    this.#sink = sink
    this.#table = new Table(header, schema, sheet)
    sink.setColumns(this.#table.headers, this.#table.ignored)
  }

  /**
   * What stands above the header is skipped, and a sheet that was sorted with its header would lose rows that way.
   *
   * @param above The cells of each line from the first, or `undefined` where it is blank.
   */
  skipTitle(above: readonly (readonly Cell[] | undefined)[]): void {
    if (above.length === 0) return
    // A table of its own, since reading a cell leaves traces that a title must not.
    const table = new Table(this.#header, this.#schema, this.#sheet)
    const lastBlank = above.lastIndexOf(undefined)
    const row = above.findIndex((cells, index) => cells && table.couldBeRow(cells, index < lastBlank))
    if (row === -1) return this.#sink.skip(above.filter((cells) => !cells).length)
    this.line = row + 1
    throw new Unreadable(
      fault('strayRow', 'has a row above its header; move the header to the top', { kind: 'aboveHeader' }),
    )
  }

  *read(rows: Iterable<Row>): Steps {
    for (const row of rows) {
      this.line = row.line
      if (this.#lookAt(row)) yield* this.release()
      if (this.#sink.isStepDone()) yield
    }
    this.line = undefined
  }

  /** Reads the rows that have been held back. It must be called when no more are to come. */
  *release(): Steps {
    this.#table.evidence.stopWaiting()
    for (const row of this.#waiting.splice(0)) {
      this.#take(row)
      if (this.#sink.isStepDone()) yield
    }
    this.#waitingLength = 0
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

  #take({ cells, line }: Row): void {
    const [table, sink] = [this.#table, this.#sink]
    if (sink.isFull) return
    const misfit = table.misfit(cells)
    if (misfit) {
      table.totals.lose()
      return sink.reject(misfit, line)
    }
    const issues = new Issues()
    const value = table.read(cells, issues)
    if (table.totals.isFooter(value, cells, issues.any)) sink.reject(TOTALS, line)
    else sink.add(value, line, issues, table.size)
  }
}
