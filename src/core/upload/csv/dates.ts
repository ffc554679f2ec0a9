import { Unreadable } from '../../gate/limits.js'

/** Dates as people write them. Each function gives other text back as it is, for the schema to refuse. */

const MONTHS = [
  'january',
  'february',
  'march',
  'april',
  'may',
  'june',
  'july',
  'august',
  'september',
  'october',
  'november',
  'december',
]

const YEAR_FIRST = /^(\d{4})([-/.])(\d\d?)\2(\d\d?)$|^(\d{4})(\d\d)(\d\d)$/
const YEAR_LAST = /^(\d\d?)([-/]|\. ?)(\d\d?)\2(\d{4}|\d\d)$/
const DAY_THEN_NAME = /^(\d\d?)(?:st|nd|rd|th|\.)?[ -]([a-z]{3,9})\.?,?[ -](\d{4}|\d\d)$/i
const NAME_THEN_DAY = /^([a-z]{3,9})\.? (\d\d?)(?:st|nd|rd|th)?,? (\d{4})$/i
const WITH_TIME =
  /^(.{8,20}?),?[ T](\d\d?):(\d\d)(?::(\d\d)([.,]\d{1,9})?)? ?([ap]m)? ?(z|utc|gmt|[+-]\d\d(?::?\d\d)?)?$/i

export const ISO_DAY = /^\d{4}-\d\d-\d\d$/
export const ISO_TIME = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$/

const WRITE_ISO = 'write it as in 2024-01-31'

/** Spreadsheets add a time of midnight to a day. */
export function toIsoDay(text: string): string | Unreadable {
  const [, day, hour, minute, second = 0, fraction = '', half, zone] = WITH_TIME.exec(text) ?? []
  const isMidnight = hourOf(hour, half) + Number(minute) + Number(second) + Number(fraction.slice(1)) === 0
  return readDay(isMidnight && !zone ? day! : text) ?? text
}

/** A time with no zone stays as it is: nothing says where it was taken. */
export function toIsoTime(text: string): string | Unreadable {
  const [, dayText, hour, minute, second = '00', fraction = '', half, zone] = WITH_TIME.exec(text) ?? []
  const day = zone && readDay(dayText!)
  if (typeof day !== 'string') return day ?? text
  return `${day}T${twoDigits(hourOf(hour, half))}:${minute}:${second}${fraction.replace(',', '.')}${offsetOf(zone!)}`
}

function offsetOf(zone: string): string {
  if (!/^[+-]/.test(zone)) return 'Z'
  return `${zone.slice(0, 3)}:${zone.length > 3 ? zone.slice(-2) : '00'}`
}

function hourOf(text: string | undefined, half: string | undefined): number {
  const hour = Number(text)
  if (!half) return hour
  if (hour < 1 || hour > 12) return Number.NaN
  return (hour % 12) + (half.toLowerCase() === 'pm' ? 12 : 0)
}

function readDay(text: string): string | Unreadable | undefined {
  let match = YEAR_FIRST.exec(text)
  if (match) return dayOf(match[1] ?? match[5]!, Number(match[3] ?? match[6]), match[4] ?? match[7]!)
  if ((match = DAY_THEN_NAME.exec(text))) return dayOf(match[3]!, monthOf(match[2]!), match[1]!)
  if ((match = NAME_THEN_DAY.exec(text))) return dayOf(match[3]!, monthOf(match[1]!), match[2]!)
  if (!(match = YEAR_LAST.exec(text))) return undefined

  const [first, second, year] = [Number(match[1]), Number(match[3]), match[4]!]
  // Wherever a date is written with points, its day comes first.
  if (match[2]!.startsWith('.') || first > 12 || first === second) return dayOf(year, second, first)
  if (second > 12) return dayOf(year, first, second)
  return new Unreadable(`is ambiguous, since its day or its month may come first; ${WRITE_ISO}`)
}

function monthOf(name: string): number {
  return MONTHS.findIndex((month) => month.startsWith(name.toLowerCase())) + 1
}

function dayOf(year: string, month: number, day: string | number): string | Unreadable {
  if (year.length < 4) return new Unreadable(`is ambiguous, since its year has two digits; ${WRITE_ISO}`)
  return `${year}-${twoDigits(month)}-${twoDigits(day)}`
}

function twoDigits(value: string | number): string {
  return String(value).padStart(2, '0')
}
