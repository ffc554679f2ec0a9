import { fault, type Fault } from '../../errors/fault.js'
import { GIVEN_TWICE, MAX_DEPTH, PROTO_KEY, TOO_DEEP, Unreadable } from '../limits.js'
import { lossOf } from '../numbers.js'

const SPACE = /[ \t\r\n]*/y
// oxlint-disable-next-line no-control-regex -- RFC 8259 forbids these in a string
const PLAIN_TEXT = /[^"\\\u0000-\u001f]*/y
const ESCAPE = /\\(?:["\\/bfnrt]|u[\da-fA-F]{4})/y
const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y
const WORD = /true|false|null/y

/**
 * Throws for what `JSON.parse` would let through in silence: a rounded id, a repeated key, `__proto__`, deep nesting.
 * It also words syntax errors, since V8's often lack the position and quote the body.
 */
export function scanJson(text: string): void {
  new Scanner(text).document()
}

/** A syntax error in a piece of a file, where a position would mislead. */
export function notJson(expected: string): Fault {
  return fault('syntax', `is not valid JSON: expected ${expected}`, { of: 'json', expected })
}

/** A syntax error, with its parts, for a caller whose text is only a piece of the body. */
export class NotJson extends Unreadable {
  readonly expected: string
  readonly line: number

  constructor(expected: string, at: { position: number; line: number; column: number }, isAtEnd: boolean) {
    const where = `position ${at.position} (line ${at.line}, column ${at.column})${isAtEnd ? ', where the body ends' : ''}`
    super(fault('syntax', `is not valid JSON: expected ${expected} at ${where}`, { of: 'json', expected, ...at }))
    this.expected = expected
    this.line = at.line
  }
}

class Scanner {
  readonly #text: string
  readonly #path: (string | number)[] = []
  #at = 0

  constructor(text: string) {
    this.#text = text
  }

  document(): void {
    this.#value()
    if (this.#peek() !== undefined) throw this.#expected('nothing more')
  }

  #value(): void {
    const first = this.#peek()
    if (first === '{') return this.#object()
    if (first === '[') return this.#members(']', (index) => index)
    if (first === '"') return this.#string()

    const start = this.#at
    if (this.#skip(WORD)) return
    if (!this.#skip(NUMBER)) throw this.#expected('a value')
    const number = this.#text.slice(start, this.#at)
    const loss = lossOf(number, Number(number))
    if (loss) throw new Unreadable(loss, this.#path)
  }

  #object(): void {
    const keys = new Set<string>()
    this.#members('}', () => {
      const key = this.#key()
      if (key === '__proto__') throw new Unreadable(PROTO_KEY, this.#path)
      if (keys.has(key)) throw new Unreadable(GIVEN_TWICE, [...this.#path, key])
      keys.add(key)
      return key
    })
  }

  #members(close: string, nameOf: (index: number) => string | number): void {
    if (this.#path.length === MAX_DEPTH) throw new Unreadable(TOO_DEEP)
    this.#at++
    if (this.#take(close)) return
    let index = 0
    do {
      this.#path.push(nameOf(index++))
      this.#value()
      this.#path.pop()
    } while (this.#take(','))
    if (!this.#take(close)) throw this.#expected(`"," or "${close}"`)
  }

  #key(): string {
    if (this.#peek() !== '"') throw this.#expected('a key in double quotes')
    const start = this.#at
    this.#string()
    const key = this.#text.slice(start + 1, this.#at - 1)
    if (!this.#take(':')) throw this.#expected('":"')
    return key.includes('\\') ? (JSON.parse(`"${key}"`) as string) : key
  }

  #string(): void {
    this.#at++
    do this.#skip(PLAIN_TEXT)
    while (this.#text[this.#at] === '\\' && this.#skip(ESCAPE))
    const stop = this.#text[this.#at]
    if (stop !== '"') throw this.#expected(stop === '\\' ? 'an escape such as \\n or \\\\' : 'a closing double quote')
    this.#at++
  }

  #peek(): string | undefined {
    if (this.#text.charCodeAt(this.#at) <= 0x20) this.#skip(SPACE)
    return this.#text[this.#at]
  }

  #take(character: string): boolean {
    if (this.#peek() !== character) return false
    this.#at++
    return true
  }

  #skip(pattern: RegExp): boolean {
    pattern.lastIndex = this.#at
    if (!pattern.test(this.#text)) return false
    this.#at = pattern.lastIndex
    return true
  }

  #expected(what: string): Unreadable {
    const lines = this.#text.slice(0, this.#at).split(/\r\n|\r|\n/)
    const at = { position: this.#at, line: lines.length, column: lines.at(-1)!.length + 1 }
    return new NotJson(what, at, this.#at >= this.#text.length)
  }
}
