import { fault } from '../../core/errors/fault.js'
import { Unreadable } from '../../core/gate/limits.js'
import { isLikelyYear } from '../sheet/calendar.js'
import { agreedOrder, type Locale } from '../sheet/locale.js'
import { bare } from '../sheet/names.js'
import { isDoubt, type Convention } from './convention.js'
import { detached } from './row.js'

/** Days as people write them. */

export type Order = 'day' | 'month'

const MONTH_LENGTHS = [31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
const ENGLISH_MONTHS = 'january february march april may june july august september october november december'.split(
  ' ',
)

/** Each captures the year, the month and the day. */
const YEAR_FIRST = [
  /^(\d{4})-(\d\d?)-(\d\d?)$/,
  /^(\d{4})\/(\d\d?)\/(\d\d?)$/,
  /^(\d{4})\. ?(\d\d?)\. ?(\d\d?)\.?$/,
  /^(\d{4})(\d\d)(\d\d)$/,
  /^(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일]$/,
]
const YEAR_LAST = /^(\d\d?)([-/]|\. ?)(\d\d?)\2(\d{4}|\d\d)\.?$/
/** The same at the start of a cell, where a time may follow. */
const BEGINS_YEAR_LAST = /^\d\d?([-/]|\. ?)\d\d?\1\d\d/
/** Each names its groups `day`, `month` and `year`. */
const WITH_NAME = [
  /^(?<day>\d\d?)(?:st|nd|rd|th|er|\.)?[ /-]?(?:de )?(?<month>[\p{L}\p{M}]{3,12})\.?,?[ /-]?(?:de )?(?<year>\d{4}|\d\d)$/iu,
  /^(?<month>[\p{L}\p{M}]{3,12})\.?[ /-](?<day>\d\d?)(?:st|nd|rd|th)?,?[ /-](?<year>\d{4}|\d\d)$/iu,
  /^(?<year>\d{4})\.?[ /-](?<month>[\p{L}\p{M}]{3,12})\.?[ /-](?<day>\d\d?)\.?$/iu,
]
const WEEKDAY = /^(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?,? /i

export const ISO_DAY = /^\d{4}-\d\d-\d\d$/

/** About ten years. */
export const MAX_KNOWN_DAYS = 4096

const WRITE_ISO = 'write it as in 2024-01-31'
/** As Excel has it: 29 is 2029, and 30 is 1930. */
const FIRST_OF_LAST_CENTURY = 30

/** What a file has shown of the order of its dates. Those with points are apart, since no locale has their month first. */
export interface Orders {
  readonly plain: Convention<Order>
  readonly dotted: Convention<Order>
}

/** What a date of numbers shows to come first, and to which of the two conventions it belongs. */
export function orderShownBy(cell: string): { order: Order | 'either'; kind: keyof Orders } | undefined {
  const text = isDigit(cell, 0) ? cell : cell.trim().replace(WEEKDAY, '')
  if (!BEGINS_YEAR_LAST.test(text)) return undefined
  const first = numberAt(text, 0)
  const markAt = isDigit(text, 1) ? 2 : 1
  const order = orderOf(first, numberAt(text, markAt + (text[markAt + 1] === ' ' ? 2 : 1)))
  return order && { order, kind: text[markAt] === '.' ? 'dotted' : 'plain' }
}

function isDigit(text: string, at: number): boolean {
  return text.charCodeAt(at) >= 0x30 && text.charCodeAt(at) <= 0x39
}

/** Of one digit or two. */
function numberAt(text: string, at: number): number {
  const first = text.charCodeAt(at) - 0x30
  return isDigit(text, at + 1) ? 10 * first + text.charCodeAt(at + 1) - 0x30 : first
}

function orderOf(first: number, second: number): Order | 'either' | undefined {
  const [mayBeDay, mayBeMonth] = [isDayOf(first, second), isDayOf(second, first)]
  if (mayBeDay && mayBeMonth) return first === second ? undefined : 'either'
  if (mayBeDay) return 'day'
  return mayBeMonth ? 'month' : undefined
}

function isDayOf(day: number, month: number): boolean {
  return day >= 1 && day <= (MONTH_LENGTHS[month - 1] ?? 0)
}

/** Whether a date with a year of two digits plainly ends with that year. */
export function endsWithShortYear(cell: string): boolean {
  return /^ ?(?:\d[-/]\d\d?|\d\d[-/](?:1[3-9]|[23]\d))[-/]\d\d(?!\d)/.test(cell)
}

/** Reads the days of one column. */
export class Days {
  readonly #column: number
  readonly #orders: Orders
  readonly #locale: Locale | undefined
  /** Many rows share a day. */
  readonly #known = new Map<string, string>()

  constructor(column: number, orders: Orders, locale: Locale | undefined) {
    this.#column = column
    this.#orders = orders
    this.#locale = locale
  }

  /** As in `2024-01-31`, though it need not exist. Gives `undefined` for text that is no date. */
  read(written: string): string | Unreadable | undefined {
    if (ISO_DAY.test(written)) return this.checkIso(written)
    const text = written.replace(WEEKDAY, '')
    const numbers = YEAR_LAST.exec(text)
    if (numbers) return this.#fromNumbers(numbers[1]!, numbers[3]!, numbers[4]!, numbers[2]!.startsWith('.'))
    for (const pattern of YEAR_FIRST) {
      const match = pattern.exec(text)
      if (match) return this.#dayOf(match[1]!, match[2]!, match[3]!)
    }
    for (const pattern of WITH_NAME) {
      const parts = pattern.exec(text)?.groups
      const month = parts && this.#monthOf(parts.month!)
      if (month) return this.#dayOf(parts.year!, String(month), parts.day!)
    }
    return undefined
  }

  /** The day of a cell that has been read before, and so has nothing more to show of its file. */
  readKnown(cell: string): string | undefined {
    return this.#known.get(cell) ?? (ISO_DAY.test(cell) ? cell : undefined)
  }

  remember<Read extends string | Unreadable | undefined>(cell: string, day: Read): Read {
    if (typeof day !== 'string' || day === cell) return day
    if (this.#known.size === MAX_KNOWN_DAYS) this.#known.clear()
    this.#known.set(detached(cell), day)
    return day
  }

  /** For text that begins with an ISO day. A spreadsheet saves that form in its own calendar too. */
  checkIso(text: string): string | Unreadable {
    if (!this.#locale?.calendars.length) return text
    const year = text.slice(0, 4)
    // The Ethiopic and the Indian years are near ours, and there must be one way to write a Gregorian day.
    return isLikelyYear(Number(year)) ? text : (this.#inOtherCalendar(year) ?? text)
  }

  #inOtherCalendar(year: string): Unreadable | undefined {
    const calendar = this.#locale?.calendars.find(
      ({ firstYear, lastYear }) => year.length === 2 || (Number(year) >= firstYear && Number(year) <= lastYear),
    )
    if (!calendar) return undefined
    const locale = this.#locale!.name
    return new Unreadable(
      fault(
        'ambiguous',
        `may have a year of the ${calendar.name}, which ${locale} uses; write the Gregorian date, as in 2024-01-31`,
        {
          of: 'calendar',
          calendar: calendar.name,
          locale,
        },
      ),
    )
  }

  #shortYear(): Unreadable {
    const locale = this.#locale?.name
    const detail = `is ambiguous${locale ? ` in ${locale}` : ''}, since its year has two digits; ${WRITE_ISO}`
    return new Unreadable(fault('ambiguous', detail, { of: 'year', ...(locale && { locale }) }))
  }

  #fromNumbers(first: string, second: string, last: string, isDotted: boolean): string | Unreadable {
    const expected = this.#locale?.dateOrders ?? []
    let order = orderOf(Number(first), Number(second)) ?? 'day'
    if (last.length === 2) {
      const beginsWithYear = agreedOrder(this.#locale) === 'year' && first.length === 2 && !isDotted
      if (beginsWithYear) return this.#dayOf(first, second, last)
      if (expected.length === 0 || expected.includes('year')) return this.#shortYear()
      // 25/01/31 may begin with its year just as well as with its day.
      if (!expected.includes('day') && order === 'day' && first !== second && !isDotted) return this.#shortYear()
    }
    if (order === 'either') {
      const convention = this.#orders[isDotted ? 'dotted' : 'plain']
      const answer = convention.settle(this.#column)
      if (isDoubt(answer)) {
        return new Unreadable(convention.explain('dateOrder', 'its day or its month may come first', answer, WRITE_ISO))
      }
      order = answer
    }
    return order === 'day' || isDotted ? this.#dayOf(last, second, first) : this.#dayOf(last, first, second)
  }

  /** A name of the locale's, or else the start of just one month's name, there or in English. */
  #monthOf(written: string): number | undefined {
    const name = /^[a-z]+$/i.test(written) ? written.toLowerCase() : bare(written)
    const months = this.#locale?.months
    if (months?.has(name)) return months.get(name)
    const begun = new Set([...(months ?? [])].filter(([full]) => full.startsWith(name)).map(([, month]) => month))
    const english = ENGLISH_MONTHS.findIndex((month) => name.length >= 3 && month.startsWith(name)) + 1
    if (english > 0) begun.add(english)
    return begun.size === 1 ? [...begun][0] : undefined
  }

  #dayOf(year: string, month: string, day: string): string | Unreadable {
    if (year.length === 2 && !this.#locale) return this.#shortYear()
    const foreign = this.#inOtherCalendar(year)
    if (foreign) return foreign
    const century = Number(year) < FIRST_OF_LAST_CENTURY ? '20' : '19'
    return `${year.padStart(4, century)}-${month.padStart(2, '0')}-${day.padStart(2, '0')}`
  }
}
