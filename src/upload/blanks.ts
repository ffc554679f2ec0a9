import { fault } from '../core/errors/fault.js'
import { Unreadable } from '../core/gate/limits.js'

/** A full sheet has 1,048,576 rows. */
const MAX_BLANK_ROWS = 2_000_000
/** Room for a full sheet of 60 empty columns. Without it, a thousand blank rows could fill a gigabyte. */
const MAX_BLANK_MIB = 64

/**
 * Counts the rows of an upload that are skipped. They compress to nearly nothing, and the handler sees no item that it
 * could count, so nothing else would stop them.
 */
export class Blanks {
  #rows = 0
  #length = 0

  /** @param items How many items there have been. A file that is double-spaced may be of any length. */
  add(rows: number, length: number, items: number): void {
    this.#rows += rows
    this.#length += length
    if (this.#rows > Math.max(MAX_BLANK_ROWS, 2 * items)) {
      throw new Unreadable(
        fault('tooMany', `has more than ${MAX_BLANK_ROWS} blank rows; remove them`, {
          of: 'blankRows',
          limit: MAX_BLANK_ROWS,
        }),
      )
    }
    if (this.#length > MAX_BLANK_MIB * 2 ** 20) {
      throw new Unreadable(
        fault('tooMany', `has more than ${MAX_BLANK_MIB} MiB of blank rows; remove them`, {
          of: 'blankBytes',
          limit: MAX_BLANK_MIB * 2 ** 20,
        }),
      )
    }
  }
}
