import { isUtf8 } from 'node:buffer'
import { TextDecoder } from 'node:util'
import { decoderFor } from '../core/gate/decoder.js'

/** How much of a file, from its first byte beyond ASCII, tells its encoding. */
export const SAMPLE_BYTES = 2 ** 16

/** No text has these. They are what a Windows code page makes of the letters of DOS. */
const CONTROLS = /[\x80-\x9f]/
/** What Windows-1252 makes of the ä, é, ü, à and ß of an old Mac. */
const FROM_A_MAC = /\p{Ll}[ŠŽ]|Ÿ\p{Ll}|\p{L}[ˆ‡‰§]\p{Ll}/u
/** Western words have an accent here and there. Another script, read as Windows-1252, has nothing else. */
const LONG_RUN = /[^\p{ASCII}]{4,}/gu

/**
 * Whether a file that does not say what it is in may be read in this code page. Almost any bytes are valid in one, so it
 * says no wherever the text would be garbled: for UTF-8, even with a few broken characters, and for another code page.
 */
export function isInCodePage(sample: Buffer, codePage: string): boolean {
  // `stream` leaves a character out that the sample cuts in two.
  const asUtf8 = new TextDecoder().decode(sample, { stream: sample.length === SAMPLE_BYTES })
  const broken = asUtf8.length - asUtf8.replaceAll('\uFFFD', '').length
  // Two bytes of Chinese or Korean are often valid UTF-8 by chance, which those of other scripts hardly ever are.
  const leastShare = codePage.startsWith('windows') ? 3 / 4 : 1 / 4
  if (broken <= leastShare * countBeyondAscii(asUtf8) || isUtf8(sample)) return false

  const text = decoderFor(codePage)(sample, false)
  if (text === undefined || CONTROLS.test(text)) return false
  if (codePage !== 'windows-1252') return true
  return !FROM_A_MAC.test(text) && 2 * countBeyondAscii(text.replace(LONG_RUN, '')) >= countBeyondAscii(text)
}

function countBeyondAscii(text: string): number {
  return text.replace(/\p{ASCII}+/gu, '').length
}
