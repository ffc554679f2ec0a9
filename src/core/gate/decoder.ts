import { loadIconv } from './load-iconv.cjs'

/** Gives the text of each piece of a body, which may be cut at any byte, or `undefined` if that is not valid. */
export type Decoder = (bytes: Buffer, isLast: boolean) => string | undefined

/**
 * Node's `euc-kr` lacks 8,822 syllables of Windows's code page 949, and its `big5` the characters of Hong Kong. In the
 * others, Node 20 makes up characters for bytes that stand for none, or lacks one.
 */
const NOT_BY_NODE = new Map([
  ['euc-kr', { hasPairs: true }],
  ['big5-hkscs', { hasPairs: true }],
  ['windows-874', { hasPairs: false }],
  ['windows-1253', { hasPairs: false }],
  ['windows-1255', { hasPairs: false }],
])

/** In some charsets Node swaps these as IBM's machines did, so that the Ctrl-Z at the end of a file is none. */
const SWAPPED = ['\x1a', '\x1c', '\x7f']
const MAY_SWAP = new Set(['shift_jis', 'ibm866'])

/** @param charset A name that `canonicalCharset` has given. */
export function decoderFor(charset: string): Decoder {
  const other = NOT_BY_NODE.get(charset)
  if (other) return iconvDecoder(charset, other.hasPairs)
  // The Encoding Standard reads GBK as GB18030. Node 20 does not, and has private characters for 83 of its letters.
  const decode = nodeDecoder(charset === 'gbk' ? 'gb18030' : charset)
  return MAY_SWAP.has(charset) ? unswapping(decode) : decode
}

function nodeDecoder(charset: string): Decoder {
  const decoder = new TextDecoder(charset, { fatal: true, ignoreBOM: true })
  return (bytes, isLast) => {
    try {
      // Without `stream`, Node 20 reads windows-1252 as Latin-1 and turns the euro sign into a control character.
      return decoder.decode(bytes, { stream: true }) + (isLast ? decoder.decode() : '')
    } catch {
      return undefined
    }
  }
}

function unswapping(decode: Decoder): Decoder {
  const given = decode(Buffer.from(SWAPPED.join('')), false)!
  return (bytes, isLast) =>
    // oxlint-disable-next-line no-control-regex
    decode(bytes, isLast)?.replace(/[\x1a\x1c\x7f]/g, (control) => SWAPPED[given.indexOf(control)]!)
}

/** iconv-lite is given whole characters, since its own stream loses text if a cut one is beyond U+FFFF. */
function iconvDecoder(charset: string, hasPairs: boolean): Decoder {
  const iconv = loadIconv()
  let held: Buffer = Buffer.alloc(0)
  return (piece, isLast) => {
    const bytes = held.length > 0 ? Buffer.concat([held, piece]) : piece
    const end = hasPairs && !isLast ? endOfWholePairs(bytes) : bytes.length
    held = Buffer.from(bytes.subarray(end))
    const text = iconv.decode(bytes.subarray(0, end), charset)
    return text.includes('\uFFFD') ? undefined : text
  }
}

/** A byte of ASCII always ends a character, so the bytes after the last one are pairs. */
function endOfWholePairs(bytes: Buffer): number {
  const start = bytes.findLastIndex((byte) => byte < 0x80) + 1
  return bytes.length - ((bytes.length - start) % 2)
}
