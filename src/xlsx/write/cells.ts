import { DAY_MS } from '../../core/deadline.js'
import { plain, toBase64 } from '../../core/output/convert.js'
import { toJson } from '../../core/output/plain-json.js'
import { DECIMAL, PLAINLY_VALID_TIME } from '../../core/schema/keywords.js'
import type { Shape } from '../../core/schema/shape.js'
import { isObject } from '../../core/values.js'
import type { DecimalSign } from '../../tables/sheet/locale.js'
import { formatOf, hasLocalTime, isLongDecimal, isLongNumber, localTime } from '../../tables/sheet/spelling.js'
import type { Zone } from '../../tables/sheet/zone.js'
import { EPOCH, FIRST_SURE_DAY } from '../grid.js'
import { MAX_DECIMALS, STYLE } from './parts.js'
import { markup, type Markup, type XmlBytes } from './xml-bytes.js'

const MAX_TEXT_LENGTH = 32_767
/** From here on, a spreadsheet shows a number with an exponent unless its style says otherwise. */
const FIRST_WIDE_NUMBER = 1e11
/** Excel has no number that is smaller. */
const SMALLEST_NUMBER = 2.2251e-308
const LARGEST_NUMBER = 9.99999999999999e307
const LEAP_DAY_TIME = /^\d{4}-02-29T/
const FINER_THAN_MS = /\.\d{3}0*[1-9]/
const TIME_WIDTH = 19
const [SPACE, ZERO] = [0x20, 0x30]

export interface Setting {
  /** For a number that has to be text. */
  readonly sign: DecimalSign
  /** Whose clock a time is on. With `'unknown'`, it stays ISO text. */
  readonly zone: Zone | 'UTC' | 'unknown'
}

const valueIn = (style: number) => markup(` s="${style}"><v>`)
const [NUMBER, DAY, TIME, VALUE_END] = [markup('><v>'), valueIn(STYLE.day), valueIn(STYLE.time), markup('</v></c>')]
const DECIMALS = Array.from({ length: MAX_DECIMALS + 1 }, (_, count) => valueIn(STYLE.decimals + count))
const [TRUE, FALSE] = [markup(' t="b"><v>1</v></c>'), markup(' t="b"><v>0</v></c>')]
const TEXT_END = markup('</t></is></c>')
/** Without being told, Excel drops white space at the ends of a text. */
const spacedTextIn = (style: number) => markup(` s="${style}" t="inlineStr"><is><t xml:space="preserve">`)
const [HEADER, SPACED_TEXT] = [spacedTextIn(STYLE.header), spacedTextIn(STYLE.text)]
const TEXT = markup(` s="${STYLE.text}" t="inlineStr"><is><t>`)

export function putTitle(title: string, xml: XmlBytes): void {
  putText(title, HEADER, xml)
}

function putText(text: string, start: Markup, xml: XmlBytes): void {
  if (text.length > MAX_TEXT_LENGTH) {
    throw new RangeError(`A cell holds at most ${MAX_TEXT_LENGTH} characters, and a value has ${text.length}`)
  }
  if (text === '') return
  xml.put(start)
  xml.putText(text)
  xml.put(TEXT_END)
}

/** Puts the cells of one column, each from just after its address. For an empty one it puts nothing. */
export class CellWriter {
  /** How many characters the widest so far shows. */
  width: number
  readonly #format: unknown
  readonly #setting: Setting
  readonly #xml: XmlBytes

  constructor(shape: Shape | undefined, setting: Setting, xml: XmlBytes) {
    this.#format = formatOf(shape)
    this.#setting = setting
    this.#xml = xml
    this.width = this.#format === 'date-time' ? TIME_WIDTH : 0
  }

  put(value: unknown): void {
    if (typeof value === 'string') return this.#putString(value)
    if (typeof value === 'number') return this.#putNumber(value)
    if (typeof value === 'boolean') return this.#xml.put(value ? TRUE : FALSE)
    if (value === null || value === undefined) return
    if (typeof value === 'bigint') return this.#putDecimal(String(value))
    if (value instanceof Uint8Array) return this.#putText(toBase64(value))
    const data = plain(value)
    const isDate = value instanceof Date && value.toJSON === Date.prototype.toJSON
    if (isDate && typeof data === 'string') return this.#putTime(data)
    return data === value || isObject(data) ? this.#putText(toJson(data)) : this.put(data)
  }

  /** Not every library checks a `format`, so any column may hold any text. */
  #putString(text: string): void {
    if (this.#format === 'date-time') return this.#putTime(text)
    if (this.#format === 'date') return this.#putDay(text)
    return this.#format === 'decimal' && DECIMAL.test(text) ? this.#putDecimal(text) : this.#putText(text)
  }

  #putText(text: string): void {
    const isSpaced = text !== '' && (text.charCodeAt(0) <= SPACE || text.charCodeAt(text.length - 1) <= SPACE)
    this.#fit(text.length)
    putText(text, isSpaced ? SPACED_TEXT : TEXT, this.#xml)
  }

  #putNumber(value: number): void {
    // Most are counts or amounts, whose digits are found in a fraction of the time of `String`.
    const thousandths = Math.round(1000 * value)
    if (!(value >= 0 && value < 1e9 && thousandths / 1000 === value)) return this.#putAnyNumber(value)
    const xml = this.#xml
    const whole = Math.floor(value)
    xml.put(NUMBER)
    const start = xml.length
    xml.putDigits(whole)
    if (whole !== value) {
      xml.putAscii('.')
      xml.putDigits(thousandths - 1000 * whole, 3)
    }
    this.#fit(xml.length - start)
    xml.put(VALUE_END)
  }

  #putAnyNumber(value: number): void {
    const [text, size] = [Number.isFinite(value) ? String(value) : toJson(value), Math.abs(value)]
    const fits = !isLongNumber(value) && size <= LARGEST_NUMBER && (size >= SMALLEST_NUMBER || size === 0)
    const isWide = size >= FIRST_WIDE_NUMBER && Number.isSafeInteger(value)
    return fits ? this.#putValue(isWide ? DECIMALS[0]! : NUMBER, text) : this.#putDigits(text)
  }

  /** Its style shows as many decimals as it has, by which an import gives `12.50` back, and not `12.5`. */
  #putDecimal(text: string): void {
    const point = text.indexOf('.')
    const start = DECIMALS[point === -1 ? 0 : text.length - point - 1]
    return start && !isLongDecimal(text) ? this.#putValue(start, text) : this.#putDigits(text)
  }

  /** For a number that a cell would change. */
  #putDigits(digits: string): void {
    this.#putText(digits.replace('.', this.#setting.sign))
  }

  #putDay(text: string): void {
    const day = text.length === 10 ? instantOf(`${text}T00:00:00.000Z`) : Number.NaN
    return day >= FIRST_SURE_DAY ? this.#putValue(DAY, String((day - EPOCH) / DAY_MS)) : this.#putText(text)
  }

  #putTime(text: string): void {
    const { zone, sign } = this.#setting
    const instant = instantOf(text)
    if (zone === 'unknown' || !hasLocalTime(instant)) return this.#putText(text)
    const wallTime = zone === 'UTC' ? instant : instant + zone.offsetAt(instant)
    if (wallTime < FIRST_SURE_DAY) return this.#putText(text)
    // In the hour that the clocks repeat, only an offset tells which time it is.
    const isRepeated = zone !== 'UTC' && zone.instantsOf(wallTime).length > 1
    return isRepeated ? this.#putText(localTime(instant, zone, sign) ?? text) : this.#putSerial(wallTime - EPOCH)
  }

  /** In days, with nine decimals, which are finer than a tenth of a millisecond. Rounded up, 9:30 is never 9:29. */
  #putSerial(ms: number): void {
    const xml = this.#xml
    const days = Math.floor(ms / DAY_MS)
    this.#fit(TIME_WIDTH)
    xml.put(TIME)
    xml.putDigits(days)
    xml.putAscii('.')
    xml.putDigits(Math.ceil(((ms - days * DAY_MS) * 1e4) / 864), 9)
    xml.put(VALUE_END)
  }

  #putValue(start: Markup, text: string): void {
    this.#fit(text.length)
    this.#xml.put(start)
    this.#xml.putAscii(text)
    this.#xml.put(VALUE_END)
  }

  #fit(width: number): void {
    if (width > this.width) this.width = width
  }
}

/** NaN unless it is ISO text of which a `Date` holds all. `Date.parse` would take 30 February, and words too. */
function instantOf(text: string): number {
  if (!PLAINLY_VALID_TIME.test(text) && !isOnLeapDay(text)) return Number.NaN
  if (text.length !== 24 || text[23] !== 'Z' || text[0] === '0')
    return FINER_THAN_MS.test(text) ? Number.NaN : Date.parse(text)
  // As a `Date` gives it, which nearly all are. This takes a fraction of the time of `Date.parse`.
  const day = Date.UTC(100 * pairAt(text, 0) + pairAt(text, 2), pairAt(text, 5) - 1, pairAt(text, 8))
  const seconds = 3600 * pairAt(text, 11) + 60 * pairAt(text, 14) + pairAt(text, 17)
  return day + 1000 * seconds + 10 * pairAt(text, 20) + text.charCodeAt(22) - ZERO
}

function isOnLeapDay(text: string): boolean {
  const isLeapDay = LEAP_DAY_TIME.test(text) && new Date(text.slice(0, 10)).getUTCDate() === 29
  return isLeapDay && PLAINLY_VALID_TIME.test(text.replace('-29T', '-28T'))
}

function pairAt(text: string, at: number): number {
  return 10 * (text.charCodeAt(at) - ZERO) + text.charCodeAt(at + 1) - ZERO
}
