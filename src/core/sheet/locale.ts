import { bare } from './names.js'
import { remembered } from './remembered.js'

export type DecimalSign = '.' | ','
/** What a date of numbers begins with. */
export type DateOrder = 'day' | 'month' | 'year'

/** How a locale's spreadsheets write things. */
export interface Locale {
  readonly name: string
  readonly decimalSign: DecimalSign
  readonly dateOrder: DateOrder
  /** The number of a month by each of its names, made `bare`. */
  readonly months: ReadonlyMap<string, number>
  /** What Excel on Windows saves a plain "CSV" in. */
  readonly codePage: string
}

/** By language, or else by script. Any other has Windows-1252. */
const CODE_PAGES: Readonly<Record<string, readonly string[]>> = {
  'windows-1250': ['bs-Latn', 'cs', 'hr', 'hu', 'pl', 'ro', 'sk', 'sl', 'sq', 'sr-Latn'],
  'windows-1251': ['Cyrl'],
  'windows-1253': ['Grek'],
  'windows-1254': ['az-Latn', 'tr', 'uz-Latn'],
  'windows-1255': ['Hebr'],
  'windows-1256': ['Arab'],
  'windows-1257': ['et', 'lt', 'lv'],
  'windows-1258': ['vi'],
  'windows-874': ['Thai'],
  gbk: ['Hans'],
  big5: ['Hant'],
  shift_jis: ['Jpan'],
  'euc-kr': ['Kore'],
}

/** Names that spreadsheets use and `Intl` does not, by language. */
const OTHER_MONTHS: Readonly<Record<string, Readonly<Record<string, number>>>> = {
  de: { mrz: 3 },
  es: { set: 9 },
}

/** A spreadsheet saves these whatever its locale shows. */
const WESTERN = { calendar: 'gregory', numberingSystem: 'latn' } as const

/** Gives `undefined` for a name that `Intl` does not know. */
export const localeOf = remembered(256, (given: string): Locale | undefined => {
  const name = supported(given.replaceAll('_', '-'))
  if (name === undefined) return undefined
  const { language, script } = new Intl.Locale(name).maximize()
  const marks = [language, script, `${language}-${script}`]
  const codePage = Object.keys(CODE_PAGES).find((page) => CODE_PAGES[page]!.some((mark) => marks.includes(mark)))
  const parts = new Intl.DateTimeFormat(name, WESTERN).formatToParts(0)
  return {
    name,
    decimalSign: new Intl.NumberFormat(name, WESTERN).format(0.5).includes(',') ? ',' : '.',
    dateOrder: parts.find(({ type }) => type === 'day' || type === 'month' || type === 'year')!.type as DateOrder,
    months: new Map([...monthsOf(name), ...Object.entries(OTHER_MONTHS[language] ?? {})]),
    codePage: codePage ?? 'windows-1252',
  }
})

function supported(name: string): string | undefined {
  try {
    return Intl.DateTimeFormat.supportedLocalesOf(name)[0]
  } catch {
    return undefined
  }
}

/** Long and short, and both alone and beside a day, since many languages then inflect them. */
function* monthsOf(name: string): Generator<[string, number]> {
  for (const month of ['long', 'short'] as const) {
    for (const day of [undefined, 'numeric'] as const) {
      const format = new Intl.DateTimeFormat(name, { ...WESTERN, month, day, timeZone: 'UTC' })
      for (let index = 0; index < 12; index++) {
        const part = format.formatToParts(Date.UTC(2001, index, 15)).find(({ type }) => type === 'month')
        if (part) yield [bare(part.value), index + 1]
      }
    }
  }
}
