import { plain } from '../../core/output/convert.js'
import { toIsoText } from '../../core/output/iso-date.js'
import { toJson } from '../../core/output/plain-json.js'
import { DECIMAL } from '../../core/schema/keywords.js'
import type { Shape } from '../../core/schema/shape.js'
import { asText, wouldBeDamaged } from './as-text.js'
import type { DecimalSign } from './locale.js'
import type { Zone } from './zone.js'

/** What an export writes differently for a route's `sheet`. */

/** What a column's strings are. Those of an `other` format are written as they stand, unless they are long numbers. */
export type StringKind = 'text' | 'decimal' | 'time' | 'other'

/** Gives the text of a value that the sheet has a spelling for, and `undefined` for any other. */
export type Speller = (value: unknown) => string | undefined

/** A spreadsheet keeps 15 digits of a number. */
const MAX_DIGITS = 15
const FIRST_LONG_NUMBER = 10 ** MAX_DIGITS
const MINUTE_MS = 60_000
/** The years 1000 to 9999, less a day at each end for the zone. */
const [FIRST_TIME, LAST_TIME] = [Date.UTC(1000, 0, 2), Date.UTC(9999, 11, 31)]
const FINE_FRACTION = /\.(\d{4,9})[Zz+-]/

/** The one `format` that all of a column's strings have, if there is one. */
export function formatOf(shape: Shape | undefined): unknown {
  const strings = shape?.branches.filter(({ types }) => types.has('string')) ?? []
  const [format, ...others] = new Set(strings.map(({ nodes }) => nodes.find((node) => node.format)?.format))
  return others.length > 0 ? undefined : format
}

export function stringKindOf(shape: Shape | undefined): StringKind {
  const format = formatOf(shape)
  if (format === undefined) return 'text'
  if (format === 'decimal') return 'decimal'
  return format === 'date-time' ? 'time' : 'other'
}

export function spellerOf(kind: StringKind, sign: DecimalSign, zone: Zone | undefined): Speller {
  function ofString(text: string): string | undefined {
    // Not every library checks a `format`, so a column of decimals may hold any text.
    if (kind === 'decimal' && DECIMAL.test(text)) return ofDigits(text, isLongDecimal(text))
    if (kind === 'text' || kind === 'decimal') return wouldBeDamaged(text) ? asText(text) : undefined
    if (isLongDecimal(text)) return asText(text)
    if (kind === 'other') return undefined
    return zone && localTime(Date.parse(text), zone, sign, FINE_FRACTION.exec(text)?.[1])
  }

  function ofDigits(text: string, isLong: boolean): string {
    const signed = text.replace('.', sign)
    return (isLong ? asText(signed) : undefined) ?? signed
  }

  return (original) => {
    if (original instanceof Date && original.toJSON === Date.prototype.toJSON) {
      return zone && localTime(original.getTime(), zone, sign)
    }
    const value = plain(original)
    if (typeof value === 'number') return ofDigits(toJson(value), isLongNumber(value))
    return typeof value === 'string' || typeof value === 'bigint' ? ofString(String(value)) : undefined
  }
}

/** Whether a spreadsheet would change its whole digits. The last digits of a float's fraction are noise, and it stays a number. */
export function isLongNumber(value: number): boolean {
  return Math.abs(value) >= FIRST_LONG_NUMBER && significantDigits(String(value).split('e')[0]!) > MAX_DIGITS
}

export function isLongDecimal(text: string): boolean {
  return text.length > MAX_DIGITS && DECIMAL.test(text) && significantDigits(text) > MAX_DIGITS
}

/** Zeros that end a fraction are no loss. */
function significantDigits(decimal: string): number {
  let end = decimal.length
  if (decimal.includes('.')) while (decimal[end - 1] === '0') end--
  return decimal.slice(0, end).replace('.', '').replace(/^-?0*/, '').length
}

export function hasLocalTime(instant: number): boolean {
  return instant >= FIRST_TIME && instant <= LAST_TIME
}

/**
 * As in `2025-01-31 09:30:00`. Gives `undefined` for a time that could not be read back from that.
 *
 * @param sign For a fraction of a second. With any other than its locale's, a spreadsheet takes the time for text.
 * @param fineFraction The digits of that fraction, if there are more than `instant` holds.
 */
export function localTime(instant: number, zone: Zone, sign: DecimalSign, fineFraction?: string): string | undefined {
  if (!hasLocalTime(instant)) return undefined
  const offset = zone.offsetAt(instant)
  const iso = toIsoText(new Date(instant + offset))
  const fraction = fineFraction ?? (instant % 1000 === 0 ? '' : iso.slice(20, 23))
  const text = `${iso.slice(0, 10)} ${iso.slice(11, 19)}${fraction && sign + fraction}`
  if (zone.instantsOf(instant + offset).length === 1) return text
  if (offset % MINUTE_MS !== 0) return undefined
  return `${text}${offset < 0 ? '-' : '+'}${toIsoText(new Date(Math.abs(offset))).slice(11, 16)}`
}
