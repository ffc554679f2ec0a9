import { DAY_MS } from '../../core/deadline.js'
import { fault } from '../../core/errors/fault.js'
import { Unreadable } from '../../core/gate/limits.js'
import { hasFourDigitYear } from '../../core/output/iso-date.js'
import { formulaError, withNulMarked, type BadCell, type Cell } from '../../tables/read/row.js'
import { NO_STYLE } from '../../tables/read/typed.js'
import { shortened } from '../../tables/sheet/names.js'
import { EPOCH, FIRST_SURE_DAY } from '../grid.js'
import type { Contents } from './contents.js'
import { broken } from './faults.js'
import { unescaped } from './part.js'
import type { SharedStrings } from './strings.js'
import type { Look } from './styles.js'

const EPOCH_1904 = Date.UTC(1904, 0, 1)
/** A clock that is past midnight, as at `24:00`, is no day of 1900. */
const MAX_CLOCK_MS = 366 * DAY_MS
const ISO_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d)?)(\.\d+)?Z?)?$/

export const UNCALCULATED: BadCell = {
  fault: new Unreadable(
    fault('damaged', 'is a formula with no saved result; open the file in a spreadsheet, and save it again', {
      kind: 'uncalculated',
    }),
  ),
  text: '',
}

/** What a workbook's cells are read by. */
export interface Book extends Pick<Contents, 'is1904' | 'isOfCalc'> {
  readonly strings: SharedStrings
  readonly looks: readonly Look[]
}

/** @param type The cell's `t`, as `style` is its `s`. */
export function toCell(value: string, type: string | undefined, style: string | undefined, book: Book): Cell {
  if (type === 'inlineStr' || type === 'str') return withNulMarked(unescaped(value))
  const text = value.trim()
  if (text === '') return ''
  if (type === undefined || type === 'n')
    return ofNumber(text, book.looks[style === undefined ? 0 : Number(style)], book)
  if (type === 's') return withNulMarked(book.strings.at(Number(text)))
  if (type === 'b' && /^(?:[01]|true|false)$/i.test(text)) return text === '1' || text.toLowerCase() === 'true'
  if (type === 'd') return ofIsoText(text, book.looks[Number(style ?? 0)])
  if (type === 'e') return ofError(shortened(text))
  throw broken('a cell of an unknown kind')
}

function ofNumber(text: string, look: Look, book: Book): Cell {
  const number = Number(text)
  if (!Number.isFinite(number)) return text
  if (typeof look === 'string') return ofSerial(number, look, book)
  const hasLostDigits = Math.abs(number) > Number.MAX_SAFE_INTEGER && /^-?\d+$/.test(text)
  if (hasLostDigits) return { number, style: look ?? NO_STYLE, exact: text }
  return look ? { number, style: look } : number
}

/** A count of days. Its fraction is rounded to the millisecond, since few times are exact in binary. */
function ofSerial(days: number, look: Look & string, { is1904, isOfCalc }: Book): Cell {
  const ms = Math.round(days * DAY_MS)
  const wallTime = (is1904 ? EPOCH_1904 : EPOCH) + ms
  if (!hasFourDigitYear(wallTime)) return days
  const hasNoDay = ms >= 0 && ms < (look === 'clock' ? MAX_CLOCK_MS : DAY_MS) && !(is1904 && look === 'day')
  if (look === 'span' || hasNoDay) return asClock(ms)
  const isShownAsDay = look === 'day'
  // Excel counts the first two months of 1900 one day late, and has no days before them.
  if (isOfCalc || ms < 0 || wallTime >= FIRST_SURE_DAY) return { wallTime, isShownAsDay }
  return wallTime >= FIRST_SURE_DAY - DAY_MS ? '1900-02-29' : { wallTime: wallTime + DAY_MS, isShownAsDay }
}

/** As in `09:30:00`, and with as many hours as there are. */
function asClock(ms: number): string {
  const size = Math.abs(ms)
  const hours = String(Math.floor(size / 3_600_000)).padStart(2, '0')
  return `${ms < 0 ? '-' : ''}${hours}${new Date(size % 3_600_000).toISOString().slice(13, size % 1000 === 0 ? 19 : 23)}`
}

/** As a strict file has it. What has no day, or has an offset, is left as text. */
function ofIsoText(text: string, look: Look): Cell {
  const [, day, time = '00:00', fraction = '0'] = ISO_TIME.exec(text) ?? []
  const start = Date.parse(`${day}T${time}Z`)
  if (Number.isNaN(start) || new Date(start).toISOString().slice(0, 10) !== day) return text
  const wallTime = start + Math.round(1000 * Number(fraction))
  // A time alone is written on the day before the first.
  const hasNoDay = look === 'clock' && wallTime >= EPOCH && wallTime < EPOCH + 2 * DAY_MS
  return hasNoDay ? asClock((wallTime - EPOCH) % DAY_MS) : { wallTime, isShownAsDay: look === 'day' }
}

function ofError(error: string): BadCell {
  return { fault: formulaError(error), text: error }
}
