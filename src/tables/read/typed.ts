import { DAY_MS } from '../../core/deadline.js'
import { fault } from '../../core/errors/fault.js'
import { Unreadable } from '../../core/gate/limits.js'
import { toScalar } from '../../core/gate/text/scalar.js'
import { hasFourDigitYear, isoTextAt, toIsoText } from '../../core/output/iso-date.js'
import { describeExpected } from '../../core/schema/messages.js'
import type { Shape } from '../../core/schema/shape.js'
import { textIn, unguarded } from '../sheet/as-text.js'
import type { DecimalSign } from '../sheet/locale.js'
import { zoneNamedBy } from '../sheet/names.js'
import type { Zone } from '../sheet/zone.js'
import { toDecimal, WAS_ROUNDED } from './numbers.js'
import { damagedText, type BadCell, type Cell, type NumberStyle, type StyledNumber, type WallTime } from './row.js'
import { instantIn } from './times.js'

export const NO_STYLE: NumberStyle = { digits: 1, decimals: 0, isPercent: false }

const FOREIGN_ZONE = new Unreadable(
  fault('ambiguous', 'is in the zone that its header names, which is not certain; rename the column', { of: 'zone' }),
)

const NAMED_ZONES = { UTC: undefined, other: FOREIGN_ZONE }

const ROUNDED_ID = damagedText('rounded', WAS_ROUNDED)

/** What a column takes. */
interface Kind {
  readonly shape: Shape
  readonly formats: ReadonlySet<unknown>
  readonly isFreeText: boolean
  readonly isInPercent: boolean
}

/** Reads those cells of one column that have their type already. They need no locale, and leave nothing open. */
export class Typed {
  readonly #kind: Kind
  readonly #zone: Zone | Unreadable | undefined
  readonly #takesNumbers: boolean
  readonly #takesFractions: boolean
  readonly #takesDecimal: boolean
  readonly #takesDays: boolean
  readonly #takesTimes: boolean

  /** @param zone The sheet's. A header that names one knows better. */
  constructor(kind: Kind, header: string, zone: Zone | undefined) {
    const [{ shape, formats }, named] = [kind, zoneNamedBy(header)]
    this.#kind = kind
    this.#zone = named ? NAMED_ZONES[named] : zone
    this.#takesFractions = shape.types.has('number')
    this.#takesNumbers = this.#takesFractions || shape.types.has('integer')
    this.#takesDecimal = formats.has('decimal')
    this.#takesDays = formats.has('date')
    this.#takesTimes = formats.has('date-time')
  }

  /** Gives `undefined` for a cell that is to be read as the text that it shows. */
  read(cell: Exclude<Cell, string | BadCell>): unknown {
    const { shape, isFreeText } = this.#kind
    if (typeof cell === 'number') return this.#fromNumber(cell, NO_STYLE, undefined)
    if (typeof cell === 'boolean' && shape.types.has('boolean')) return cell
    if (typeof cell === 'boolean') return isFreeText ? String(cell) : undefined
    return 'wallTime' in cell ? this.#fromWallTime(cell) : this.#fromNumber(cell.number, cell.style, cell.exact)
  }

  #fromNumber(given: number, style: NumberStyle, exact: string | undefined): unknown {
    const { shape, isFreeText, isInPercent } = this.#kind
    const value = style.isPercent && isInPercent ? withoutNoise(100 * given) : given
    const isCode = isFreeText && (style.digits > 1 || exact !== undefined)
    if (this.#takesNumbers && !isCode) {
      if (exact === undefined && (this.#takesFractions || Number.isSafeInteger(value))) return value
      return toScalar(shape, exact ?? digitsOf(value))
    }
    if (isFreeText) return unlessRounded(exact ?? digitsOf(value, style.digits))
    return this.#takesDecimal ? (exact ?? digitsOf(value, 1, value === given ? style.decimals : 0)) : undefined
  }

  #fromWallTime(cell: WallTime): unknown {
    const { wallTime, isShownAsDay } = cell
    const { shape, isFreeText } = this.#kind
    if (!shape.types.has('string') || !hasFourDigitYear(wallTime)) return new Unreadable(describeExpected(shape))
    const isDay = wallTime % DAY_MS === 0 || (isShownAsDay && !this.#takesTimes)
    if (isDay && this.#takesDays) return isoTextAt(wallTime).slice(0, 10)
    if (!this.#takesTimes) return this.#takesDays || isFreeText ? shownBy(cell) : undefined
    if (this.#zone instanceof Unreadable) return this.#zone
    const instant = this.#zone ? instantIn(this.#zone, wallTime) : wallTime
    return instant instanceof Unreadable ? instant : toIsoText(new Date(instant))
  }
}

/** A spreadsheet keeps 15 digits of a number that is typed into it, and makes zeros of the rest of a long id. */
function unlessRounded(digits: string): string | Unreadable {
  return digits.length > 15 && /^-?[1-9]\d{11,13}[1-9]0+$/.test(digits) ? ROUNDED_ID : digits
}

/** What a cell shows, as text that is read back as the same value. */
export function shownBy(cell: Cell, sign: DecimalSign = '.'): string {
  if (typeof cell === 'string' || typeof cell === 'boolean') return String(cell)
  if (typeof cell === 'number') return digitsOf(cell).replace('.', sign)
  if ('text' in cell) return cell.text
  if ('number' in cell) return styled(cell).replace('.', sign)
  return toIsoText(new Date(cell.wallTime))
    .replace(/T00:00:00.000Z$|(\.000)?Z$/, '')
    .replace('T', ' ')
}

/** The same for the cells under a header. Those of CSV lose what an export has put around them to keep them text. */
export function showing({ delimiter }: { delimiter?: string }, sign: DecimalSign | undefined): (cell: Cell) => string {
  return (cell) => {
    const text = shownBy(cell, sign)
    return delimiter === undefined ? text : (textIn(text) ?? unguarded(text))
  }
}

function styled({ number, style: { digits, decimals, isPercent }, exact }: StyledNumber): string {
  return exact ?? (isPercent ? `${digitsOf(100 * number)}%` : digitsOf(number, digits, decimals))
}

/** With no exponent, and with zeros up to so many digits before and after the point. It never rounds to fewer. */
function digitsOf(value: number, digits = 1, decimals = 0): string {
  const plain = String(withoutNoise(Math.abs(value)))
  let text = plain.includes('e') ? toDecimal(plain) : plain
  const point = text.indexOf('.')
  const whole = point === -1 ? text.length : point
  if (decimals > 0) text = (point === -1 ? `${text}.` : text).padEnd(whole + 1 + decimals, '0')
  return (value < 0 ? '-' : '') + (whole < digits ? '0'.repeat(digits - whole) : '') + text
}

/** A spreadsheet shows `0.1 + 0.2` as 0.3. A fraction whose last digits are in use keeps them all. */
function withoutNoise(value: number): number {
  if (Math.round(value * 1e4) / 1e4 === value || Number.isInteger(value)) return value
  const shown = Number(value.toPrecision(15))
  return shown === Number(value.toPrecision(13)) ? shown : value
}
