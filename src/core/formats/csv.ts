import { assertKnownKeys, within } from '../keys.js'
import { toJson } from '../output/plain-json.js'
import { plain } from '../output/project.js'
import { kindOf } from '../values.js'
import type { Encoder, Format } from './format.js'

export interface CsvOptions {
  /** The keys to write, in order. Default: those of the route's `item`, or else those of the first item. */
  columns?: readonly string[] | undefined
  /** Default `','`. */
  delimiter?: string | undefined
  /** Begin with a byte-order mark, without which Excel misreads UTF-8. Default false. */
  bom?: boolean | undefined
  /** Put a `'` before text that a spreadsheet would run as a formula. Default true. */
  escapeFormulas?: boolean | undefined
}

/** OWASP's list of what begins a formula. Some spreadsheets trim a cell first, or fold full-width signs. */
const FORMULA = /^(?:[\t\r\n]|\s*[=+\-@＝＋－＠])/
const NEEDS_QUOTES = /["\r\n]/

/**
 * CSV as in RFC 4180, for a route's `formats`. `'csv'` is the same with no options.
 *
 * @example
 * formats: [csv({ delimiter: ';', bom: true })]
 */
export function csv(options: CsvOptions = {}): Format {
  within('csv()', () => assertOptions(options))
  return {
    name: 'csv',
    mediaTypes: ['text/csv; charset=utf-8', 'text/csv; charset=utf-8; header=present'],
    verify({ columns: declared }) {
      const unknown = declared && options.columns?.find((column) => !declared.includes(column))
      if (unknown) throw new TypeError(`the column "${unknown}" would always be empty; declare it in item`)
    },
    encoder: (items) => encoder(options.columns ?? items.columns, options),
  }
}

function assertOptions(options: CsvOptions): void {
  const { columns, delimiter = ',' } = options
  assertKnownKeys(options, ['columns', 'delimiter', 'bom', 'escapeFormulas'])
  if (columns && !(Array.isArray(columns) && columns.length > 0 && columns.every((name) => typeof name === 'string'))) {
    throw new TypeError('columns must be a list of keys')
  }
  if (typeof delimiter !== 'string' || delimiter.length !== 1 || NEEDS_QUOTES.test(delimiter)) {
    throw new TypeError('delimiter must be one character, and not a quote or a line break')
  }
}

function encoder(
  given: readonly string[] | undefined,
  { delimiter = ',', bom, escapeFormulas = true }: CsvOptions,
): Encoder {
  /** The columns, where they had to be taken from the first item. */
  let found: Set<string> | undefined
  let columns = given

  function textOf(value: unknown): string {
    if (typeof value === 'bigint') return String(value)
    if (typeof value !== 'string') return toJson(value)
    return escapeFormulas && FORMULA.test(value) ? `'${value}` : value
  }

  function cell(original: unknown): string {
    const value = plain(original)
    if (value === null || value === undefined) return ''
    const text = textOf(value)
    return NEEDS_QUOTES.test(text) || text.includes(delimiter) ? `"${text.replaceAll('"', '""')}"` : text
  }

  // Readers skip an empty line, so a row of one empty cell is quoted.
  const line = (cells: readonly unknown[]) => `${cells.map(cell).join(delimiter) || '""'}\r\n`

  return {
    start: () => (bom ? '\ufeff' : '') + (columns ? line(columns) : ''),
    item(value) {
      const row = toRow(value)
      if (found) assertNoNewKey(row, found)
      if (columns) return line(columns.map((key) => valueAt(row, key)))
      const keys = Object.keys(row)
      const text = line(keys) + line(Object.values(row))
      columns = keys
      found = new Set(keys)
      return text
    },
  }
}

function toRow(item: unknown): Record<string, unknown> {
  const row = plain(item)
  if (kindOf(row) === 'an object') return row as Record<string, unknown>
  throw new TypeError(`A CSV row must be an object, not ${kindOf(row)}`)
}

function valueAt(row: Record<string, unknown>, key: string): unknown {
  return key in Object.prototype && !Object.hasOwn(row, key) ? undefined : row[key]
}

function assertNoNewKey(row: Record<string, unknown>, columns: ReadonlySet<string>): void {
  for (const key in row) {
    if (columns.has(key) || row[key] === undefined) continue
    throw new TypeError(
      `The key "${key}" has no CSV column, as the first item lacked it; give the route an item schema, or csv({ columns })`,
    )
  }
}
