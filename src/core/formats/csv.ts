import { assertKnownKeys, within } from '../keys.js'
import { plain } from '../output/convert.js'
import { writerOf } from '../output/output-schema.js'
import { kindOf } from '../values.js'
import { cellWriter, NEEDS_QUOTES, rowLayout } from './csv-cells.js'
import type { Encoder, Format } from './format.js'
import { withOnePass, type WriteFrame } from './one-pass.js'
import { shareable } from './shareable.js'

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

/**
 * CSV as in RFC 4180, for a route's `formats`. `'csv'` is the same with no options.
 *
 * @example
 * formats: [csv({ delimiter: ';', bom: true })]
 */
export function csv(options: CsvOptions = {}): Format {
  within('csv()', () => assertOptions(options))
  const { delimiter = ',', escapeFormulas = true } = options
  const cell = cellWriter(delimiter, escapeFormulas)
  const layout = rowLayout(options.columns, delimiter, cell)
  return {
    name: 'csv',
    mediaTypes: ['text/csv; charset=utf-8', 'text/csv; charset=utf-8; header=present'],
    verify({ columns: declared }) {
      const unknown = declared && options.columns?.find((column) => !declared.includes(column))
      if (unknown) throw new TypeError(`the column "${unknown}" would always be empty; declare it in item`)
    },
    encoder: (items) =>
      encoder(options.columns ?? items.columns, options, cell, writerOf(items, layout) as WriteFrame | undefined),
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
  { delimiter = ',', bom }: CsvOptions,
  cell: (value: unknown) => string,
  inOnePass: WriteFrame | undefined,
): Encoder {
  /** The columns, where they had to be taken from the first item. */
  let found: Set<string> | undefined
  let columns = given

  // Readers skip an empty line, so a row of one empty cell is quoted.
  const line = (cells: readonly string[]) => `${cells.join(delimiter) || '""'}\r\n`

  function cellAt(row: Record<string, unknown>, key: string): string {
    try {
      return cell(valueAt(row, key))
    } catch (cause) {
      throw new TypeError(`${(cause as Error).message}, in the column "${key}"`, { cause })
    }
  }

  function item(value: unknown): string {
    const row = toRow(value)
    if (found) assertNoNewKey(row, found)
    if (columns) return line(columns.map((key) => cellAt(row, key)))
    const keys = Object.keys(row)
    const text = line(keys.map(cell)) + line(keys.map((key) => cellAt(row, key)))
    columns = keys
    found = new Set(keys)
    return text
  }

  return {
    start: () => (bom ? '\ufeff' : '') + (columns ? line(columns.map(cell)) : ''),
    item: shareable(withOnePass(item, inOnePass), () => (given ? cell : undefined)),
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
