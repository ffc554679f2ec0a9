import { TextDecoder } from 'node:util'
import { decodeText, detectCharset, notInCharset } from '../gate/charset.js'
import { Unreadable } from '../gate/limits.js'

/** Enough to tell a byte-order mark, or one of the files below. */
const HEAD_BYTES = 4
/** All the items of one piece are held at once, and a chunk may be a whole body that the app has read. */
const PIECE_BYTES = 2 ** 16

/** What people pick by mistake, by its first bytes. */
const OTHER_FILES = new Map([
  ['504b0304', 'is a ZIP file or a workbook; save the sheet as CSV'],
  ['d0cf11e0', 'is an Excel workbook; save the sheet as CSV'],
  ['1f8b08', 'is compressed; add Content-Encoding: gzip'],
])

/** The text of an upload, whose chunks may be cut at any byte. Nothing is replaced by U+FFFD. */
export async function* textOf(chunks: AsyncIterable<Buffer>, declared: string | undefined): AsyncGenerator<string> {
  let held: Buffer = Buffer.alloc(0)
  let decode: ((bytes: Buffer, isLast: boolean) => Iterable<string>) | undefined

  function begin(head: Buffer, isLast: boolean): Iterable<string> {
    const hex = head.toString('hex', 0, HEAD_BYTES)
    for (const [mark, detail] of OTHER_FILES) if (hex.startsWith(mark)) throw new Unreadable(detail)
    const { charset, content } = detectCharset(head, declared)
    if (charset === 'utf-32') throw notInCharset(charset)
    decode = charset === 'utf-8' ? utf8Decoder() : decoderOf(charset)
    return decode(content, isLast)
  }

  for await (const chunk of chunks) {
    for (let start = 0; start < chunk.length; start += PIECE_BYTES) {
      const piece = chunk.subarray(start, start + PIECE_BYTES)
      if (decode) yield* decode(piece, false)
      else if ((held = Buffer.concat([held, piece])).length >= HEAD_BYTES) yield* begin(held, false)
    }
  }
  yield* decode ? decode(Buffer.alloc(0), true) : begin(held, true)
}

/** Faster than a `TextDecoder`, and gives the text before a bad byte, so that the fault has the right line. */
function utf8Decoder(): (bytes: Buffer, isLast: boolean) => Generator<string> {
  let held: Buffer = Buffer.alloc(0)
  return function* (chunk, isLast) {
    const bytes = held.length > 0 ? Buffer.concat([held, chunk]) : chunk
    const whole = bytes.subarray(0, isLast ? bytes.length : startOfCutCharacter(bytes))
    held = Buffer.from(bytes.subarray(whole.length))
    const text = decodeText(whole, 'utf-8')
    yield text ?? validStartOf(whole)
    if (text === undefined) throw notInCharset('utf-8')
  }
}

/** Gives the length of `bytes` if they end with a whole character. */
function startOfCutCharacter(bytes: Buffer): number {
  for (let back = 1; back <= 3 && back <= bytes.length; back++) {
    const byte = bytes[bytes.length - back]!
    // The number of ones with which a character's first byte begins is its length.
    if (byte >= 0xc0 && Math.clz32(~byte << 24) > back) return bytes.length - back
    if (byte < 0x80 || byte >= 0xc0) break
  }
  return bytes.length
}

function validStartOf(bytes: Buffer): string {
  const replaced = Buffer.from(bytes.toString())
  const end = replaced.findIndex((byte, index) => byte !== bytes[index])
  return bytes.toString('utf8', 0, end)
}

function decoderOf(charset: string): (bytes: Buffer, isLast: boolean) => string[] {
  const decoder = new TextDecoder(charset, { fatal: true, ignoreBOM: true })
  return (bytes, isLast) => {
    try {
      return [decoder.decode(bytes, { stream: true }) + (isLast ? decoder.decode() : '')]
    } catch {
      throw notInCharset(charset)
    }
  }
}
