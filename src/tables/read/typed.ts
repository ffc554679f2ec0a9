import { DAY_MS } from '../../core/deadline.js'
import { Unreadable } from '../../core/gate/limits.js'
import { hasFourDigitYear, toIsoText } from '../../core/output/iso-date.js'
import { DECIMAL } from '../../core/schema/keywords.js'
import { describeExpected } from '../../core/schema/messages.js'
import type { Shape } from '../../core/schema/shape.js'
import { textIn, unguarded } from '../sheet/as-text.js'
import type { DecimalSign } from '../sheet/locale.js'
import type { Zone } from '../sheet/zone.js'
import { toDecimal } from './numbers.js'
import type { BadCell, Cell } from './row.js'
import { instantIn } from './times.js'

/** Cells that have their type already. They need no locale, and leave nothing open. */

/** The value for a column of this shape. What fits it in no way is left for the schema to refuse. */
export function fromTyped(cell: Exclude<Cell, string | BadCell>, shape: Shape, zone: Zone | undefined): unknown {
  if (typeof cell === 'object') return fromWallTime(cell.wallTime, shape, zone)
  const { types } = shape
  if (typeof cell === 'boolean') return types.has('boolean') || !types.has('string') ? cell : String(cell)
  if (!Number.isFinite(cell) || types.has('number') || (types.has('integer') && Number.isInteger(cell))) return cell
  if (types.has('boolean') && (cell === 0 || cell === 1)) return cell === 1
  return types.has('string') ? digitsOf(cell) : cell
}

/** What a cell shows, as text that is read back as the same value. */
export function shownBy(cell: Cell, sign: DecimalSign = '.'): string {
  if (typeof cell === 'string') return textIn(cell) ?? unguarded(cell)
  if (typeof cell === 'number') return digitsOf(cell).replace('.', sign)
  if (typeof cell === 'boolean') return String(cell)
  if ('text' in cell) return shownBy(cell.text)
  return toIsoText(new Date(cell.wallTime))
    .replace(/T00:00:00.000Z$|(\.000)?Z$/, '')
    .replace('T', ' ')
}

/** With no exponent. */
function digitsOf(value: number): string {
  const text = String(value)
  return DECIMAL.test(text) ? text : (value < 0 ? '-' : '') + toDecimal(String(Math.abs(value)))
}

function fromWallTime(wallTime: number, shape: Shape, zone: Zone | undefined): string | Unreadable {
  if (!shape.types.has('string') || !hasFourDigitYear(wallTime)) return new Unreadable(describeExpected(shape))
  const formats = shape.branches.flatMap(({ nodes }) => nodes.map(({ format }) => format))
  const isDay = wallTime % DAY_MS === 0 && (formats.includes('date') || !formats.includes('date-time'))
  const shown = toIsoText(new Date(wallTime))
  if (isDay) return shown.slice(0, 10)
  if (!formats.includes('date-time')) return shown.replace('T', ' ').replace(/(\.000)?Z$/, '')
  const instant = zone ? instantIn(zone, wallTime) : wallTime
  return instant instanceof Unreadable ? instant : toIsoText(new Date(instant))
}
