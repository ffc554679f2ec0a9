import { Unreadable } from '../../gate/limits.js'
import { toIsoText } from '../../output/iso-date.js'
import type { Zone } from '../../sheet/zone.js'
import type { Days } from './days.js'

/** Times as people write them. Each function gives `undefined` for other text, which the schema then refuses. */

const WITH_TIME =
  /^(.{6,40}?),?(?: at | |T)(\d\d?):(\d\d)(?::(\d\d)([.,]\d{1,9})?)? ?(?:([ap])\.?m\.?)? ?\(?(z|utc|gmt|(?:utc|gmt)?[+-]\d\d?(?::?\d\d)?)?\)?$/i
const OFFSET = /([+-])(\d\d?):?(\d\d)?$/
/** A longer cell is no date, and is spared the search for one. */
const MAX_LENGTH = 80

export const ISO_DAY = /^\d{4}-\d\d-\d\d$/
export const ISO_TIME = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$/

const ADD_OFFSET = 'add its offset, as in 2024-10-27 02:30+02:00'

/** Browsers put a narrow space before AM and PM. */
function partsOf(text: string): RegExpExecArray | null {
  return text.length > MAX_LENGTH || !text.includes(':') ? null : WITH_TIME.exec(text.replace(/[\u00a0\u202f]/g, ' '))
}

/** A cell without its time, if it has one. */
export function dayIn(text: string): string {
  return partsOf(text)?.[1] ?? text
}

/** Spreadsheets add a time of midnight to a day. */
export function toIsoDay(text: string, days: Days): string | Unreadable | undefined {
  const [, day, hour, minute, second = 0, fraction = '', half, offset] = partsOf(text) ?? []
  const isMidnight = hourOf(hour, half) + Number(minute) + Number(second) + Number(fraction.slice(1)) === 0
  return text.length > MAX_LENGTH ? undefined : days.read(isMidnight && !offset ? day! : text)
}

/** With a zone it gives UTC, as `toISOString` does. Without one, a time needs an offset, and keeps it. */
export function toIsoTime(text: string, days: Days, zone: Zone | undefined): string | Unreadable | undefined {
  const [, dayText, hourText, minute, second = '00', written = '', half, offset] = partsOf(text) ?? []
  const day = dayText !== undefined && (offset ?? zone) ? days.read(dayText) : undefined
  if (typeof day !== 'string') return day
  const fraction = written.replace(',', '.')
  const clock = `${day}T${String(hourOf(hourText, half)).padStart(2, '0')}:${minute}:${second}`
  if (!zone) return clock + fraction + offsetOf(offset!)

  const wallTime = Date.parse(`${clock}Z`)
  // `Date` takes the 30th of February for a day in March, and 24:00 for the next day.
  if (new Date(wallTime).getUTCDate() !== Number(day.slice(8))) return undefined
  const [instant, other] = offset ? [Date.parse(clock + offsetOf(offset))] : zone.instantsOf(wallTime)
  if (instant === undefined) return new Unreadable(`is a time that the clocks skipped in ${zone.name}; correct it`)
  if (other !== undefined) return new Unreadable(`is a time that the clocks repeated in ${zone.name}; ${ADD_OFFSET}`)
  if (Number.isNaN(instant)) return undefined
  return `${toIsoText(new Date(instant)).slice(0, -5)}${(fraction || '.').padEnd(4, '0')}Z`
}

function offsetOf(written: string): string {
  const [, sign, hours, minutes = '00'] = OFFSET.exec(written.replace(/(?<=[+-])(?=\d{3}$)/, '0')) ?? []
  return sign ? `${sign}${hours!.padStart(2, '0')}:${minutes}` : 'Z'
}

function hourOf(text: string | undefined, half: string | undefined): number {
  const hour = Number(text)
  if (!half) return hour
  if (hour < 1 || hour > 12) return Number.NaN
  return (hour % 12) + (half.toLowerCase() === 'p' ? 12 : 0)
}
