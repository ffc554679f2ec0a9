import { HttpError } from '../../core/errors/http-error.js'
import { assertKnownKeys, within } from '../../core/keys.js'
import type { Context } from '../../core/route/context.js'
import { isDeferred, synchronous } from '../../core/synchronous.js'
import { isRecord, kindOf } from '../../core/values.js'
import { toColumns, type SheetColumn } from './columns.js'
import { localeOf, type Locale } from './locale.js'
import { zoneOf, type Zone } from './zone.js'

/** Whose spreadsheet an upload comes from, or an export goes to, as CSV or as a workbook. */
export interface SheetOptions {
  /** Such as `'de-DE'`. It gives the decimal sign, the order of dates, the names of months and the Windows code page. */
  locale?: string | null | undefined
  /** Such as `'Europe/Berlin'`. An export has its times in this zone, and an import takes it for a time that has none. */
  timeZone?: string | null | undefined
  /** For a key, further headers to know its column by. An export has the first. */
  titles?: Readonly<Record<string, string | readonly string[] | undefined>> | undefined
  /** Cells that mean no value, such as `'N/A'`, in a column that is not free text. */
  empty?: readonly string[] | undefined
  /**
   * This request's own columns. An export has these, in this order, and an import takes these and no others. The list may be
   * a user's: whatever is wrong with it, such as a key that the schema does not allow, is a 400.
   */
  columns?: readonly (string | SheetColumn)[] | null | undefined
  /** The name of a workbook's worksheet. Without it, an import reads the first visible one that has the columns. */
  name?: string | null | undefined
}

/** A route's `sheet`, checked, for one request. */
export interface Sheet {
  readonly locale: Locale | undefined
  readonly zone: Zone | undefined
  readonly titles: ReadonlyMap<string, readonly string[]>
  /** Trimmed, and in lower case. */
  readonly empty: ReadonlySet<string>
  readonly columns: readonly SheetColumn[] | undefined
  readonly name: string | undefined
}

export type SheetOf = (ctx: Context) => Sheet | undefined

const ASYNC_SHEET = 'sheet() must be synchronous; await in a hook of the app, and pass the result in locals'
/** Longer than any locale or zone. `Intl` is not linear in what it is given. */
const MAX_NAME_LENGTH = 64

/** An object is checked here, at declaration. A function's result is checked for each request. */
export function compileSheet(given: unknown): SheetOf {
  if (typeof given !== 'function') {
    const sheet = within('sheet', () => toSheet(given))
    return () => sheet
  }
  if (isDeferred(given)) throw new TypeError(ASYNC_SHEET)
  return (ctx) => toSheet(synchronous(given(ctx), ASYNC_SHEET))
}

export function toSheet(options: unknown): Sheet | undefined {
  if (options === undefined) return undefined
  if (!isRecord(options)) throw new TypeError(`a sheet must be an object, such as { locale }, not ${kindOf(options)}`)
  assertKnownKeys(options, ['locale', 'timeZone', 'titles', 'empty', 'columns', 'name'])
  const { locale, timeZone, titles = {}, empty = [] } = options
  const name = options.name ?? undefined
  if (name !== undefined && typeof name !== 'string') throw new TypeError(`name must be a string, not ${kindOf(name)}`)
  if (!isRecord(titles)) throw new TypeError('titles must be an object, with a list of headers for each key')
  return {
    locale: lookUp(locale, localeOf, 'locale', 'en-GB'),
    zone: lookUp(timeZone, zoneOf, 'time zone', 'Europe/Berlin'),
    titles: new Map(Object.entries(titles).map(([key, names = []]) => [key, textsOf([names].flat(), `titles.${key}`)])),
    empty: new Set(textsOf(empty, 'empty').map((cell) => cell.trim().toLowerCase())),
    columns: toColumns(options.columns),
    name,
  }
}

/** The name may be a user's, so one that is unknown is a 400. */
function lookUp<Found>(
  name: unknown,
  find: (name: string) => Found | undefined,
  noun: string,
  example: string,
): Found | undefined {
  if (name === undefined || name === null) return undefined
  if (typeof name !== 'string') throw new TypeError(`the ${noun} must be a string, not ${kindOf(name)}`)
  const found = name.length <= MAX_NAME_LENGTH ? find(name) : undefined
  if (found) return found
  const shown = JSON.stringify(name.slice(0, MAX_NAME_LENGTH))
  throw new HttpError(400, `The ${noun} ${shown} is unknown; choose one such as ${example}`)
}

function textsOf(list: unknown, name: string): string[] {
  if (Array.isArray(list) && list.every((text) => typeof text === 'string')) return list
  throw new TypeError(`${name} must be a list of strings`)
}
