import { fault } from '../../core/errors/fault.js'
import { Unreadable } from '../../core/gate/limits.js'

const [TAB, LF, SPACE, QUOTE] = [0x09, 0x0a, 0x20, 0x22]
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
    let start = at
    // Where the next of each is. They are looked for again only when they have been passed, which keeps this linear.
    let [delimiter, feed, carriage] = [-1, -1, -1]
    this.#endedWithReturn = false

    while ((at = this.#passQuotes(text, at)) < length) {
      if (delimiter < at) delimiter = find(text, this.#delimiter, at)
      if (feed < at) feed = find(text, '\n', at)
      if (carriage < at) carriage = find(text, '\r', at)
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
      start = at
    }
    this.pendingLength += length - start
  }

  end(): void {
    if (this.#state === 'quoted') throw new Unreadable(OPEN_QUOTE)
    if (this.pendingLength > 0) this.#endRecord(this.pendingLength)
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
