import { escaped } from './text.js'

/** It grows to hold a block and the row that ends it, so a short export takes little. */
const FIRST_SIZE = 2 ** 12
const MAX_KEPT_SIZE = 2 ** 18
/** The words of some markup may reach past its end. */
const SLACK = 8
const [QUOTE, ZERO] = [0x22, 0x30]

/** 1 for each character of ASCII that may have to be escaped. */
const NEEDS_CARE = Uint8Array.from({ length: 0x80 }, (_, code) =>
  Number(code < 0x20 || '&<>_'.includes(String.fromCharCode(code))),
)

/** ASCII that is put again and again, as words of four bytes. */
export interface Markup {
  readonly words: readonly number[]
  readonly length: number
}

export function markup(text: string): Markup {
  const words: number[] = []
  for (let at = 0; at < text.length; at += 4) {
    const [first, second] = [text.charCodeAt(at), text.charCodeAt(at + 1)]
    words.push(first | (second << 8) | (text.charCodeAt(at + 2) << 16) | (text.charCodeAt(at + 3) << 24))
  }
  return { words, length: text.length }
}

/**
 * The number of a row and the quote after it, with which each of its addresses ends. One serves for all rows, since V8 would keep
 * a new text or `markup` for each in its old space, where a long export piles them up.
 */
export class RowNumber implements Markup {
  readonly words = [0, 0]
  length = 0

  /** It has seven digits at most. */
  set(number: number): void {
    let low = QUOTE
    let high = 0
    this.length = 1
    for (let rest = number; rest > 0; rest = (rest / 10) | 0, this.length++) {
      high = (high << 8) | (low >>> 24)
      low = (low << 8) | (ZERO + (rest % 10))
    }
    this.words[0] = low
    this.words[1] = high
  }
}

/** XML as it gathers. Joining strings and then encoding them is slower. */
export class XmlBytes {
  /** May be set back, to undo what was put since. */
  length = 0
  #bytes = Buffer.allocUnsafeSlow(FIRST_SIZE)
  #view = new DataView(this.#bytes.buffer)
  #size = FIRST_SIZE

  /** Gives all that has gathered. Those bytes last only until the next are put. */
  take(): Buffer {
    const all = this.#bytes.subarray(0, this.length)
    this.length = 0
    if (this.#size > MAX_KEPT_SIZE) this.#resize(FIRST_SIZE)
    return all
  }

  put({ words, length }: Markup): void {
    const at = this.#advance(length)
    const view = this.#view
    for (let index = 0; index < words.length; index++) view.setInt32(at + 4 * index, words[index]!, true)
  }

  putAscii(text: string): void {
    const at = this.#advance(text.length)
    const view = this.#view
    for (let index = 0; index < text.length; index++) view.setUint8(at + index, text.charCodeAt(index))
  }

  /** A whole number below 2³¹, with zeros before it up to so many digits. */
  putDigits(value: number, digits = 1): void {
    let count = 1
    for (let power = 10; power <= value; power *= 10) count++
    const start = this.#advance(Math.max(count, digits))
    const view = this.#view
    let rest = value | 0
    for (let at = this.length - 1; at >= start; at--, rest = (rest / 10) | 0) view.setUint8(at, ZERO + (rest % 10))
  }

  /** Any text, so that it is read back exactly. */
  putText(text: string): void {
    const start = this.#advance(3 * text.length)
    const bytes = this.#bytes
    let at = (this.length = start)
    for (let index = 0; index < text.length; index++) {
      const code = text.charCodeAt(index)
      if (code < 0x80 ? NEEDS_CARE[code] === 1 : code >= 0xd800) return this.#putEscaped(escaped(text))
      if (code < 0x80) bytes[at++] = code
      else {
        if (code >= 0x800) bytes[at++] = 0xe0 | (code >> 12)
        bytes[at++] = code >= 0x800 ? 0x80 | ((code >> 6) & 0x3f) : 0xc0 | (code >> 6)
        bytes[at++] = 0x80 | (code & 0x3f)
      }
    }
    this.length = at
  }

  #putEscaped(text: string): void {
    const start = this.#advance(3 * text.length)
    this.length = start + this.#bytes.write(text, start)
  }

  /** Makes room, and gives where that begins. */
  #advance(size: number): number {
    const at = this.length
    if (at + size + SLACK > this.#size) this.#resize(Math.ceil(1.25 * (at + size)) + SLACK)
    this.length = at + size
    return at
  }

  #resize(size: number): void {
    const bytes = Buffer.allocUnsafeSlow(size)
    this.#bytes.copy(bytes, 0, 0, this.length)
    this.#bytes = bytes
    this.#view = new DataView(bytes.buffer)
    this.#size = size
  }
}
