import { plain, toBase64 } from '../../core/output/convert.js'
import { IS_PLAIN_OBJECT, objectBranch, read } from '../../core/output/json-writer.js'
import type { Layout } from '../../core/output/output-schema.js'
import { toJson } from '../../core/output/plain-json.js'
import { LOOK_FOR_ROOM, PROPERTIES_PER_LOOK, type Program } from '../../core/output/program.js'
import { LONG_STRING, putAscii, putDate, putNumber, putWide } from '../../core/output/put.js'
import { chain, scalarCases, type Case, type Spelling } from '../../core/output/scalars.js'
import * as scratch from '../../core/output/scratch.js'
import type { Shape } from '../../core/schema/shape.js'
import { asText, FORMULA, textIn, wouldBeDamaged } from '../sheet/as-text.js'
import type { DecimalSign, Punctuation } from '../sheet/locale.js'
import type { Zone } from '../sheet/zone.js'
import {
  hasLocalTime,
  isLongDecimal,
  isLongNumber,
  localTime,
  spellerOf,
  stringKindOf,
  type Speller,
  type StringKind,
} from '../sheet/spelling.js'

/** How a value becomes a cell of CSV, on the general path and compiled. */

// V8 treats a module's own constants as fixed, and its imports not.
const { bytes, putText } = scratch

/** As drivers give a `numeric`. A spreadsheet reads it as the number that it is. */
const NEGATIVE_DECIMAL = /^-\d+(\.\d+)?$/
/** Calc offers to split at all three delimiters at once, which would make a cell of what follows one. */
const INNER_FORMULA = /[,;\t] *[=+\-@]/
export const NEEDS_QUOTES = /["\r\n]/

export type Cell = (value: unknown) => string
type PutString = (text: string, at: number) => number

/** All that decides how a value is written. */
export interface Style {
  readonly delimiter: string
  readonly escapeFormulas: boolean
  /** Set if the route has a `sheet`. */
  readonly sheet?: (Punctuation & { readonly zone: Zone | undefined }) | undefined
}

/** @param column Its shape, if there is one. */
export function cellWriter(style: Style, column?: Shape): Cell {
  const { sheet } = style
  return writerOf(style, sheet && spellerOf(stringKindOf(column), sheet.sign, sheet.zone))
}

/** For a header, and other text that a sheet has no spelling for. It is only guarded and quoted. */
export function textWriter(style: Style): Cell {
  return writerOf(style, undefined)
}

/** A spreadsheet shows a `'`. Even so it stays on text that, saved as it is shown, an import would take for guarded. */
function guarded(text: string, hasSheet: boolean): string {
  const looksGuarded = text.startsWith("'") || textIn(text) !== undefined
  return (hasSheet && !looksGuarded ? asText(text) : undefined) ?? `'${text}`
}

function writerOf({ delimiter, escapeFormulas, sheet }: Style, spell: Speller | undefined): Cell {
  function textOf(original: unknown): string {
    const value = original instanceof Uint8Array ? toBase64(original) : plain(original)
    if (value === null || value === undefined) return ''
    if (typeof value === 'bigint') return String(value)
    if (typeof value !== 'string') return toJson(value)
    const needsGuard = escapeFormulas && FORMULA.test(value) && !NEGATIVE_DECIMAL.test(value)
    return needsGuard ? guarded(value, sheet !== undefined) : value
  }

  return (value) => {
    const text = spell?.(value) ?? textOf(value)
    const needsQuotes = NEEDS_QUOTES.test(text) || text.includes(delimiter) || (sheet && INNER_FORMULA.test(text))
    return needsQuotes ? `"${text.replaceAll('"', '""')}"` : text
  }
}

/** The branch of a schema for which a writer of rows can be compiled, if it has one. */
export function rowBranch(shape: Shape, { delimiter, sheet }: Style, program: Program): Shape | undefined {
  // Another delimiter could stand in a number or a date.
  return ',;\t|'.includes(delimiter) && delimiter !== sheet?.sign ? objectBranch(shape, program) : undefined
}

/** The statements that check one key of `row`, and put its cell if `write` is set. */
export function statementsFor(row: Shape, key: string, write: boolean, style: Style, program: Program): string {
  const property = row.properties.get(key)!
  const spelling = spellingOf(property, style, program)
  const cases = scalarCases(property, program, spelling).map(([test, put]): Case => [test, write ? put : ''])
  const checked = chain(cases, program.general(property, write ? spelling.render : () => ''))
  return `${read(key)} if (x !== undefined) { ${checked} } ${row.required.has(key) ? 'else return FAILED;' : ''}`
}

/** @param given The columns, if they are not those of the schema. */
export function rowLayout(given: readonly string[] | undefined, style: Style): Layout {
  const { delimiter } = style
  return (shape, program) => {
    const row = rowBranch(shape, style, program)
    const columns = given ?? [...(row?.properties.keys() ?? [])]
    // A row of one empty cell needs quotes.
    if (!row || columns.length < 2) return undefined

    const unwritten = [...row.properties.keys()].filter((key) => !columns.includes(key))
    const cells = columns.map((key, index) => {
      const look = index % PROPERTIES_PER_LOOK === 0 ? LOOK_FOR_ROOM : ''
      return `${look} ${statementsFor(row, key, true, style, program)}`
    })
    return `if (!(${IS_PLAIN_OBJECT})) return FAILED; const row = x;
      ${unwritten.map((key) => statementsFor(row, key, false, style, program)).join('\n')}
      ${cells.join(`\n${program.constant(delimiter)}`)}
      ${program.constant('\r\n')}`
  }
}

function spellingOf(column: Shape, style: Style, program: Program): Spelling {
  const putCell = stringWriter(style.delimiter.charCodeAt(0), textWriter(style))
  const render = cellWriter(style, column)
  if (!style.sheet) return { quote: '', putString: program.helper(putCell), render }
  const { sign } = style.sheet
  const kind = stringKindOf(column)
  // Where the schema asks for plain text, a `Date` is its ISO text, which an import would not convert back.
  const zone = kind === 'time' || column.isAny ? style.sheet.zone : undefined
  return {
    quote: '',
    putString: program.helper(sheetStringWriter(kind, putCell, render)),
    putNumber: program.helper(sheetNumberWriter(sign, render)),
    putDate: zone && program.helper((date: Date, at: number) => putLocalTime(date, at, zone, sign)),
    render,
  }
}

function sheetStringWriter(kind: StringKind, putCell: PutString, cell: Cell): PutString {
  if (kind !== 'text' && kind !== 'other') return (text, at) => putText(cell(text), at)
  const isShielded = kind === 'text' ? wouldBeDamaged : isLongDecimal
  return (text, at) => (isShielded(text) || INNER_FORMULA.test(text) ? putText(cell(text), at) : putCell(text, at))
}

function sheetNumberWriter(sign: DecimalSign, cell: Cell): (value: number, at: number) => number {
  const put = sign === ',' ? putWithComma : putNumber
  return (value, at) => (isLongNumber(value) ? putText(cell(value), at) : put(value, at))
}

function putWithComma(value: number, start: number): number {
  const end = putNumber(value, start)
  for (let at = start; at < end; at++) if (bytes[at] === 0x2e) bytes[at] = 0x2c
  return end
}

function putLocalTime(date: Date, at: number, zone: Zone, sign: DecimalSign): number {
  const instant = date.getTime()
  const wallTime = instant + zone.offsetAt(instant)
  if (!hasLocalTime(instant) || zone.instantsOf(wallTime).length > 1) {
    const text = localTime(instant, zone, sign)
    return text === undefined ? putDate(date, at) : putAscii(text, at)
  }
  // ISO text, with a space for its T, and without its Z or a fraction of zero.
  const end = putDate(new Date(wallTime), at)
  bytes[at + 10] = 0x20
  bytes[at + 19] = sign.charCodeAt(0)
  return end - (instant % 1000 === 0 ? 5 : 1)
}

function stringWriter(delimiter: number, cell: Cell): PutString {
  return (text, start) => {
    const { length } = text
    if (length >= LONG_STRING || (length > 0 && mayBeFormula(text))) return putText(cell(text), start)
    let at = start
    for (let index = 0; index < length; index++) {
      const code = text.charCodeAt(index)
      if (code === delimiter || code === 0x22 || code === 0x0a || code === 0x0d) return putQuoted(text, start)
      if (code < 0x80) bytes[at++] = code
      else if ((code & 0xf800) !== 0xd800) at = putWide(code, at)
      else return putText(cell(text), start)
    }
    return at
  }

  function putQuoted(text: string, start: number): number {
    let at = start
    bytes[at++] = 0x22
    for (let index = 0; index < text.length; index++) {
      const code = text.charCodeAt(index)
      if (code === 0x22) bytes[at++] = code
      if (code < 0x80) bytes[at++] = code
      else if ((code & 0xf800) !== 0xd800) at = putWide(code, at)
      else return putText(cell(text), start)
    }
    bytes[at] = 0x22
    return at + 1
  }
}

/** Most text begins with a letter or a digit, which spares it the regular expression. */
function mayBeFormula(text: string): boolean {
  const first = text.charCodeAt(0)
  const isLetterOrDigit = (first > 0x40 && first < 0x80) || (first >= 0x30 && first <= 0x39)
  return !isLetterOrDigit && FORMULA.test(text)
}
