import { CsvError, Parser } from 'csv-parse'
import { Unreadable } from '../../gate/limits.js'

const DOUBLE_IT = 'put the whole cell in quotes, and double each quote in it'

const LINE_BREAK = /\r\n?|\n/g

function countLineBreaks(text: string): number {
  return text.match(LINE_BREAK)?.length ?? 0
}

/**
 * `csv-parse`, driven synchronously. As a stream it would lose the good rows of a chunk that also has an error. It
 * counts lines and sizes here too: its own count takes a CRLF in quotes for two, and its limit leaves out delimiters.
 */
export class Records extends Parser {
  #line: number
  #linesSeen = 0
  #fed = 0
  /** Stays set if parsing throws, after which the parser cannot go on. */
  #isBroken = false
  /** The bytes up to the end of the last record, and the empty lines until then. */
  #taken = 0
  #emptyLines = 0
  readonly #onRecord: (cells: string[], size: number) => void

  /** @param isSpaced Whether spaces follow each delimiter, and so are no part of the cell. */
  constructor(delimiter: string, isSpaced: boolean, line: number, onRecord: (cells: string[], size: number) => void) {
    super({
      delimiter,
      ltrim: isSpaced,
      record_delimiter: ['\r\n', '\n', '\r'],
      relax_column_count: true,
      skip_empty_lines: true,
    })
    this.#line = line
    this.#onRecord = onRecord
  }

  /** Where the record that is being read begins. */
  get line(): number {
    return this.#line + this.info.empty_lines
  }

  /** How many lines have been skipped for having nothing on them. */
  get emptyLines(): number {
    return this.info.empty_lines
  }

  /** The least that the record which is being read can have. */
  get pendingSize(): number {
    return this.#sizeUpTo(this.#fed) - 2
  }

  feed(text: string): void {
    const bytes = Buffer.from(text)
    this.#fed += bytes.length
    this.#isBroken = true
    this._transform(bytes, 'utf8', rethrow)
    this.#isBroken = false
  }

  /** Has the parser give up a whole record that it is holding back, and never a part of one. */
  nudge(): void {
    if (!this.#isBroken) this.feed('    ')
  }

  finish(): void {
    this.#isBroken = true
    this._flush(rethrow)
  }

  override push(cells: string[] | null): boolean {
    if (cells === null) return false
    const { bytes, lines, empty_lines: emptyLines } = this.info
    this.#onRecord(cells, this.#sizeUpTo(bytes))
    const isOneLine = lines - emptyLines === this.#linesSeen + 1
    this.#line += isOneLine ? 1 : 1 + countLineBreaks(cells.join())
    this.#linesSeen = lines - emptyLines
    // For a record of another length than the first, it builds an error that takes 50 µs. So each passes for the first.
    Object.assign(this.info, { records: 0 })
    this.#taken = bytes
    this.#emptyLines = emptyLines
    return true
  }

  /** Without line ends, each of which is taken to have two bytes. */
  #sizeUpTo(end: number): number {
    return end - this.#taken - 2 * (1 + this.info.empty_lines - this.#emptyLines)
  }
}

function rethrow(error?: Error | null): void {
  if (!error) return
  if (!(error instanceof CsvError)) throw error
  if (error.code === 'CSV_QUOTE_NOT_CLOSED')
    throw new Unreadable('has a quote that is never closed, so it may have been cut short')
  throw new Unreadable(`has a quote in the middle of a cell; ${DOUBLE_IT}`)
}
