import { Unreadable } from '../../gate/limits.js'
import { Issues } from '../../schema/issues.js'
import type { Findings, Reader } from '../findings.js'
import { assertUsable, cellsAt, findHeader, HEAD_LINES, isBlankLine, type Header } from './header.js'
import { Records } from './records.js'
import { Table } from './table.js'

/** The most text above and around the header that is held while it is looked for. */
const MAX_HEAD_LENGTH = 2 ** 16
/** How much of a file may wait for a later row to show what its decimal sign is. */
const MAX_WAITING_BYTES = 2 ** 18

/** CSV as people save it. It holds the first lines until it knows the header, and after that goes row by row. */
export class CsvReader implements Reader {
  readonly #findings: Findings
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
  #waitingBytes = 0
  /** How many of the empty lines that `#records` skips have been counted as blank rows. */
  #emptyLines = 0

  constructor(findings: Findings, usualDelimiter: string) {
    this.#findings = findings
    this.#usualDelimiter = usualDelimiter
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
    const isAll = this.#filled === HEAD_LINES || isTooLong
    if (isAll || this.#filled > before) this.#lookForHeader(isAll)
  }

  end(): void {
    if (!this.#records) {
      this.#addLine(this.#rest)
      this.#rest = ''
      this.#lookForHeader(true)
    }
    this.#records!.finish()
    // The parser takes the nothing after the last line break for one more.
    this.#countEmptyLines(this.#records!.emptyLines - 1)
    this.#release()
  }

  cut(): void {
    if (!this.#records && this.#headerLine === undefined && this.#filled > 0) this.#lookForHeader(true)
    // The parser holds back the end of a row until it has seen a few bytes more.
    this.#records?.nudge()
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
    const header = findHeader(this.#lines, schema, this.#usualDelimiter)
    if (!isAll && !header?.isCertain) return
    this.#headerLine = (header?.start ?? 0) + 1
    if (!header) throw new Unreadable('has no header; add a first line that names the columns')
    assertUsable(header, schema)
    this.#table = new Table(header, schema)
    this.#assertTitleIsNoRow(header, this.#table)
    this.#findings.skip(this.#lines.slice(0, header.start).filter(isBlankLine).length)

    let isHeader = true
    this.#records = new Records(header.delimiter, header.isSpaced, header.start + 1, (cells, size) => {
      if (!isHeader) this.#onRow(cells, size)
      isHeader = false
    })
    const text = this.#lines.slice(header.start).join('') + this.#rest
    this.#lines = []
    this.#rest = ''
    this.#feed(text)
  }

  /** What stands above the header is skipped, and a sheet that was sorted with its header would lose rows that way. */
  #assertTitleIsNoRow({ start, delimiter, isSpaced }: Header, table: Table): void {
    const lines = this.#lines
    const row = lines
      .slice(0, start)
      .findIndex((line, index) => !isBlankLine(line) && table.couldBeRow(cellsAt(lines, index, delimiter, isSpaced)))
    if (row === -1) return
    this.#headerLine = row + 1
    throw new Unreadable('has a row above its header; move the header to the top')
  }

  #feed(text: string): void {
    const records = this.#records!
    records.feed(text)
    this.#countEmptyLines()
    const isHeader = records.line === this.#headerLine
    if (!isHeader && records.pendingSize > this.#findings.upload.maxItemBytes)
      throw this.#findings.tooLarge(records.line, '; look for a quote that is never closed')
  }

  #onRow(cells: string[], size: number): void {
    const { line } = this.#records!
    const table = this.#table!
    if (size > this.#findings.upload.maxItemBytes) throw this.#findings.tooLarge(line)
    this.#countEmptyLines()
    if (table.isBlank(cells)) return this.#findings.skip(1, size)
    const isDoubtful = !table.misfit(cells) && table.decimals.observe(cells)
    if (!isDoubtful && this.#waiting.length === 0) return this.#take(cells, line)
    this.#waiting.push({ cells, line })
    this.#waitingBytes += size + 1
    if (table.decimals.sign !== 'unsure' || this.#waitingBytes > MAX_WAITING_BYTES) this.#release()
  }

  #countEmptyLines(emptyLines = this.#records!.emptyLines): void {
    if (emptyLines > this.#emptyLines) this.#findings.skip(emptyLines - this.#emptyLines)
    this.#emptyLines = emptyLines
  }

  #release(): void {
    for (const { cells, line } of this.#waiting.splice(0)) this.#take(cells, line)
    this.#waitingBytes = 0
  }

  #take(cells: readonly string[], line: number): void {
    const table = this.#table!
    const misfit = table.misfit(cells)
    if (misfit) return this.#findings.reject(misfit, line)
    const issues = new Issues()
    const row = table.read(cells, issues)
    if (table.totals.isFooter(row, cells)) this.#findings.reject('is a row of totals; remove it', line)
    else this.#findings.add(row, line, issues)
  }
}
