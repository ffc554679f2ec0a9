import { HttpError } from '../../core/errors/http-error.js'
import { MAX_KEYS } from '../../core/gate/limits.js'
import { isRecord, kindOf } from '../../core/values.js'
import { quoted } from './names.js'

export const COLUMN_TYPES = ['string', 'number', 'integer', 'decimal', 'boolean', 'date', 'date-time'] as const

export type ColumnType = (typeof COLUMN_TYPES)[number]

/** One of a request's own columns. A string in its place is short for `{ key }`. */
export interface SheetColumn {
  /** A key of the item. Points lead to a field inside an object, as in `custom.size`. */
  key: string
  /** Its header. An import takes the column of exactly this name, and no other. */
  title?: string | undefined
  /** For an import: its place in the file, from 0, if it has no name or shares one. */
  index?: number | undefined
  /** What its cells hold, for a key that the schema lets through without describing it. */
  type?: ColumnType | undefined
}

const MEMBERS = ['key', 'title', 'index', 'type']
const MAX_KEY_LENGTH = 256
const MAX_TITLE_LENGTH = 1024

/** The list may be a user's, so whatever is wrong with it is a 400. */
export function refuseColumns(detail: string): never {
  throw new HttpError(400, detail)
}

/** The same words for a key that is withheld, so that they do not tell that it exists. */
export function refuseKey(key: string): never {
  return refuseColumns(`There is no column ${quoted(key)}; remove it from the list`)
}

/** Checks all that can be told without the schema. */
export function toColumns(given: unknown): SheetColumn[] | undefined {
  if (given === undefined || given === null) return undefined
  if (!Array.isArray(given)) return refuseColumns(`The columns must be a list, not ${kindOf(given)}`)
  if (given.length === 0 || given.length > MAX_KEYS) refuseColumns(`Choose from 1 to ${MAX_KEYS} columns`)
  const columns = Array.from(given, toColumn)
  const [key, index] = [
    repeatedIn(columns.map((one) => one.key)),
    repeatedIn(columns.flatMap((one) => one.index ?? [])),
  ]
  if (key !== undefined) refuseColumns(`The column ${quoted(key)} is listed twice; remove one`)
  if (index !== undefined) refuseColumns(`Two columns have the index ${index}; give each its own`)
  return columns
}

export function isKey(key: unknown): key is string {
  return typeof key === 'string' && key !== '' && key.length <= MAX_KEY_LENGTH && !key.split('.').includes('__proto__')
}

/** `null`, as a database or a form gives it, is the same as leaving a member out. */
function toColumn(given: unknown, place: number): SheetColumn {
  const entry = typeof given === 'string' ? { key: given } : given
  const refuse = (detail: string) => refuseColumns(`Column ${place + 1} of the list ${detail}`)
  if (!isRecord(entry)) return refuse(`must be a key or { ${MEMBERS.join(', ')} }, not ${kindOf(entry)}`)
  const stranger = Object.keys(entry).find((member) => !MEMBERS.includes(member))
  if (stranger !== undefined) refuse(`has ${quoted(stranger)}; it may have ${MEMBERS.join(', ')}`)

  const { key } = entry
  const [title, index, type] = [entry.title ?? undefined, entry.index ?? undefined, entry.type ?? undefined]
  if (!isKey(key)) return refuse(`needs a key of 1 to ${MAX_KEY_LENGTH} characters, no part of which is __proto__`)
  if (title !== undefined && !(typeof title === 'string' && title.length <= MAX_TITLE_LENGTH)) {
    return refuse(`needs a title that is text of at most ${MAX_TITLE_LENGTH} characters`)
  }
  if (
    index !== undefined &&
    !(typeof index === 'number' && Number.isInteger(index) && index >= 0 && index < MAX_KEYS)
  ) {
    return refuse(`needs an index that is a whole number from 0 to ${MAX_KEYS - 1}`)
  }
  const known = COLUMN_TYPES.find((one) => one === type)
  if (type !== known) refuse(`needs a type that is one of ${COLUMN_TYPES.join(', ')}`)
  return { key, title, index, type: known }
}

function repeatedIn<Value>(values: readonly Value[]): Value | undefined {
  const seen = new Set<Value>()
  return values.find((value) => seen.size === seen.add(value).size)
}
