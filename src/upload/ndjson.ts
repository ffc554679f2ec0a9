import { fault } from '../core/errors/fault.js'
import { NDJSON_FAILURE } from '../core/formats/markers.js'
import { Unreadable } from '../core/gate/limits.js'
import type { Steps } from '../tables/read/taker.js'
import type { Findings } from './findings.js'
import type { Parser } from './parser.js'

/** One JSON value a line. Blank lines are skipped. */
export class NdjsonParser implements Parser {
  #line = 1
  readonly #findings: Findings
  #rest = ''
  #endedWithReturn = false

  constructor(findings: Findings) {
    this.#findings = findings
  }

  get place(): { line: number } {
    return { line: this.#line }
  }

  *push(piece: string): Steps {
    const text = this.#endedWithReturn && piece.startsWith('\n') ? piece.slice(1) : piece
    this.#endedWithReturn = piece.endsWith('\r')
    const lines = text.includes('\r') ? text.split(/\r\n?|\n/) : text.split('\n')
    lines[0] = this.#rest + lines[0]
    this.#rest = lines.pop()!
    for (const line of lines) {
      this.#take(line)
      this.#line++
      if (this.#findings.isStepDone()) yield
    }
    if (this.#rest.length > this.#findings.upload.maxItemBytes) throw this.#findings.limit.tooLarge(this.#line)
  }

  end(): Steps {
    if (this.#rest !== '') this.#take(this.#rest, true)
    if (this.#findings.count === 0)
      throw new Unreadable(fault('empty', 'is empty; to import nothing, send [] as application/json'))
    return []
  }

  #take(text: string, isUnended = false): void {
    this.#findings.assertFits(text, this.#line)
    if (text.startsWith(NDJSON_FAILURE))
      throw new Unreadable(fault('truncated', 'is an export that failed midway; export it again'))
    if (text.startsWith('{') || text.trim() !== '') this.#findings.addJson(text, this.#line, isUnended)
    else this.#findings.skip(1, text.length)
  }
}
