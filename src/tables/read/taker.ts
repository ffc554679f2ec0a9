import type { Header } from './header.js'
import type { Place, Row } from './row.js'
import type { Terms } from './table.js'

/** Work that pauses whenever a step is done, so that the items so far can be taken. */
export type Steps = Iterable<void, void>

/** What the reader of a kind of file gives its table to: an import, or a preview. Any of it may throw `Unreadable`. */
export interface RowTaker {
  readonly terms: Terms
  /** The row that is being looked at. After an error, it is the one at fault. */
  readonly place?: Place | undefined
  /** Throws if rows under this header could not be taken. */
  check(header: Header): void
  /** @param above The rows above the header. One that is blank has no cells. */
  begin(header: Header, above: readonly Row[]): void
  read(rows: Iterable<Row>): Steps
  /** Reads the rows that have been held back. It must be called when no more are to come. */
  release(): Steps
}

export interface RowLimit {
  readonly maxItemBytes: number
  /** The error for a row that is larger. */
  tooLarge(line: number, hint?: string): Error
}
