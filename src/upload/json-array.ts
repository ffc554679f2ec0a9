import { fault } from '../core/errors/fault.js'
import { notJson } from '../core/gate/body/json-scanner.js'
import { Unreadable } from '../core/gate/limits.js'
import type { Steps } from '../tables/read/taker.js'
import type { Findings } from './findings.js'
import type { Parser } from './parser.js'

const [TAB, LF, CR, SPACE, QUOTE, COMMA, BACKSLASH] = [0x09, 0x0a, 0x0d, 0x20, 0x22, 0x2c, 0x5c]
const [OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = [0x5b, 0x5d, 0x7b, 0x7d]

const NOT_AN_ARRAY = fault(
  'type',
  'must be a JSON array; for one item a line, send Content-Type: application/x-ndjson',
  { types: ['array'] },
)

/** In a row, outside the items. It compresses to nearly nothing, and the handler sees no item that it could count. */
const MAX_WHITE_SPACE = 2_000_000
const TOO_MUCH_SPACE = fault(
  'tooMany',
  `has more than ${MAX_WHITE_SPACE} characters of white space in a row; remove them`,
  { of: 'spaces', limit: MAX_WHITE_SPACE },
)

/**
 * Finds where each element of a JSON array ends, and leaves all else to the parser of JSON bodies. No streaming parser
 * that was tried can limit the size of an element.
 */
export class JsonArrayParser implements Parser {
  #line = 1
  readonly #findings: Findings
  #state: 'beforeArray' | 'beforeFirst' | 'beforeNext' | 'inItem' | 'inString' | 'inEscape' | 'afterArray' =
    'beforeArray'
  #depth = 0
  /** What earlier pieces had of the current item, and the line on which it began. */
  #held = ''
  #itemLine = 1
  #previous = 0
  #whiteSpace = 0

  constructor(findings: Findings) {
    this.#findings = findings
  }

  get place(): { line: number } {
    return { line: this.#line }
  }

  *push(text: string): Steps {
    for (let at = this.#readFrom(0, text); at < text.length; at = this.#readFrom(at, text)) yield
    this.#previous = text.charCodeAt(text.length - 1)
    if (this.#held.length > this.#findings.upload.maxItemBytes) throw this.#findings.limit.tooLarge(this.#itemLine)
  }

  /** Reads to the end of the text or of the step, and gives where that is. */
  #readFrom(from: number, text: string): number {
    let start = from
    for (let at = from; at < text.length; at++) {
      const code = text.charCodeAt(at)
      if (code === CR || (code === LF && (at > 0 ? text.charCodeAt(at - 1) : this.#previous) !== CR)) this.#newLine()
      if (this.#state === 'inString') {
        if (code === QUOTE) this.#state = 'inItem'
        else if (code === BACKSLASH) this.#state = 'inEscape'
      } else if (this.#state === 'inEscape') {
        this.#state = 'inString'
      } else if (this.#state === 'inItem') {
        if (!this.#endsItem(code)) continue
        this.#take(text.slice(start, at), code)
        if (this.#findings.isStepDone()) return at + 1
      } else if (this.#beginsItem(code)) {
        start = at
        if (this.#endsItem(code)) this.#take('', code)
      }
    }
    if (this.#state.startsWith('in')) this.#held += text.slice(start)
    return text.length
  }

  end(): Steps {
    if (this.#state === 'beforeArray') throw new Unreadable(fault('empty', 'is empty; to import nothing, send []'))
    if (this.#state !== 'afterArray')
      throw new Unreadable(fault('truncated', 'ends before its array does, so it may have been cut short'))
    return []
  }

  /** Left open, a string would turn all the rest of the file inside out. */
  #newLine(): void {
    if (this.#state === 'inString') {
      throw new Unreadable(notJson('a closing double quote'), [this.#findings.count])
    }
    this.#line++
  }

  #beginsItem(code: number): boolean {
    if (code === SPACE || code === LF || code === CR || code === TAB) {
      if (++this.#whiteSpace > MAX_WHITE_SPACE) throw new Unreadable(TOO_MUCH_SPACE)
      return false
    }
    this.#whiteSpace = 0
    if (this.#state === 'afterArray')
      throw new Unreadable(fault('syntax', 'must end where its array does', { of: 'json' }))
    if (this.#state === 'beforeArray') {
      if (code !== OPEN_ARRAY) throw new Unreadable(NOT_AN_ARRAY)
      this.#state = 'beforeFirst'
    } else if (this.#state === 'beforeFirst' && code === CLOSE_ARRAY) {
      this.#state = 'afterArray'
    } else {
      this.#state = 'inItem'
      this.#itemLine = this.#line
    }
    return this.#state === 'inItem'
  }

  #endsItem(code: number): boolean {
    if (code === QUOTE) this.#state = 'inString'
    else if (code === OPEN_OBJECT || code === OPEN_ARRAY) this.#depth++
    else if (this.#depth === 0) return code === COMMA || code === CLOSE_ARRAY
    else if (code === CLOSE_OBJECT || code === CLOSE_ARRAY) this.#depth--
    return false
  }

  #take(last: string, after: number): void {
    const text = this.#held + last
    this.#held = ''
    this.#state = after === COMMA ? 'beforeNext' : 'afterArray'
    this.#findings.assertFits(text, this.#itemLine)
    this.#findings.addJson(text, this.#itemLine)
  }
}
