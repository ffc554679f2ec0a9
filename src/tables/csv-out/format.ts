import type { Encoder, WriteFrame } from '../../core/formats/format.js'
import { assertKnownKeys, within } from '../../core/keys.js'
import { writerOf, type ItemInfo, type Layout, type OutputSchema } from '../../core/output/output-schema.js'
import { ANY } from '../../core/schema/to-shape.js'
import { refuseKey } from '../sheet/columns.js'
import { choicesOf, pathOf, type Choice } from '../sheet/fields.js'
import type { TableFormat } from '../sheet/format.js'
import { headingOf, type Heading } from '../sheet/heading.js'
import type { Punctuation } from '../sheet/locale.js'
import { remembered } from '../sheet/remembered.js'
import { assertNoNewKey, named, shapeAt, shownAt, toRow, valueAt, type Column } from '../sheet/values.js'
import type { Zone } from '../sheet/zone.js'
import { cellWriter, NEEDS_QUOTES, rowLayout, textWriter, type Style } from './cells.js'
import { cellOf, chosenLayout, chosenWriter } from './chosen.js'

const MAX_ZONES = 64
const NO_LOCALE: Punctuation = { sign: '.', delimiter: ',' }

type OutputInfo = ItemInfo & Pick<OutputSchema, 'shape'>

/** What is set here wins over a route's `sheet`, whose own `columns` choose among these. */
export interface CsvOptions {
  /** The keys to write, in order. Default: those of the route's `item`, or else those of the first item. */
  columns?: readonly string[] | undefined
  /** Default `','`, or `';'` for a `sheet` whose locale has semicolons. */
  delimiter?: string | undefined
  /** Begin with a byte-order mark, without which Excel misreads UTF-8. Default: only with a `sheet`. */
  bom?: boolean | undefined
  /** Disarm text that a spreadsheet would run as a formula: with a `'`, or for a `sheet` as `="text"`. Default true. */
  escapeFormulas?: boolean | undefined
}

export function csvFormat(options: CsvOptions): TableFormat {
  within('csv()', () => assertOptions(options))
  const usual = writingOf(options, undefined)
  const inZone = remembered(MAX_ZONES, (zone: Zone | undefined) => ({
    commas: writingOf(options, { sign: '.', delimiter: ',', zone }),
    semicolons: writingOf(options, { sign: '.', delimiter: ';', zone }),
    decimalCommas: writingOf(options, { sign: ',', delimiter: ';', zone }),
  }))
  return {
    name: 'csv',
    takesSheet: true,
    mediaTypes: ['text/csv; charset=utf-8', 'text/csv; charset=utf-8; header=present'],
    verify({ columns: declared }) {
      const unknown = declared && options.columns?.find((column) => !declared.includes(column))
      if (unknown)
        throw new TypeError(`the column "${unknown}" would always be empty; declare it in item, and not as writeOnly`)
    },
    encoder(items: OutputInfo, sheet) {
      if (!sheet) return encoder(items, options, usual, undefined)
      const choices = choicesOf(items.shape ?? ANY, sheet)
      const excluded = options.columns && choices?.find((choice) => !options.columns!.includes(pathOf(choice)[0]!))
      if (excluded) refuseKey(excluded.key)
      const heading = headingOf(items.shape, sheet, choices)
      const { sign, delimiter } = sheet.locale?.punctuation ?? NO_LOCALE
      const { commas, semicolons, decimalCommas } = inZone(heading.zone)
      const withPoints = delimiter === ',' ? commas : semicolons
      const writing = sign === ',' ? decimalCommas : withPoints
      return choices
        ? chosenEncoder(items, options, writing, heading, choices)
        : encoder(items, options, writing, heading)
    },
  }
}

/** A style with its layouts, each of which is compiled once for each route that meets it. */
interface Writing {
  readonly style: Style
  readonly layout: Layout
  readonly forChoices: Layout
}

function writingOf({ columns, delimiter, escapeFormulas = true }: CsvOptions, sheet: Style['sheet']): Writing {
  const style = { delimiter: delimiter ?? sheet?.delimiter ?? ',', escapeFormulas, sheet }
  return { style, layout: rowLayout(columns, style), forChoices: chosenLayout(style) }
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

/** @param heading Given if the route has a `sheet`. */
function encoder(items: OutputInfo, options: CsvOptions, writing: Writing, heading: Heading | undefined): Encoder {
  const { style, layout } = writing
  const given = options.columns ?? items.columns
  /** The columns, where they had to be taken from the first item. */
  let found: Set<string> | undefined
  let columns = given?.map(columnOf)

  const line = (cells: readonly string[]) => lineOf(cells, style)

  function columnOf(key: string): Column {
    const cell = cellWriter(style, style.sheet && shapeAt(items.shape, key))
    return named(key, (row) => cell(valueAt(row, key)))
  }

  function header(keys: readonly string[]): string {
    const names = heading?.namesOf(keys) ?? keys
    return line(names.map(textWriter(style)))
  }

  function item(value: unknown): string {
    const row = toRow(value)
    if (found) assertNoNewKey(row, found, 'CSV column', 'csv({ columns })')
    if (columns) return line(columns.map((column) => column(row)))
    const keys = Object.keys(row)
    const first = keys.map(columnOf)
    const text = header(keys) + line(first.map((column) => column(row)))
    columns = first
    found = new Set(keys)
    return text
  }

  return {
    start: () => markOf(options, style) + (given ? header(given) : ''),
    item,
    shortcuts: {
      standsFor: item,
      inOnePass: writerOf(items, layout) as WriteFrame | undefined,
      kindOfFrame: () => given && writing,
    },
  }
}

function chosenEncoder(
  items: OutputInfo,
  options: CsvOptions,
  { style, forChoices }: Writing,
  heading: Heading,
  choices: readonly Choice[],
): Encoder {
  const columns = choices.map((choice) => {
    const [cell, path] = [cellOf(choice, style), pathOf(choice)]
    return named(choice.key, (row) => cell(shownAt(row, path)))
  })
  // The titles may be a user's, and are text whatever they look like.
  const titles = heading.namesOf(choices.map(({ key }) => key)).map(cellWriter({ ...style, escapeFormulas: true }))

  function item(value: unknown): string {
    const row = toRow(value)
    return lineOf(
      columns.map((column) => column(row)),
      style,
    )
  }

  return {
    start: () => markOf(options, style) + lineOf(titles, style),
    item,
    shortcuts: {
      standsFor: item,
      inOnePass: chosenWriter(items, choices, style, forChoices),
      kindOfFrame: () => undefined,
    },
  }
}

function markOf({ bom }: CsvOptions, { sheet }: Style): string {
  return (bom ?? sheet) ? '\ufeff' : ''
}

function lineOf(cells: readonly string[], style: Style): string {
  const text = cells.join(style.delimiter)
  // A file of one column does not show its delimiter, and a locale's spreadsheets may differ about it.
  const maySplit = style.sheet && cells.length === 1 && !text.startsWith('"') && /[,;]/.test(text)
  // Readers skip an empty line, so a row of one empty cell is quoted.
  return text === '' || maySplit ? `"${text}"\r\n` : `${text}\r\n`
}
