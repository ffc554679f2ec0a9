import { otherCalendar, type Calendar } from './calendar.js'
import { bare } from './names.js'
import { remembered } from './remembered.js'
import { onWindows } from './windows.js'

export type DecimalSign = '.' | ','
/** What a date of numbers begins with. */
export type DateOrder = 'day' | 'month' | 'year'

/** The decimal sign and the delimiter of a file. */
export type Punctuation =
  { readonly sign: '.'; readonly delimiter: ',' | ';' } | { readonly sign: ','; readonly delimiter: ';' }

/** How a locale's spreadsheets write things. Some follow Windows, and others the data that `Intl` has. */
export interface Locale {
  readonly name: string
  /** As `Intl` has it. */
  readonly decimalSign: DecimalSign
  /** What Excel on Windows expects, and so what an export has. */
  readonly punctuation: Punctuation
  /** Two where Windows and `Intl` differ. */
  readonly dateOrders: readonly DateOrder[]
  /** Those that its dates may be in, beside the Gregorian. */
  readonly calendars: readonly Calendar[]
  /** The number of a month by each of its names, made `bare`. */
  readonly months: ReadonlyMap<string, number>
  /** What Excel on Windows saves a plain "CSV" in. */
  readonly codePage: string
}

/** Names that spreadsheets use and `Intl` does not, by language. */
const OTHER_MONTHS: Readonly<Record<string, Readonly<Record<string, number>>>> = {
  de: { mrz: 3 },
  es: { set: 9 },
}

/** The only digits and calendar that are read. */
const WESTERN = { calendar: 'gregory', numberingSystem: 'latn' } as const

/** Gives `undefined` for a name that `Intl` does not know. */
export const localeOf = remembered(256, (given: string): Locale | undefined => {
  const name = supported(given.replaceAll('_', '-'))
  if (name === undefined) return undefined
  const windows = onWindows(name)
  const decimalSign = new Intl.NumberFormat(name, WESTERN).format(0.5).includes(',') ? ',' : '.'
  const sign = windows.decimalSign ?? decimalSign
  const parts = new Intl.DateTimeFormat(name, WESTERN).formatToParts(0)
  const order = parts.find(({ type }) => type === 'day' || type === 'month' || type === 'year')!.type as DateOrder
  const calendars = new Set([new Intl.DateTimeFormat(name).resolvedOptions().calendar, windows.calendar])
  return {
    name,
    decimalSign,
    punctuation: sign === ',' ? { sign, delimiter: ';' } : { sign, delimiter: windows.delimiter ?? ',' },
    dateOrders: [...new Set([order, windows.dateOrder ?? order])],
    calendars: [...calendars].flatMap((id) => otherCalendar(id) ?? []),
    months: new Map([...monthsOf(name), ...Object.entries(OTHER_MONTHS[new Intl.Locale(name).language] ?? {})]),
    codePage: windows.codePage,
  }
})

/** Gives `undefined` where Windows and `Intl` differ, since the locale then settles nothing. */
export function agreedSign(locale: Locale | undefined): DecimalSign | undefined {
  return locale?.decimalSign === locale?.punctuation.sign ? locale?.decimalSign : undefined
}

/** The same for the order of dates. */
export function agreedOrder(locale: Locale | undefined): DateOrder | undefined {
  return locale?.dateOrders.length === 1 ? locale.dateOrders[0] : undefined
}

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
