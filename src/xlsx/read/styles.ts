import type { NumberStyle } from '../../tables/read/row.js'
import type { Archive } from './archive.js'
import { tooMany } from './faults.js'
import { visitElements } from './part.js'

/** Excel stops at 65,490. */
const MAX_STYLES = 2 ** 17
/** And at 255 characters of a format. */
const MAX_FORMAT_LENGTH = 512

/** What a cell's number is, by its format. A `clock` shows no day, and a `span` is a count of hours, such as `27:30`. It is missing for a plain number. */
export type Look = 'day' | 'time' | 'clock' | 'span' | NumberStyle | undefined

/** The formats that a workbook need not declare, by codes that mean the same. From 27 on, most are East Asian or Thai. */
const BUILT_IN = new Map(
  Object.entries({
    '0.00': [2, 4, 7, 8, 39, 40, 43, 44],
    '0%': [9, 10, 67, 68],
    d: [14, 15, 16, 17, 27, 28, 29, 30, 31, 36, 50, 51, 52, 53, 54, 57, 58, 71, 72, 73, 74, 81],
    'd h': [22, 34, 35, 55, 56, 77],
    h: [18, 19, 20, 21, 32, 33, 45, 47, 75, 76, 78, 80],
    '[h]': [46, 79],
  }).flatMap(([code, ids]) => ids.map((id) => [id, lookOf(code)] as const)),
)

/** The look of each style, by the number that a cell names it with. */
export async function* looksOf(archive: Archive, path: string | undefined): AsyncGenerator<void, Look[]> {
  if (path === undefined) return []
  const formats = new Map<number, Look>(BUILT_IN)
  const ids: number[] = []
  yield* visitElements(archive, path, (xml) => {
    // Another program's own style stands in a `Choice`, and the usual one after it.
    if (xml.name === 'xf' && xml.isWithin('cellXfs') && !xml.isWithin('Choice'))
      ids.push(Number(xml.attribute('numFmtId') ?? 0))
    if (xml.name === 'numFmt' && xml.isWithin('numFmts')) {
      formats.set(Number(xml.attribute('numFmtId')), lookOf(xml.attribute('formatCode') ?? ''))
    }
    if (ids.length + formats.size > MAX_STYLES) throw tooMany(`more than ${MAX_STYLES} styles`, 'styles', MAX_STYLES)
  })
  return ids.map((id) => formats.get(id))
}

function lookOf(format: string): Look {
  // Text in quotes or after a backslash, spacing, and what stands in brackets, such as `[$CHF]`, mean nothing here.
  const sections = format
    .slice(0, MAX_FORMAT_LENGTH)
    .toLowerCase()
    .replace(/"[^"]*"?|[\\_*].|(\[(?:h+|m+|s+)\])|\[[^\]]*\]?|general|standard|e[+-]/g, (_, span) => (span ? '[' : ''))
    .split(';')
  // The first may be for zero alone, and show nothing.
  const code = (format.startsWith('[=') ? sections.at(-1) : sections[0])!
  if (code.includes('[')) return 'span'
  // Letters beside the digits of a number are a unit or a currency that lacks its quotes.
  const hasDigits = /[0#?]/.test(code.replace(/s[.,]?0+/, 's'))
  if (!hasDigits && /[hs]/.test(code)) return /[dye]/.test(code) ? 'time' : 'clock'
  if (!hasDigits) return /[dmye]/.test(code) ? 'day' : undefined
  const digits = /^0[0# -]*$/.test(code) ? code.replace(/[ -]/g, '').length : 1
  const decimals = /\.(0+)/.exec(code)?.[1]!.length ?? 0
  const isPercent = code.includes('%')
  return digits > 1 || decimals > 0 || isPercent ? { digits, decimals, isPercent } : undefined
}
