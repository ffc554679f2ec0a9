import { DAY_MS } from '../deadline.js'

/** The days from 1 March of the year -400 to 1970, so that all that follows is positive, and a leap day ends its year. */
const DAYS_TO_1970 = 719_468 + 146_097

/** The date of a day since 1970, as in 20240131. The calendar repeats every 146,097 days, and its months every 153. */
export function calendarDateOf(days: number): number {
  const quarterDays = (4 * (days + DAYS_TO_1970) + 3) | 0
  const century = (quarterDays / 146_097) | 0
  const inCentury = (quarterDays % 146_097) | 3
  const dayOfYear = (inCentury % 1461) >> 2
  const monthFromMarch = ((5 * dayOfYear + 2) / 153) | 0
  const isNextYear = monthFromMarch >= 10
  const year = 100 * century + ((inCentury / 1461) | 0) - (isNextYear ? 399 : 400)
  const month = monthFromMarch + (isNextYear ? -9 : 3)
  return 10_000 * year + 100 * month + dayOfYear - (((153 * monthFromMarch + 2) / 5) | 0) + 1
}

const YEAR_0_MS = -62_167_219_200_000
const YEAR_10000_MS = 253_402_300_800_000

export function hasFourDigitYear(time: number): boolean {
  return time >= YEAR_0_MS && time < YEAR_10000_MS
}

/** The character of one digit of a number. */
const digit = (value: number, unit: number, base = 10) => 0x30 + (((value / unit) | 0) % base)

/** What `toISOString` gives for a valid date, in a fraction of its time. */
export function toIsoText(date: Date): string {
  const time = date.getTime()
  return hasFourDigitYear(time) ? isoTextAt(time) : date.toISOString()
}

/** The same for an instant whose year has four digits. */
export function isoTextAt(time: number): string {
  const days = Math.floor(time / DAY_MS)
  const day = calendarDateOf(days)
  const ms = (time - days * DAY_MS) | 0
  const hour = (ms / 3_600_000) | 0
  // prettier-ignore
  return String.fromCharCode(
    digit(day, 1e7), digit(day, 1e6), digit(day, 1e5), digit(day, 1e4), 0x2d,
    digit(day, 1000), digit(day, 100), 0x2d, digit(day, 10), digit(day, 1), 0x54,
    digit(hour, 10), digit(hour, 1), 0x3a, digit(ms, 600_000, 6), digit(ms, 60_000), 0x3a,
    digit(ms, 10_000, 6), digit(ms, 1000), 0x2e, digit(ms, 100), digit(ms, 10), digit(ms, 1), 0x5a,
  )
}
