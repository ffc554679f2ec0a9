import { DAY_MS } from '../../core/deadline.js'
import { fault } from '../../core/errors/fault.js'
import { Unreadable } from '../../core/gate/limits.js'
import { hasFourDigitYear, isoTextAt, toIsoText } from '../../core/output/iso-date.js'
import type { Zone } from '../sheet/zone.js'
import { ISO_DAY, MAX_KNOWN_DAYS, type Days } from './days.js'
import { detached } from './row.js'

/** Times as people write them. Each function gives `undefined` for other text, which the schema then refuses. */

const WITH_TIME =
  /^(.{6,40}?),?(?: at |\s|T)(\d\d?):(\d\d)(?::(\d\d)([.,]\d{1,9})?)?\s?(?:([ap])\.?m\.?)? ?\(?(z|utc|[a-z]{2,3}t|(?:utc|gmt)?[+-]\d\d?(?::?\d\d)?)?\)?(?:Uhr)?$/i
const OFFSET = /([+-])(\d\d?):?(\d\d)?$/
const PLAIN_CLOCK = / (?:[01]\d|2[0-3]):[0-5]\d(?::[0-5]\d)?$/
/** A longer cell is no date, and is spared the search for one. */
const MAX_LENGTH = 80

/** The offsets that the name of a zone may stand for. Among several, the sheet's zone has to choose. */
const ZONE_NAMES = new Map(
  Object.entries({
    gmt: ['Z'],
    bst: ['+01:00', '+06:00'],
    cet: ['+01:00'],
    cest: ['+02:00'],
    eet: ['+02:00'],
    eest: ['+03:00'],
    ist: ['+01:00', '+02:00', '+05:30'],
    jst: ['+09:00'],
    kst: ['+09:00'],
    aest: ['+10:00'],
    aedt: ['+11:00'],
    est: ['-05:00', '+10:00'],
    edt: ['-04:00', '+11:00'],
    cst: ['-06:00', '+08:00'],
    cdt: ['-05:00', '-04:00'],
    mst: ['-07:00', '+08:00'],
    mdt: ['-06:00'],
    pst: ['-08:00', '+08:00'],
    pdt: ['-07:00'],
  }),
)

const ISO_TIME = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$/

const ADD_OFFSET = 'add its offset, as in 2024-10-27 02:30+02:00'
const OPEN_ZONE = new Unreadable(
  fault('ambiguous', 'has a name for its zone that is ambiguous or unknown; write an offset, such as -05:00', {
    of: 'zone',
  }),
)

function partsOf(text: string): RegExpExecArray | null {
  return text.length > MAX_LENGTH ? null : WITH_TIME.exec(text)
}

/** Spreadsheets add a time of midnight to a day. */
export function toIsoDay(text: string, days: Days): string | Unreadable | undefined {
  if (ISO_DAY.test(text)) return days.checkIso(text)
  const [, day, hour, minute, second = 0, fraction = '', half, offset] = partsOf(text) ?? []
  const isMidnight = hourOf(hour, half) + Number(minute) + Number(second) + Number(fraction.slice(1)) === 0
  return text.length > MAX_LENGTH ? undefined : days.read(isMidnight && !offset ? day! : text)
}

/**
 * Reads the times of one column. ISO text stays as it is. With a zone, any other time is given in UTC. Without one, it
 * needs an offset, and keeps that.
 */
export class Times {
  readonly #days: Days
  readonly #zone: Zone | undefined
  /** Many rows share a day. This has the instant at which each begins, unless the clocks change near it. */
  readonly #midnights = new Map<string, number>()

  constructor(days: Days, zone: Zone | undefined) {
    this.#days = days
    this.#zone = zone
  }

  read(text: string): string | Unreadable | undefined {
    if (text[10] === 'T' && ISO_TIME.test(text)) return this.#days.checkIso(text)
    const known = this.readKnown(text)
    if (known) return known
    const time = toIsoTime(text, this.#days, this.#zone)
    if (typeof time === 'string' && this.#zone && PLAIN_CLOCK.test(text)) this.#remember(dayIn(text), this.#zone)
    return time
  }

  /** A short cut for a plain time, as spreadsheets save it, on a day that has been read before. */
  readKnown(text: string): string | undefined {
    if (text.length > MAX_LENGTH) return undefined
    const day = dayIn(text)
    const midnight = this.#midnights.get(day)
    const start = day.length + 1
    if (midnight === undefined || text[start - 1] !== ' ' || text[start + 2] !== ':') return undefined
    const hasSeconds = text.length === start + 8
    if (hasSeconds && text[start + 5] !== ':') return undefined
    const seconds =
      3600 * pairAt(text, start, 24) + 60 * pairAt(text, start + 3, 60) + (hasSeconds ? pairAt(text, start + 6, 60) : 0)
    const instant = midnight + 1000 * seconds
    return hasFourDigitYear(instant) ? isoTextAt(instant) : undefined
  }

  #remember(text: string, zone: Zone): void {
    const day = this.#days.read(text)
    const wallTime = typeof day === 'string' ? wallTimeOf(day, 0, 0, 0) : Number.NaN
    if (Number.isNaN(wallTime)) return
    const offset = zone.offsetAt(wallTime - DAY_MS)
    if (offset !== zone.offsetAt(wallTime + 2 * DAY_MS)) return
    if (this.#midnights.size === MAX_KNOWN_DAYS) this.#midnights.clear()
    this.#midnights.set(detached(text), wallTime - offset)
  }
}

/** What stands before a space and a plain time, if the text ends with those. */
function dayIn(text: string): string {
  return text.slice(0, text[text.length - 6] === ':' ? -9 : -6)
}

/** NaN unless two digits stand there, and make a number below `limit`. */
function pairAt(text: string, at: number, limit: number): number {
  const [tens, ones] = [text.charCodeAt(at) - 0x30, text.charCodeAt(at + 1) - 0x30]
  const isPair = tens >= 0 && ones >= 0 && ones <= 9 && 10 * tens + ones < limit
  return isPair ? 10 * tens + ones : Number.NaN
}

function toIsoTime(text: string, days: Days, zone: Zone | undefined): string | Unreadable | undefined {
  const parts = partsOf(text)
  if (!parts) return undefined
  const { 1: dayText, 2: hourText, 3: minute, 4: second = '00', 5: written = '', 6: half, 7: mark } = parts
  const day = (mark ?? zone) ? days.read(dayText!) : undefined
  if (typeof day !== 'string') return day
  const hour = hourOf(hourText, half)
  const wallTime = wallTimeOf(day, hour, Number(minute), Number(second))
  const offset = mark && (/t$/i.test(mark) ? offsetNamed(mark, wallTime, zone) : offsetOf(mark))
  if (offset instanceof Unreadable) return Number.isNaN(wallTime) ? undefined : offset
  if (!zone) {
    return `${day}T${String(hour).padStart(2, '0')}:${minute}:${second}${written.replace(',', '.')}${offset!}`
  }

  const instant = offset ? instantAt(offset, wallTime) : instantIn(zone, wallTime)
  if (instant instanceof Unreadable) return instant
  if (Number.isNaN(instant)) return undefined
  return `${toIsoText(new Date(instant)).slice(0, -4)}${written.slice(1).padEnd(3, '0')}Z`
}

/** NaN for a time that no clock shows. `Date.UTC` alone would take the 30th of February for a day in March. */
function wallTimeOf(isoDay: string, hour: number, minute: number, second: number): number {
  const [year, month, day] = [Number(isoDay.slice(0, 4)), Number(isoDay.slice(5, 7)), Number(isoDay.slice(8))]
  if (year < 100 || month < 1 || month > 12 || day < 1 || hour > 23 || minute > 59 || second > 59) return Number.NaN
  const wallTime = Date.UTC(year, month - 1, day, hour, minute, second)
  return day <= 28 || wallTime < Date.UTC(year, month) ? wallTime : Number.NaN
}

export function instantIn(zone: Zone, wallTime: number): number | Unreadable {
  if (Number.isNaN(wallTime)) return wallTime
  const instants = zone.instantsOf(wallTime)
  if (instants.length === 1) return instants[0]!
  if (instants.length === 0)
    return new Unreadable(
      fault('skippedTime', `is a time that the clocks skipped in ${zone.name}; correct it`, { zone: zone.name }),
    )
  return new Unreadable(
    fault('ambiguous', `is a time that the clocks repeated in ${zone.name}; ${ADD_OFFSET}`, {
      of: 'time',
      zone: zone.name,
    }),
  )
}

function instantAt(offset: string, wallTime: number): number {
  return wallTime + Date.parse(`1970-01-01T00:00${offset}`)
}

function offsetNamed(name: string, wallTime: number, zone: Zone | undefined): string | Unreadable {
  const offsets = ZONE_NAMES.get(name.toLowerCase()) ?? []
  if (offsets.length === 1) return offsets[0]!
  const instants = zone && !Number.isNaN(wallTime) ? zone.instantsOf(wallTime) : []
  return offsets.find((offset) => instants.includes(instantAt(offset, wallTime))) ?? OPEN_ZONE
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
