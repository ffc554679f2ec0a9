import { fault } from '../../core/errors/fault.js'
import { Unreadable } from '../../core/gate/limits.js'
import type { DecimalSign } from '../sheet/locale.js'
import type { Sheet } from '../sheet/sheet.js'
import { amountIn, currencyNamedBy } from './amounts.js'
import { isDoubt, type Convention } from './convention.js'

/** Numbers as people write them. */

/** One sign before three digits, which may group them or begin a fraction. */
const EITHER = /^[1-9]\d{0,2}([.,])\d{3}$/
const GROUPED = /^([1-9]\d{0,2}(?:([.,' ])\d{3})(?:\2\d{3})*|[1-9]\d?(?:(,)\d\d)+,\d{3})(?:([.,])(\d+))?$/
const UNGROUPED = /^\d*([.,])\d+(?:e[+-]?\d+)?$/i
/** So many digits are exact in a float, and dividing them by a power of ten rounds as parsing would. */
const MAX_SHORT_LENGTH = 15
const POWERS_OF_TEN = Array.from({ length: MAX_SHORT_LENGTH }, (_, power) => Number(`1e${power}`))
const WITH_EXPONENT = /^(\d*)(?:\.(\d*))?e([+-]?\d{1,3})$/i
/** How a spreadsheet shows a long id, and then saves it. */
const SCIENTIFIC = /^\d+(?:[.,](\d+))?E\+(\d+)$/
/** A spreadsheet keeps 15 digits, and fills further places with zeros. */
const MAX_DECIMALS = 14
/** As Calc saves a fraction under Arabic and Persian locales. That sign never groups digits. */
const ARABIC_FRACTION = /^-?\d+\u066b\d+$/

/** Short enough to be no view of its chunk. */
const SHORT_DECIMAL = /^(?=.{1,12}$)-?\d+(?:([.,])\d+)?$/

const [COMMA, MINUS, POINT, ZERO] = [0x2c, 0x2d, 0x2e, 0x30]

export const WAS_ROUNDED = 'may have been rounded by a spreadsheet'

/** Whether an exponent stands for whole digits that the cell does not have, as in `1.23E+11` and not in `1.23E+02`. */
export function lacksDigits(text: string): boolean {
  const [, fraction = '', exponent = 0] = SCIENTIFIC.exec(text) ?? []
  return Number(exponent) > Math.min(fraction.length, MAX_DECIMALS)
}

/** The decimal sign that a cell shows, which is the one that it has or the one that does not group its digits. */
export function signShownBy(cell: string): DecimalSign | 'either' | undefined {
  const digits = amountIn(cell.endsWith('%') ? cell.slice(0, -1) : cell)?.digits ?? ''
  if (EITHER.test(digits)) return 'either'
  const [, whole = '', , , point] = GROUPED.exec(digits) ?? []
  const sign = UNGROUPED.exec(digits)?.[1] ?? point
  if (sign) return sign as DecimalSign
  if (whole.includes('.')) return ','
  return whole.includes(',') ? '.' : undefined
}

/** Reads the numbers of one column. */
export class Numbers {
  readonly #column: number
  readonly #kind: 'integer' | 'number' | 'decimal'
  readonly #signs: Convention<DecimalSign>
  /** Spreadsheets write semicolons where the comma is taken by numbers. */
  readonly #hasSemicolons: boolean
  readonly #exportedSign: DecimalSign | undefined
  /** Whether its header says that it is in per cent, as `Quality (%)` does. */
  readonly isInPercent: boolean
  #currency: string | undefined

  constructor(
    column: number,
    kind: 'integer' | 'number' | 'decimal',
    signs: Convention<DecimalSign>,
    { delimiter, names, sheet }: { delimiter: string | undefined; names: readonly string[]; sheet: Sheet | undefined },
  ) {
    this.#column = column
    this.#kind = kind
    this.#signs = signs
    this.#hasSemicolons = delimiter === ';'
    this.#exportedSign = sheet?.locale?.punctuation.sign
    this.isInPercent = names.some((name) => /[%\uff05]/.test(name))
    this.#currency = names.map(currencyNamedBy).find(Boolean)
  }

  /** The same as `readShort`, for a cell that has no sign but the one that its column has shown. */
  readKnown(text: string): number | undefined {
    return this.readShort(text, true)
  }

  /** And for a column of decimals. */
  readKnownDecimal(text: string): string | undefined {
    const mark = SHORT_DECIMAL.exec(text)
    if (!mark) return undefined
    if (mark[1] === undefined) return text
    const isSettled = this.#signs.shownBy(this.#column) === mark[1] && this.#signs.isAgreed(this.#column)
    if (!isSettled) return undefined
    if (EITHER.test(text[0] === '-' ? text.slice(1) : text)) this.#signs.settle(this.#column)
    return mark[1] === '.' ? text : text.replace(',', '.')
  }

  /** A short cut for most cells: the number that `read` would spell, if that takes no more than a look. */
  readShort(text: string, mustBeKnown = false): number | undefined {
    const { length } = text
    const start = text.charCodeAt(0) === MINUS ? 1 : 0
    if (length === start || length > MAX_SHORT_LENGTH) return undefined
    let digits = 0
    let markAt = -1
    for (let at = start; at < length; at++) {
      const code = text.charCodeAt(at)
      if (code >= ZERO && code <= ZERO + 9) digits = 10 * digits + code - ZERO
      else if ((code === POINT || code === COMMA) && markAt === -1 && at < length - 1) markAt = at
      else return undefined
    }
    if (start === 1 && digits === 0) return undefined
    if (markAt === -1) return start === 1 ? -digits : digits

    const decimals = length - 1 - markAt
    const mayGroup = decimals === 3 && digits >= 1000 && digits < 1_000_000
    if (this.#kind !== 'number' || (mustBeKnown && this.#signs.shownBy(this.#column) !== text[markAt])) return undefined
    if (mayGroup && (text[start] === '0' || this.#signs.settle(this.#column) !== text[markAt])) return undefined
    return (start === 1 ? -digits : digits) / POWERS_OF_TEN[decimals]!
  }

  /** A number's text with a decimal point and nothing else. Other text comes back for the schema to refuse. */
  read(text: string): string | Unreadable {
    if (text.endsWith('%') && amountIn(text.slice(0, -1))) {
      if (this.isInPercent) return this.read(text.slice(0, -1).trimEnd())
      return new Unreadable(
        fault('ambiguous', 'is a percentage, and 12% could mean 12 or 0.12; format its column as a plain number', {
          of: 'percentage',
        }),
      )
    }
    if (ARABIC_FRACTION.test(text)) return text.replace('\u066b', '.')
    const amount = amountIn(text)
    if (!amount) return text
    if (this.#kind !== 'number' && lacksDigits(amount.digits)) {
      const format = this.#kind === 'integer' ? 'a whole number' : 'a number with all its digits'
      return new Unreadable(
        fault('damaged', `${WAS_ROUNDED}; format its column as ${format}, and save again`, { kind: 'rounded' }),
      )
    }
    const { currency, isNegative } = amount
    if (currency !== undefined && currency !== (this.#currency ??= currency)) {
      return new Unreadable(
        fault('currency', `is in ${currency}, but its column is in ${this.#currency}; keep to one currency`, {
          found: currency,
          expected: this.#currency,
        }),
      )
    }
    const digits = this.#plain(amount.digits)
    if (digits instanceof Unreadable) return digits
    return (isNegative ? '-' : '') + (this.#kind === 'decimal' ? toDecimal(digits) : digits)
  }

  #plain(digits: string): string | Unreadable {
    const mark = EITHER.exec(digits)?.[1] as DecimalSign | undefined
    if (mark) return this.#settled(digits, mark)
    if (UNGROUPED.test(digits)) return digits.replace(',', '.')
    const [, whole, group = ',', , point, fraction] = GROUPED.exec(digits) ?? []
    if (whole === undefined || point === group) return digits
    return whole.replaceAll(group, '') + (fraction === undefined ? '' : `.${fraction}`)
  }

  #settled(digits: string, mark: DecimalSign): string | Unreadable {
    const sign = this.#signs.settle(this.#column, this.#usualSign(digits, mark))
    const locale = this.#signs.localeBehind(this.#column)
    if (sign === mark && locale && this.#kind === 'integer' && !digits.endsWith('000')) {
      const detail = `must be an integer, but in ${locale} its ${mark === ',' ? 'comma' : 'point'} begins a fraction; write only its digits`
      return new Unreadable(fault('type', detail, { types: ['integer'], locale }))
    }
    if (!isDoubt(sign)) return digits.replace(mark, sign === mark ? '.' : '')
    const question = `its ${mark === ',' ? 'comma' : 'point'} may group thousands or begin a fraction`
    const remedy =
      this.#kind === 'integer'
        ? 'write only its digits'
        : 'write it without grouping, and a fraction with two or four decimals'
    return new Unreadable(this.#signs.explain('decimalSign', question, sign, remedy))
  }

  /** With nothing else to go by, the delimiter suggests a sign. That is trusted only where no other reading is likely. */
  #usualSign(digits: string, mark: DecimalSign): DecimalSign | undefined {
    // Windows and `Intl` differ about this locale's sign, or it would have settled the cell. An export groups no digits.
    if (this.#exportedSign) return mark === this.#exportedSign && this.#kind !== 'integer' ? mark : undefined
    if (this.#kind !== 'integer') return mark === '.' && !this.#hasSemicolons ? '.' : undefined
    // As a fraction, it would be no integer. But 1,000 would.
    const suggested = this.#hasSemicolons ? ',' : '.'
    return mark !== suggested && !digits.endsWith('000') ? suggested : undefined
  }
}

/** With a digit on both sides of its point, and no exponent. It moves the point, since a float would round. */
export function toDecimal(digits: string): string {
  const [, whole, fraction = '', exponent] = WITH_EXPONENT.exec(digits) ?? []
  if (exponent === undefined) return digits.replace(/^\.(?=\d)/, '0.').replace(/(?<=\d)\.$/, '')
  const point = whole!.length + Number(exponent)
  const all = '0'.repeat(Math.max(1 - point, 0)) + (whole! + fraction).padEnd(point, '0')
  const cut = Math.max(point, 1)
  return cut < all.length ? `${all.slice(0, cut)}.${all.slice(cut)}` : all
}
