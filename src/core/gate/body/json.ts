import { MAX_DEPTH } from '../limits.js'
import { lossOf } from '../numbers.js'
import { scanJson } from './json-scanner.js'

/** `JSON.parse`, except that it refuses what that would change in silence. The scanner runs only if there is doubt. */
export function parseJson(text: string): unknown {
  // Nesting is bounded first, since parsing a megabyte of brackets takes far more memory than that.
  const keys = countKeysInText(text)
  if (!Number.isNaN(keys)) {
    try {
      const value: unknown = JSON.parse(text)
      // A key that was given twice is in the value once.
      if (countKeys(value) === keys) return value
    } catch {
      // The scanner says where.
    }
  }
  scanJson(text)
  return JSON.parse(text)
}

/** Right for valid JSON only. Gives NaN if the text is nested too deeply, or has a number that would be changed. */
function countKeysInText(text: string): number {
  let keys = 0
  let depth = 0
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at)
    if (code === 0x22) {
      at = endOfString(text, at)
    } else if (code === 0x3a) {
      keys++
    } else if (code === 0x5b || code === 0x7b) {
      if (++depth > MAX_DEPTH) return Number.NaN
    } else if (code === 0x5d || code === 0x7d) {
      depth--
    } else if (code >= 0x30 && code <= 0x39) {
      at = endOfExactNumber(text, at)
      if (at === -1) return Number.NaN
    }
  }
  return keys
}

/** The position of the closing quote. */
function endOfString(text: string, start: number): number {
  let end = text.indexOf('"', start + 1)
  while (end !== -1 && isEscaped(text, end)) end = text.indexOf('"', end + 1)
  return end === -1 ? text.length : end
}

function isEscaped(text: string, at: number): boolean {
  let before = at - 1
  while (text.charCodeAt(before) === 0x5c) before--
  return (at - before) % 2 === 0
}

/** The position of the number's last character, or -1. */
function endOfExactNumber(text: string, start: number): number {
  let hasExponent = false
  let end = start + 1
  for (; end < text.length; end++) {
    const code = text.charCodeAt(end)
    if ((code | 0x20) === 0x65) hasExponent = true
    else if (code < 0x2b || code > 0x39 || code === 0x2c) break
  }
  if (end - start < 16 && !hasExponent) return end - 1
  const number = text.slice(start, end)
  return lossOf(number, Number(number)) ? -1 : end - 1
}

/** Gives NaN if one of them is `__proto__`. */
function countKeys(value: unknown): number {
  if (typeof value !== 'object' || value === null) return 0
  let keys = 0
  if (Array.isArray(value)) {
    for (const element of value) keys += countKeys(element)
    return keys
  }
  for (const key in value) {
    const inner = (value as Record<string, unknown>)[key]
    keys += key === '__proto__' ? Number.NaN : 1
    if (typeof inner === 'object') keys += countKeys(inner)
  }
  return keys
}
