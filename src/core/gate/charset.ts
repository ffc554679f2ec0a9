import { isUtf8 } from 'node:buffer'
import { fault } from '../errors/fault.js'
import { decoderFor } from './decoder.js'
import { Unreadable } from './limits.js'

/** The standard name for a charset's label, if Node knows it. */
export function canonicalCharset(label: string): string | undefined {
  // Node takes this for another name of Big5, whose code page has other characters in the same places.
  if (label.toLowerCase() === 'big5-hkscs') return 'big5-hkscs'
  try {
    return new TextDecoder(label).encoding
  } catch {
    return undefined
  }
}

/** The text of `bytes`, or `undefined` if they are not valid in `charset`. Nothing is replaced by U+FFFD. */
export function decodeText(bytes: Buffer, charset: string): string | undefined {
  if (charset === 'utf-8') {
    const text = bytes.toString()
    return !text.includes('\uFFFD') || isUtf8(bytes) ? text : undefined
  }
  // `detectCharset` tells UTF-32, but nothing reads it.
  return charset === 'utf-32' ? undefined : decoderFor(charset)(bytes, true)
}

export function notInCharset(charset: string): Unreadable {
  if (charset === 'utf-32')
    return new Unreadable(fault('encoding', 'is UTF-32, which is not supported; send UTF-8', { encoding: charset }))
  return new Unreadable(
    fault(
      'encoding',
      `is not valid ${charset.toUpperCase()}; send UTF-8, or name the encoding in Content-Type, as in charset=windows-1252`,
      { encoding: charset },
    ),
  )
}

const MARKS: readonly [string, Buffer][] = [
  ['utf-8', Buffer.of(0xef, 0xbb, 0xbf)],
  ['utf-32', Buffer.of(0xff, 0xfe, 0, 0)],
  ['utf-32', Buffer.of(0, 0, 0xfe, 0xff)],
  ['utf-16le', Buffer.of(0xff, 0xfe)],
  ['utf-16be', Buffer.of(0xfe, 0xff)],
]

/** What a body is written in. Its bytes outrank its header, which clients set without looking at the file. */
export function detectCharset(bytes: Buffer, declared: string | undefined): { charset: string; content: Buffer } {
  const [a, b, c, d] = [bytes[0], bytes[1], bytes[2], bytes[3]]
  // As nearly every body does, this begins with a character of ASCII in one byte.
  if (a && b && a < 0x80) return { charset: declared ?? 'utf-8', content: bytes }
  for (const [charset, mark] of MARKS) {
    if (bytes[0] === mark[0] && mark.equals(bytes.subarray(0, mark.length))) {
      return { charset, content: bytes.subarray(mark.length) }
    }
  }
  // JSON and forms begin with an ASCII character, so the zeros around it give a wide encoding away.
  if (b === 0 && c === 0 && (a === 0) !== (d === 0)) return { charset: 'utf-32', content: bytes }
  if (b !== undefined && (a === 0) !== (b === 0)) return { charset: a === 0 ? 'utf-16be' : 'utf-16le', content: bytes }
  return { charset: declared ?? 'utf-8', content: bytes }
}
