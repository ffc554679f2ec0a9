import { isAscii } from 'node:buffer'
import { fault } from '../core/errors/fault.js'
import { decodeText, detectCharset, notInCharset } from '../core/gate/charset.js'
import { decoderFor } from '../core/gate/decoder.js'
import { Unreadable } from '../core/gate/limits.js'
import type { Locale } from '../tables/sheet/locale.js'
import { isInCodePage, SAMPLE_BYTES } from './code-page.js'

/** Enough to tell a byte-order mark, or one of the files below. */
const HEAD_BYTES = 4
/** All the items of one piece are held at once, and a chunk may be a whole body that the app has read. */
const PIECE_BYTES = 2 ** 16

/** What people pick by mistake, by its first bytes. */
const OTHER_FILES = new Map([
  ['504b0304', fault('fileType', 'is a ZIP file or a workbook; save the sheet as CSV', { type: 'zip' })],
  ['d0cf11e0', fault('fileType', 'is an Excel workbook; save the sheet as CSV', { type: 'xls' })],
  ['25504446', fault('fileType', 'is a PDF file; export the data as CSV', { type: 'pdf' })],
])
const GZIP = '1f8b08'

/** What is known of a file's encoding before its first byte. */
export interface Encoding {
  readonly declared: string | undefined
  /** Its code page is what the file is in if it declares nothing and is not UTF-8. */
  readonly locale: Pick<Locale, 'name' | 'codePage'> | undefined
  /** Whether it comes from a spreadsheet, whose user can set no header. */
  readonly isSheet: boolean
}

/** Gives the text of each piece, and `undefined` at bytes that are not valid. */
type Decode = (bytes: Buffer, isLast: boolean) => Iterable<string | undefined>

/** The text of an upload, whose chunks may be cut at any byte. Nothing is replaced by U+FFFD. */
export async function* textOf(chunks: AsyncIterable<Buffer>, encoding: Encoding): AsyncGenerator<string> {
  let held: Buffer = Buffer.alloc(0)
  let charset = 'utf-8'
  /** Set if its code page was tried too. */
  let locale: string | undefined
  let decode: Decode | undefined

  function begin(head: Buffer, isLast: boolean): Iterable<string> {
    const hex = head.toString('hex', 0, HEAD_BYTES)
    for (const [mark, other] of OTHER_FILES) if (hex.startsWith(mark)) throw new Unreadable(other)
    if (hex.startsWith(GZIP)) {
      const remedy = encoding.isSheet ? 'unpack it, and send the file that is in it' : 'add Content-Encoding: gzip'
      throw new Unreadable(fault('fileType', `is compressed; ${remedy}`, { type: 'gzip' }))
    }
    const detected = detectCharset(head, encoding.declared)
    charset = detected.charset
    if (charset === 'utf-32') throw undecodable()
    const isOpen = charset === 'utf-8' && !encoding.declared && detected.content.length === head.length
    locale = isOpen ? encoding.locale?.name : undefined
    decode = isOpen && encoding.locale ? guessingDecoder(encoding.locale.codePage) : decoderOf(charset)
    return checked(detected.content, isLast)
  }

  function* checked(bytes: Buffer, isLast: boolean): Generator<string> {
    for (const text of decode!(bytes, isLast)) {
      if (text === undefined) throw undecodable()
      yield text
    }
  }

  function undecodable(): Unreadable {
    if (!encoding.isSheet) return notInCharset(charset)
    const what = charset === 'utf-32' ? 'is UTF-32, which is not supported' : `is not valid ${charset.toUpperCase()}`
    const detail = `${what}${locale ? `, nor as a spreadsheet of ${locale} saves it` : ''}; open it in a spreadsheet, and save it as "CSV UTF-8"`
    return new Unreadable(fault('encoding', detail, { encoding: charset, ...(locale && { locale }) }))
  }

  for await (const chunk of chunks) {
    for (let start = 0; start < chunk.length; start += PIECE_BYTES) {
      const piece = chunk.subarray(start, start + PIECE_BYTES)
      if (decode) yield* checked(piece, false)
      else if ((held = Buffer.concat([held, piece])).length >= HEAD_BYTES) yield* begin(held, false)
    }
  }
  yield* decode ? checked(Buffer.alloc(0), true) : begin(held, true)
}

/** ASCII is the same in either, so it chooses between UTF-8 and the code page by what follows the first other byte. */
function guessingDecoder(codePage: string): Decode {
  const sample: Buffer[] = []
  let size = 0
  let decode: Decode | undefined
  return function* (bytes, isLast) {
    if (decode) return yield* decode(bytes, isLast)
    if (size === 0 && isAscii(bytes)) return yield bytes.toString('latin1')
    const start = size === 0 ? bytes.findIndex((byte) => byte >= 0x80) : 0
    yield bytes.toString('latin1', 0, start)
    sample.push(bytes.subarray(start))
    size += bytes.length - start
    if (size < SAMPLE_BYTES && !isLast) return
    const all = Buffer.concat(sample.splice(0))
    decode = decoderOf(isInCodePage(all.subarray(0, SAMPLE_BYTES), codePage) ? codePage : 'utf-8')
    yield* decode(all, isLast)
  }
}

/** Faster than a `TextDecoder`, and gives the text before a bad byte, so that the fault has the right line. */
function utf8Decoder(): Decode {
  let held: Buffer = Buffer.alloc(0)
  return function* (chunk, isLast) {
    const bytes = held.length > 0 ? Buffer.concat([held, chunk]) : chunk
    const whole = bytes.subarray(0, isLast ? bytes.length : startOfCutCharacter(bytes))
    held = Buffer.from(bytes.subarray(whole.length))
    const text = decodeText(whole, 'utf-8')
    yield text ?? validStartOf(whole)
    if (text === undefined) yield undefined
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

function decoderOf(charset: string): Decode {
  if (charset === 'utf-8') return utf8Decoder()
  const decode = decoderFor(charset)
  return (bytes, isLast) => [decode(bytes, isLast)]
}
