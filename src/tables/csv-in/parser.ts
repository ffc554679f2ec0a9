import { fault } from '../../core/errors/fault.js'
import { Unreadable } from '../../core/gate/limits.js'
import { findHeader, HEAD_LINES, MAX_HEAD_LENGTH, NO_HEADER } from '../read/header.js'
import { withNulMarked, type Place, type Row } from '../read/row.js'
import type { RowLimit, RowTaker, Steps } from '../read/taker.js'
import { assertHoldsNoRows, candidatesIn, isBlankLine, ONE_LINE, rowsAbove } from './head.js'
import { Records } from './records.js'

/** Text is cut into rows this much at a time, since they all wait while a step is paused. */
const SLICE_LENGTH = 2 ** 13

/** Cuts CSV, as people save it, into the rows of a table. It holds the first lines until it knows the header. */
export class CsvParser {
  /** To be set once the file has had a zero byte. That is far faster to find in its bytes than in its text. */
  mayHaveNul = false
  readonly #taker: RowTaker
  readonly #limit: RowLimit
  readonly #usualDelimiter: string
  /** Before the header is known: the whole lines so far, how many of them are not blank, and what follows them. */
  #lines: string[] = []
  #filled = 0
  #rest = ''
  #endedWithReturn = false
  #headLength = 0
  #headerLine: number | undefined
  #records: Records | undefined
  /** The number of the record that is being cut, as a spreadsheet shows it. */
  #row: number | undefined
  /** The rows that have been cut from the text, and not read yet. */
  #rows: Row[] = []
  /** Set once a row can only be the last, which has no line end. */
  #isAtEnd = false

  constructor(taker: RowTaker, limit: RowLimit, hasTabs: boolean) {
    const ofLocale = taker.terms.sheet?.locale?.decimalSign === ',' ? ';' : ','
    this.#taker = taker
    this.#limit = limit
    this.#usualDelimiter = hasTabs ? '\t' : ofLocale
  }

  get place(): Place {
    const line = this.#records?.line ?? this.#headerLine ?? this.#lines.length + 1
    return this.#taker.place ?? { line, row: this.#row ?? line }
  }

  *push(text: string): Steps {
    if (this.#records) return yield* this.#feed(text)
    this.#rest += text
    const before = this.#filled
    // A search copies all that was appended, which would be quadratic for a long line that comes in small pieces.
    if (this.#endedWithReturn || /[\r\n]/.test(text)) this.#addWholeLines()
    this.#endedWithReturn = text.endsWith('\r')

    const isTooLong = this.#headLength + this.#rest.length > MAX_HEAD_LENGTH
    if (isTooLong && this.#filled === 0 && this.#headLength > this.#rest.length)
      throw new Unreadable(
        fault('tooMany', 'begins with too many blank rows; remove them, so that the header comes first', {
          of: 'blankRows',
        }),
      )
    if (isTooLong && this.#lines.length === 0) throw new Unreadable(ONE_LINE)
    const isAll = this.#filled === HEAD_LINES || isTooLong
    if (isAll || this.#filled > before) yield* this.#lookForHeader(isAll)
  }

  *end(): Steps {
    if (!this.#records) {
      this.#addLine(this.#rest)
      this.#rest = ''
      yield* this.#lookForHeader(true)
    }
    this.#isAtEnd = true
    this.#records!.end()
    yield* this.#taker.read(this.#rows.splice(0))
    yield* this.#taker.release()
  }

  *cut(): Steps {
    if (!this.#records && this.#headerLine === undefined && this.#filled > 0) yield* this.#lookForHeader(true)
    if (this.#records) yield* this.#taker.release()
  }

  #addWholeLines(): void {
    // A return at the very end may be half of a line break.
    const lineBreak = /\r\n|\n|\r(?=[^\n])/g
    let start = 0
    while (this.#filled < HEAD_LINES && lineBreak.test(this.#rest))
      this.#addLine(this.#rest.slice(start, (start = lineBreak.lastIndex)))
    this.#rest = this.#rest.slice(start)
    this.#headLength += start
  }

  #addLine(line: string): void {
    this.#lines.push(line)
    if (!isBlankLine(line)) this.#filled++
  }

  /** @param isAll Whether no further line may be waited for, which could name more of the keys. */
  *#lookForHeader(isAll: boolean): Steps {
    const lines = this.#lines
    const header = findHeader(candidatesIn(lines, this.#usualDelimiter), this.#taker.terms.matcher)
    if (!isAll && !header?.isCertain) return
    this.#headerLine = (header?.start ?? 0) + 1
    if (!header) throw new Unreadable(NO_HEADER)
    const { above, headerRow } = rowsAbove(lines, header)
    this.#row = headerRow
    if (!/[\r\n]/.test(lines[0]!)) assertHoldsNoRows(header)
    this.#taker.check(header)
    this.#taker.begin(header, above)

    this.#records = new Records(header, header.start + 1, (cells, length) => this.#onRecord(cells, length))
    const text = lines.slice(header.start).join('') + this.#rest
    this.#lines = []
    this.#rest = ''
    yield* this.#feed(text)
  }

  *#feed(text: string): Steps {
    const records = this.#records!
    for (let start = 0; start < text.length; start += SLICE_LENGTH) {
      try {
        records.push(text.slice(start, start + SLICE_LENGTH))
      } finally {
        // The rows above a fault are still read.
        yield* this.#taker.read(this.#rows.splice(0))
      }
    }
    if (records.line !== this.#headerLine && records.pendingLength > this.#limit.maxItemBytes)
      throw this.#limit.tooLarge(records.line, '; look for a quote that is never closed')
  }

  #onRecord(cells: string[], length: number): void {
    const { line } = this.#records!
    if (line !== this.#headerLine) {
      this.#assertFits(cells, length, line)
      const own = this.mayHaveNul ? cells.map(withNulMarked) : cells
      this.#rows.push({ cells: own, line, row: this.#row!, length, mayBeCut: this.#isAtEnd })
    }
    this.#row!++
  }

  /** A character takes three bytes at most, so only a long row has to be measured. */
  #assertFits(cells: readonly string[], length: number, line: number): void {
    const { maxItemBytes } = this.#limit
    if (3 * length <= maxItemBytes) return
    const text = cells.join('')
    if (length - text.length + Buffer.byteLength(text) > maxItemBytes) throw this.#limit.tooLarge(line)
  }
}
