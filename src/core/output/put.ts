import { DAY_MS } from '../deadline.js'
import { calendarDateOf, hasFourDigitYear } from './iso-date.js'
import { escapeOf, onOneLine } from './plain-json.js'
import * as scratch from './scratch.js'

/**
 * Each of these puts one scalar into the scratch buffer at `at`, exactly as `JSON.stringify` would write it, and gives
 * where it ends. None but the two for strings needs more than 40 bytes.
 */

// V8 treats a module's own constants as fixed, and its imports not.
const { bytes, view, FAILED, putText } = scratch

const ZERO = 0x30
const QUOTE = 0x22
const DASH = 0x2d
/** The two digits of 0 to 99, to be stored little-endian. */
const PAIRS = Uint16Array.from({ length: 100 }, (_, n) => ZERO + Math.floor(n / 10) + ((ZERO + (n % 10)) << 8))

/** From this length on, a call into the runtime is done before a loop would be. */
export const LONG_STRING = 128

export function putNumber(value: number, start: number): number {
  let at = start
  const size = Math.abs(value)
  if (!(size < 1e9)) return putAscii(String(value), at)
  const whole = size | 0
  // With at most 15 digits, a decimal that gives this very number is also the shortest that does.
  const millionths = Math.round(size * 1e6)
  if (whole !== size && millionths / 1e6 !== size) return putAscii(String(value), at)

  if (value < 0) bytes[at++] = DASH
  at = putWhole(whole, at)
  if (whole === size) return at
  const fraction = (millionths - whole * 1e6) | 0
  bytes[at] = 0x2e
  putPair((fraction / 10_000) | 0, at + 1)
  putPair(((fraction / 100) | 0) % 100, at + 3)
  putPair(fraction % 100, at + 5)
  at += 7
  while (bytes[at - 1] === ZERO) at--
  return at
}

function putWhole(value: number, start: number): number {
  let end = start + 1
  for (let power = 10; power <= value; power *= 10) end++
  let at = end
  let rest = value
  for (; rest >= 10; rest = (rest / 100) | 0) {
    at -= 2
    putPair(rest % 100, at)
  }
  if (at > start) bytes[start] = ZERO + rest
  return end
}

function putPair(value: number, at: number): void {
  view.setUint16(at, PAIRS[value]!, true)
}

export function putAscii(text: string, at: number): number {
  for (let index = 0; index < text.length; index++) bytes[at + index] = text.charCodeAt(index)
  return at + text.length
}

/** Whether a value is a `Date` that `putDate` can write. */
export function isPlainDate(value: unknown): value is Date {
  if (!(value instanceof Date) || value.toJSON !== Date.prototype.toJSON) return false
  return hasFourDigitYear(value.getTime())
}

/** ISO text, with no quotes. */
export function putDate(date: Date, at: number): number {
  const time = date.getTime()
  const days = Math.floor(time / DAY_MS)
  const ms = (time - days * DAY_MS) | 0
  const day = calendarDateOf(days)

  putPair((day / 1_000_000) | 0, at)
  putPair(((day / 10_000) | 0) % 100, at + 2)
  bytes[at + 4] = DASH
  putPair(((day / 100) | 0) % 100, at + 5)
  bytes[at + 7] = DASH
  putPair(day % 100, at + 8)
  bytes[at + 10] = 0x54
  putPair((ms / 3_600_000) | 0, at + 11)
  bytes[at + 13] = 0x3a
  putPair(((ms / 60_000) | 0) % 60, at + 14)
  bytes[at + 16] = 0x3a
  putPair(((ms / 1000) | 0) % 60, at + 17)
  bytes[at + 19] = 0x2e
  putPair(((ms % 1000) / 10) | 0, at + 20)
  bytes[at + 22] = ZERO + (ms % 10)
  bytes[at + 23] = 0x5a
  return at + 24
}

/** 1 for a hexadecimal digit, 2 for a dash. */
const UUID_KINDS = Uint8Array.from({ length: 128 }, (_, code) => {
  return Number(/[\da-f]/i.test(String.fromCharCode(code))) + (code === DASH ? 2 : 0)
})
const UUID_LAYOUT = Uint8Array.from('xxxxxxxx-xxxx-xxxx-xxxx-xxxxxxxxxxxx', (letter) => (letter === '-' ? 2 : 1))

/** Checks a UUID while it copies it, with no quotes. */
export function putUuid(text: string, at: number): number {
  if (text.length !== 36) return FAILED
  let wrong = 0
  for (let index = 0; index < 36; index++) {
    const code = text.charCodeAt(index)
    wrong |= (code >> 7) | (UUID_KINDS[code & 0x7f]! ^ UUID_LAYOUT[index]!)
    bytes[at + index] = code
  }
  return wrong === 0 ? at + 36 : FAILED
}

/** Control characters, the quote, the backslash, separators of lines, and surrogates, which need one if they stand alone. */
const NEEDS_ESCAPE = /[^ !#-[\]-\x84\x86-\u2027\u202a-\ud7ff\ue000-\uffff]/
const ESCAPES = Array.from({ length: 0x60 }, (_, code) => JSON.stringify(String.fromCharCode(code)).slice(1, -1))

/** As `onOneLine` would leave it. */
export function putLineString(text: string, start: number): number {
  return putJsonString(text, start, true)
}

/** With its quotes. A short string needs up to six bytes for each character; a long one makes its own room. */
export function putJsonString(text: string, start: number, isLine = false): number {
  const { length } = text
  if (length >= LONG_STRING) return putLongJsonString(text, start, isLine)
  let at = start
  bytes[at++] = QUOTE
  for (let index = 0; index < length; index++) {
    const code = text.charCodeAt(index)
    if (code < 0x80) {
      if (code >= 0x20 && code !== QUOTE && code !== 0x5c) bytes[at++] = code
      else at = putAscii(ESCAPES[code]!, at)
    } else if (isLine && (code === 0x85 || code === 0x2028 || code === 0x2029)) {
      at = putAscii(escapeOf(code), at)
    } else if ((code & 0xf800) !== 0xd800) {
      at = putWide(code, at)
    } else {
      const point = text.codePointAt(index)!
      if (point > 0xffff) index++
      at = point > 0xffff ? putWide(point, at) : putAscii(escapeOf(code), at)
    }
  }
  bytes[at] = QUOTE
  return at + 1
}

function putLongJsonString(text: string, start: number, isLine: boolean): number {
  if (NEEDS_ESCAPE.test(text)) return putText(isLine ? onOneLine(JSON.stringify(text)) : JSON.stringify(text), start)
  bytes[start] = QUOTE
  const at = putText(text, start + 1)
  bytes[at] = QUOTE
  return at + 1
}

/** The UTF-8 of a code point beyond ASCII. */
export function putWide(point: number, start: number): number {
  let at = start
  if (point < 0x800) {
    bytes[at++] = 0xc0 | (point >> 6)
  } else {
    if (point < 0x10000) {
      bytes[at++] = 0xe0 | (point >> 12)
    } else {
      bytes[at++] = 0xf0 | (point >> 18)
      bytes[at++] = 0x80 | ((point >> 12) & 0x3f)
    }
    bytes[at++] = 0x80 | ((point >> 6) & 0x3f)
  }
  bytes[at] = 0x80 | (point & 0x3f)
  return at + 1
}
