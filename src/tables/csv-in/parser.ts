import { fault } from '../../core/errors/fault.js'
import type { InputSchema } from '../../core/gate/input-schema.js'
import { Unreadable } from '../../core/gate/limits.js'
import { assertUsable, findHeader, HEAD_LINES } from '../read/header.js'
import { Matcher } from '../read/matcher.js'
import type { Row } from '../read/row.js'
import { TableReader, type Steps, type TableSink } from '../read/table-reader.js'
import type { Sheet } from '../sheet/sheet.js'
import { assertHoldsNoRows, candidatesIn, cellsAt, isBlankLine, ONE_LINE } from './head.js'
import { Records } from './records.js'

/** The most text above and around the header that is held while it is looked for. */
const MAX_HEAD_LENGTH = 2 ** 16
/** Text is cut into rows this much at a time, since they all wait while a step is paused. */
const SLICE_LENGTH = 2 ** 13

export interface CsvSink extends TableSink {
  readonly maxItemBytes: number
  /** The error for a row that is larger. */
  tooLarge(line: number, hint?: string): Error
}

/** Cuts CSV, as people save it, into the rows of a table. It holds the first lines until it knows the header. */
export class CsvParser {
  readonly #schema: InputSchema
  readonly #sheet: Sheet | undefined
  readonly #sink: CsvSink
  readonly #matcher: Matcher
  readonly #usualDelimiter: string
  /** Before the header is known: the whole lines so far, how many of them are not blank, and what follows them. */
  #lines: string[] = []
  #filled = 0
  #rest = ''
  #endedWithReturn = false
  #headLength = 0
  #headerLine: number | undefined
  #records: Records | undefined
  #table: TableReader | undefined
  /** The rows that have been cut from the text, and not read yet. */
  #rows: Row[] = []
  /** Set once a row can only be the last, which has no line end. */
  #isAtEnd = false

  constructor(schema: InputSchema, sheet: Sheet | undefined, sink: CsvSink, hasTabs: boolean) {
    const ofLocale = sheet?.locale?.decimalSign === ',' ? ';' : ','
    this.#schema = schema
    this.#sheet = sheet
    this.#sink = sink
    this.#matcher = new Matcher(schema, sheet)
    this.#usualDelimiter = hasTabs ? '\t' : ofLocale
  }

  get line(): number {
    return this.#table?.line ?? this.#records?.line ?? this.#headerLine ?? this.#lines.length + 1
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
    yield* this.#table!.read(this.#rows.splice(0))
    yield* this.#table!.release()
  }

  *cut(): Steps {
    if (!this.#records && this.#headerLine === undefined && this.#filled > 0) yield* this.#lookForHeader(true)
    if (this.#table) yield* this.#table.release()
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
    const header = findHeader(candidatesIn(lines, this.#usualDelimiter), this.#matcher)
    if (!isAll && !header?.isCertain) return
    this.#headerLine = (header?.start ?? 0) + 1
    if (!header)
      throw new Unreadable(fault('noHeader', 'has no header; add a first line that names the columns', { columns: [] }))
    if (!/[\r\n]/.test(lines[0]!)) assertHoldsNoRows(header)
    assertUsable(header, this.#schema, this.#matcher)
    this.#table = new TableReader(header, this.#schema, this.#sheet, this.#sink)
    const above = lines.slice(0, header.start)
    this.#table.skipTitle(above.map((line, index) => (isBlankLine(line) ? undefined : cellsAt(lines, index, header))))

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
        yield* this.#table!.read(this.#rows.splice(0))
      }
    }
    if (records.line !== this.#headerLine && records.pendingLength > this.#sink.maxItemBytes)
      throw this.#sink.tooLarge(records.line, '; look for a quote that is never closed')
  }

  #onRecord(cells: string[], length: number): void {
    const { line } = this.#records!
    if (line === this.#headerLine) return
    this.#assertFits(cells, length, line)
    this.#rows.push({ cells, line, length, mayBeCut: this.#isAtEnd })
  }

  /** A character takes three bytes at most, so only a long row has to be measured. */
  #assertFits(cells: readonly string[], length: number, line: number): void {
    const { maxItemBytes } = this.#sink
    if (3 * length <= maxItemBytes) return
    const text = cells.join('')
    if (length - text.length + Buffer.byteLength(text) > maxItemBytes) throw this.#sink.tooLarge(line)
  }
}
