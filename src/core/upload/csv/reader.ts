import { Unreadable } from '../../gate/limits.js'
import { Issues } from '../../schema/issues.js'
import type { Sheet } from '../../sheet/sheet.js'
import type { Findings, Reader } from '../findings.js'
import {
  assertHoldsNoRows,
  assertUsable,
  cellsAt,
  findHeader,
  HEAD_LINES,
  isBlankLine,
  ONE_LINE,
  type Header,
} from './header.js'
import { Matcher } from './matcher.js'
import { Records } from './records.js'
import { Table } from './table.js'

/** The most text above and around the header that is held while it is looked for. */
const MAX_HEAD_LENGTH = 2 ** 16
/** How much of a file may wait for a later row to settle what a cell has left open. */
const MAX_WAITING_LENGTH = 2 ** 18

/** CSV as people save it. It holds the first lines until it knows the header, and after that goes row by row. */
export class CsvReader implements Reader {
  readonly #findings: Findings
  readonly #sheet: Sheet | undefined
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
  #table: Table | undefined
  #waiting: { cells: string[]; line: number }[] = []
  #waitingLength = 0
  /** Set once a row can only be the last, which has no line end. */
  #isAtEnd = false

  constructor(findings: Findings, hasTabs: boolean, sheet: Sheet | undefined) {
    const ofLocale = sheet?.locale?.decimalSign === ',' ? ';' : ','
    this.#findings = findings
    this.#sheet = sheet
    this.#matcher = new Matcher(findings.upload.schema, sheet)
    this.#usualDelimiter = hasTabs ? '\t' : ofLocale
  }

  get line(): number {
    return this.#records?.line ?? this.#headerLine ?? this.#lines.length + 1
  }

  push(text: string): void {
    if (this.#records) return this.#feed(text)
    this.#rest += text
    const before = this.#filled
    // A search copies all that was appended, which would be quadratic for a long line that comes in small pieces.
    if (this.#endedWithReturn || /[\r\n]/.test(text)) this.#addWholeLines()
    this.#endedWithReturn = text.endsWith('\r')

    const isTooLong = this.#headLength + this.#rest.length > MAX_HEAD_LENGTH
    if (isTooLong && this.#filled === 0 && this.#headLength > this.#rest.length)
      throw new Unreadable('begins with too many blank rows; remove them, so that the header comes first')
    if (isTooLong && this.#lines.length === 0) throw new Unreadable(ONE_LINE)
    const isAll = this.#filled === HEAD_LINES || isTooLong
    if (isAll || this.#filled > before) this.#lookForHeader(isAll)
  }

  end(): void {
    if (!this.#records) {
      this.#addLine(this.#rest)
      this.#rest = ''
      this.#lookForHeader(true)
    }
    this.#isAtEnd = true
    this.#records!.end()
    this.#release()
  }

  cut(): void {
    if (!this.#records && this.#headerLine === undefined && this.#filled > 0) this.#lookForHeader(true)
    this.#release()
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
  #lookForHeader(isAll: boolean): void {
    const { schema } = this.#findings.upload
    const header = findHeader(this.#lines, this.#matcher, this.#usualDelimiter)
    if (!isAll && !header?.isCertain) return
    this.#headerLine = (header?.start ?? 0) + 1
    if (!header) throw new Unreadable('has no header; add a first line that names the columns')
    if (!/[\r\n]/.test(this.#lines[0]!)) assertHoldsNoRows(header)
    assertUsable(header, schema, this.#matcher)
    this.#table = new Table(header, schema, this.#sheet)
    this.#findings.headers = this.#table.headers
    this.#findings.ignoredColumns = this.#table.ignored
    if (header.start > 0) this.#assertTitleIsNoRow(header)
    this.#findings.skip(this.#lines.slice(0, header.start).filter(isBlankLine).length)

    let isHeader = true
    this.#records = new Records(header, header.start + 1, (cells, length) => {
      if (!isHeader) this.#onRow(cells, length)
      isHeader = false
    })
    const text = this.#lines.slice(header.start).join('') + this.#rest
    this.#lines = []
    this.#rest = ''
    this.#feed(text)
  }

  /** What stands above the header is skipped, and a sheet that was sorted with its header would lose rows that way. */
  #assertTitleIsNoRow(header: Header): void {
    // A table of its own, since reading a cell leaves traces that a title must not.
    const table = new Table(header, this.#findings.upload.schema, this.#sheet)
    const above = this.#lines.slice(0, header.start)
    const lastBlank = above.findLastIndex(isBlankLine)
    const row = above.findIndex(
      (line, index) => !isBlankLine(line) && table.couldBeRow(cellsAt(this.#lines, index, header), index < lastBlank),
    )
    if (row === -1) return
    this.#headerLine = row + 1
    throw new Unreadable('has a row above its header; move the header to the top')
  }

  #feed(text: string): void {
    const records = this.#records!
    records.push(text)
    const isHeader = records.line === this.#headerLine
    if (!isHeader && records.pendingLength > this.#findings.upload.maxItemBytes)
      throw this.#findings.tooLarge(records.line, '; look for a quote that is never closed')
  }

  #onRow(cells: string[], length: number): void {
    const { line } = this.#records!
    const table = this.#table!
    if (cells.length === 0) return this.#findings.skip(1)
    this.#assertFits(cells, length, line)
    if (table.isBlank(cells)) return this.#findings.skip(1, length)
    if (this.#isAtEnd && table.isTooShort(cells)) this.#findings.assertNotSkipped()
    const mustWait = table.observe(cells)
    if (!mustWait && this.#waiting.length === 0) return this.#take(cells, line)
    this.#waiting.push({ cells, line })
    this.#waitingLength += length + 1
    if (!mustWait || this.#waitingLength > MAX_WAITING_LENGTH) this.#release()
  }

  /** A character takes three bytes at most, so only a long row has to be measured. */
  #assertFits(cells: readonly string[], length: number, line: number): void {
    const { maxItemBytes } = this.#findings.upload
    if (3 * length <= maxItemBytes) return
    const text = cells.join('')
    if (length - text.length + Buffer.byteLength(text) > maxItemBytes) throw this.#findings.tooLarge(line)
  }

  #release(): void {
    this.#table?.evidence.stopWaiting()
    for (const { cells, line } of this.#waiting.splice(0)) this.#take(cells, line)
    this.#waitingLength = 0
  }

  #take(cells: readonly string[], line: number): void {
    if (this.#findings.isFull) return
    const table = this.#table!
    const misfit = table.misfit(cells)
    if (misfit) {
      table.totals.lose()
      return this.#findings.reject(misfit, line)
    }
    const issues = new Issues()
    const row = table.read(cells, issues)
    if (table.totals.isFooter(row, cells, issues.any)) this.#findings.reject('is a row of totals; remove it', line)
    else this.#findings.add(row, line, issues)
  }
}
