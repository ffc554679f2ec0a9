import { DAY_MS } from '../deadline.js'
import { BARE_BYTES, NOT_MIDNIGHT, UNSAFE_BIGINT } from '../schema/misfits.js'
import type { Shape } from '../schema/shape.js'
import { isObject } from '../values.js'
import { toIsoText } from './iso-date.js'

/** A Date, a Decimal or an ObjectId becomes what `JSON.stringify` would make of it. */
export function plain(value: unknown): unknown {
  if (!isObject(value) || typeof value.toJSON !== 'function') return value
  if (value.toJSON !== Date.prototype.toJSON || !(value instanceof Date)) return value.toJSON()
  // The `toJSON` of an invalid Date gives null, which a nullable field would accept.
  return Number.isNaN(value.getTime()) ? value : toIsoText(value)
}

/** Gives `plain`, extended to the values of database drivers in the ways that a shape asks for. */
export function converterOf({ branches }: Shape): (value: unknown) => unknown {
  // An open branch, which is how a library describes a type of its own, may want the value as it is.
  if (branches.some(({ isAny }) => isAny)) return plain
  const strings = branches.filter(({ types }) => types.has('string'))
  const takesNumbers = branches.some(({ types }) => types.has('integer'))
  const takesWords = strings.length > 0 && !takesNumbers
  const takesDays = strings.length > 0 && strings.every(({ nodes }) => nodes.some(({ format }) => format === 'date'))
  const takesBytes = strings.some(({ nodes }) => nodes.some(({ contentEncoding }) => contentEncoding === 'base64'))
  const isScalar = branches.every((branch) => branch.isScalar)

  function fromBigInt(value: bigint): unknown {
    if (takesNumbers && Number.isSafeInteger(Number(value))) return Number(value)
    if (strings.length > 0) return String(value)
    return takesNumbers ? UNSAFE_BIGINT : value
  }

  return (value) => {
    if (typeof value === 'bigint') return fromBigInt(value)
    // `pg` gives a day or a time of `infinity` as that number.
    if (value === Infinity || value === -Infinity) return takesWords ? String(value).toLowerCase() : value
    if (!isObject(value)) return value
    if (takesDays && value instanceof Date && value.toJSON === Date.prototype.toJSON) return toDay(value)
    if (takesBytes && value instanceof Uint8Array) return toBase64(value)
    return isScalar && value instanceof Uint8Array ? BARE_BYTES : plain(value)
  }
}

export function toBase64({ buffer, byteOffset, length }: Uint8Array): string {
  return Buffer.from(buffer, byteOffset, length).toString('base64')
}

/** `pg` gives a `date` as local midnight, and other drivers as midnight UTC. */
function toDay(date: Date): unknown {
  const time = date.getTime()
  if (Number.isNaN(time)) return date
  if (time % DAY_MS === 0) return toIsoText(date).slice(0, -14)
  // Not a look at its hours: where summer time begins at midnight, that day begins at one.
  if (new Date(time).setHours(0, 0, 0, 0) !== time) return NOT_MIDNIGHT
  const day = new Date(0)
  day.setUTCFullYear(date.getFullYear(), date.getMonth(), date.getDate())
  return toIsoText(day).slice(0, -14)
}
