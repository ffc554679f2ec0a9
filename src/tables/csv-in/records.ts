import { fault } from '../../core/errors/fault.js'
import { Unreadable } from '../../core/gate/limits.js'

const [TAB, LF, CR, SPACE, QUOTE] = [0x09, 0x0a, 0x0d, 0x20, 0x22]
const LINE_BREAK = /\r\n?|\n/g

const STRAY_QUOTE = fault(
  'syntax',
  'has a quote in the middle of a cell; put the whole cell in quotes, and double each quote in it',
  { of: 'quotes' },
)
const OPEN_QUOTE = fault('truncated', 'has a quote that is never closed, so it may have been cut short')

/** How the lines of one file are cut into cells. */
export interface Dialect {
  readonly delimiter: string
  /** Whether spaces follow each delimiter, and so are no part of the cell. */
  readonly isSpaced: boolean
}

/**
 * Cuts text into records, as RFC 4180 says and with what people add: any line end, white space around a cell in quotes,
 * and a quote inside a cell that does not begin with one. The text may arrive cut anywhere. It is written here since the
 * libraries look at each character in turn, while `indexOf` is several times as fast.
 */
export class Records {
  /** Where the record that is being read begins. */
  line: number
  /** How many characters of it earlier pieces had. */
  pendingLength = 0
  readonly #delimiter: string
  readonly #isSpaced: boolean
  readonly #onRecord: (cells: string[], length: number) => void
  #cells: string[] = []
  #cell = ''
  /** `afterQuote` has just seen a quote that may close the cell or be the first of two. */
  #state: 'start' | 'plain' | 'quoted' | 'afterQuote' | 'closed' = 'start'
  #breaksInCells = 0
  #endedWithReturn = false
  /** Where the next of each is in the piece. They are looked for again only when they have been passed, which keeps this linear. */
  #delimiterAt = -1
  #feedAt = -1
  #returnAt = -1

  /** @param onRecord Is given no cells for an empty line, and the length of each record without its line end. */
  constructor({ delimiter, isSpaced }: Dialect, line: number, onRecord: (cells: string[], length: number) => void) {
    this.#delimiter = delimiter
    this.#isSpaced = isSpaced
    this.line = line
    this.#onRecord = onRecord
  }

  push(text: string): void {
    const { length } = text
    if (length === 0) return
    let at = this.#endedWithReturn && text.charCodeAt(0) === LF ? 1 : 0
    this.#delimiterAt = this.#feedAt = this.#returnAt = -1
    if (this.pendingLength === 0) at = this.#passSimpleLines(text, at)
    let start = at
    this.#endedWithReturn = false

    while ((at = this.#passQuotes(text, at)) < length) {
      this.#lookAhead(text, at)
      if (this.#delimiterAt < at) this.#delimiterAt = find(text, this.#delimiter, at)
      const [delimiter, feed, carriage] = [this.#delimiterAt, this.#feedAt, this.#returnAt]
      const end = Math.min(delimiter, feed, carriage)
      this.#addPlain(text.slice(at, end))
      if (end === length) break
      at = end + 1
      if (end === delimiter) {
        this.#endCell()
        continue
      }
      this.#endRecord(this.pendingLength + end - start)
      if (end === carriage && text.charCodeAt(at) === LF) at++
      else this.#endedWithReturn = end === carriage && at === length
      start = at = this.#passSimpleLines(text, at)
    }
    this.pendingLength += length - start
  }

  end(): void {
    if (this.#state === 'quoted') throw new Unreadable(OPEN_QUOTE)
    if (this.pendingLength > 0) this.#endRecord(this.pendingLength)
  }

  #lookAhead(text: string, at: number): void {
    if (this.#feedAt < at) this.#feedAt = find(text, '\n', at)
    if (this.#returnAt < at) this.#returnAt = find(text, '\r', at)
  }

  /**
   * A short cut for whole lines whose cells are bare, or in quotes with nothing around them. Gives where the first other line
   * begins.
   */
  #passSimpleLines(text: string, from: number): number {
    if (this.#isSpaced) return from
    const mark = this.#delimiter.charCodeAt(0)
    let start = from
    let delimiter = this.#delimiterAt
    for (;;) {
      this.#lookAhead(text, start)
      const feed = this.#feedAt
      const end = text.charCodeAt(feed - 1) === CR ? feed - 1 : feed
      if (feed === text.length || this.#returnAt < end || end <= start) return start

      const cells: string[] = []
      for (let at = start; at <= end;) {
        const first = text.charCodeAt(at)
        if (first === QUOTE) {
          let quote = find(text, '"', at + 1)
          const inner = quote
          while (text.charCodeAt(quote + 1) === QUOTE) quote = find(text, '"', quote + 2)
          if (quote >= end || (quote + 1 < end && text.charCodeAt(quote + 1) !== mark)) return start
          const cell = text.slice(at + 1, quote)
          cells.push(inner === quote ? cell : cell.replaceAll('""', '"'))
          at = quote + 2
        } else {
          if ((first === SPACE || first === TAB) && first !== mark) return start
          if (delimiter < at) delimiter = find(text, this.#delimiter, at)
          cells.push(text.slice(at, Math.min(delimiter, end)))
          at = delimiter + 1
        }
      }
      this.#onRecord(cells, end - start)
      this.line++
      this.#delimiterAt = delimiter
      start = feed + 1
    }
  }

  /** Takes the part of a cell that is in quotes, with the spaces before it, and gives where that ends. */
  #passQuotes(text: string, from: number): number {
    let at = from
    while (at < text.length) {
      const code = text.charCodeAt(at)
      if (this.#state === 'quoted') {
        const quote = find(text, '"', at)
        this.#cell += text.slice(at, quote)
        if (quote === text.length) return quote
        this.#state = 'afterQuote'
        at = quote
      } else if (code === QUOTE && (this.#state === 'start' || this.#state === 'afterQuote')) {
        this.#cell = this.#state === 'start' ? '' : `${this.#cell}"`
        this.#state = 'quoted'
      } else if (this.#state === 'start' && (code === SPACE || code === TAB) && text[at] !== this.#delimiter) {
        this.#cell += text[at]
      } else break
      at++
    }
    return at
  }

  #addPlain(text: string): void {
    if (this.#state === 'start' || this.#state === 'plain') {
      this.#cell += text
      this.#state = 'plain'
    } else {
      if (text.trim() !== '') throw new Unreadable(STRAY_QUOTE)
      this.#state = 'closed'
    }
  }

  #endCell(): void {
    const cell = this.#cell
    const wasQuoted = this.#state === 'closed' || this.#state === 'afterQuote'
    if (wasQuoted) this.#breaksInCells += cell.match(LINE_BREAK)?.length ?? 0
    this.#cells.push(this.#isSpaced && !wasQuoted ? cell.trimStart() : cell)
    this.#cell = ''
    this.#state = 'start'
  }

  #endRecord(length: number): void {
    const isPlain = this.#state === 'start' || this.#state === 'plain'
    this.#endCell()
    const cells = this.#cells
    this.#cells = []
    this.pendingLength = 0
    this.#onRecord(isPlain && cells.length === 1 && cells[0] === '' ? [] : cells, length)
    this.line += 1 + this.#breaksInCells
    this.#breaksInCells = 0
  }
}

/** Gives the length of the text where there is none. */
function find(text: string, character: string, from: number): number {
  const at = text.indexOf(character, from)
  return at === -1 ? text.length : at
}
