import { fault } from '../../core/errors/fault.js'
import { NotJson, notJson } from '../../core/gate/body/json-scanner.js'
import { parseJson } from '../../core/gate/body/json.js'
import { Unreadable } from '../../core/gate/limits.js'
import { BOOLEANS as QUERY_BOOLEANS, toScalar } from '../../core/gate/text/scalar.js'
import type { Issues } from '../../core/schema/issues.js'
import { DECIMAL } from '../../core/schema/keywords.js'
import { DECIMAL_EXAMPLE, describeExpected } from '../../core/schema/messages.js'
import type { Shape } from '../../core/schema/shape.js'
import { pathOf, type Field } from '../sheet/fields.js'
import { textIn, unguarded } from '../sheet/as-text.js'
import type { Sheet } from '../sheet/sheet.js'
import { withAsciiDigits } from './amounts.js'
import { Days } from './days.js'
import type { Evidence } from './evidence.js'
import { lacksDigits, Numbers, WAS_ROUNDED } from './numbers.js'
import { damagedText, detached, formulaError, isBad, type Cell } from './row.js'
import * as shortcuts from './shortcuts.js'
import { Times, toIsoDay } from './times.js'
import { shownBy, Typed } from './typed.js'

/** What is left of a barcode, or of a code such as `1E2`, that a spreadsheet has taken for a number. */
const CONVERTED_ID = /^[1-9](?:[.,]\d{1,14}E\+0?\d\d|E\+0?(?:0[1-9]|[1-9]\d))$/
/** A day from 1927 to 2173 as a spreadsheet counts it, with or without its time, or a time alone. */
const SERIAL = /^(?:[1-9]\d[.,'’\s]?\d{3}(?:[.,]\d+)?|0[.,]\d+)$/
const SHEET_ERROR = /^#(?:N\/A|NV|NAME\?|(?:REF|VALUE|NUM|NULL|DIV\/0|BEZUG|WERT)!)$/

/** The words of a query, such as `yes` and `0`, and more. Spreadsheets save a boolean in their own language. */
const BOOLEANS = new Map([
  ...QUERY_BOOLEANS,
  ...'y t ja oui sí si sì sim tak wahr vrai verdadero vero waar verdadeiro 是'
    .split(' ')
    .map((w) => [w, true] as const),
  ...'n f nein nee nej non não nie falsch faux falso onwaar 否'.split(' ').map((word) => [word, false] as const),
])

/** What a column knows of its file. */
export interface Setting {
  /** Only CSV has one. */
  readonly delimiter: string | undefined
  /** Its header, and the titles of its key. */
  readonly names: readonly string[]
  readonly evidence: Evidence
  readonly sheet: Sheet | undefined
}

/** How the cells of one column become the values of one key. */
export class Column {
  readonly index: number
  readonly field: Field
  /** Its key in the object that it stands in, and the way there from the row. */
  readonly name: string
  readonly path: readonly string[]
  /** Whether any text is kept as it is, spaces and all. */
  readonly isFreeText: boolean
  /** Whether any word would do, as in free text or a list of it. */
  readonly takesAnyWord: boolean
  readonly mayBeEmpty: boolean
  readonly mayBeAbsent: boolean
  /** The value of an empty cell. */
  readonly empty: null | '' | undefined
  /** Whether an item is whole without it, which is not so for required text that may be `''`. */
  readonly isOptional: boolean
  readonly #shape: Shape
  readonly #sheet: Sheet | undefined
  readonly #numbers: Numbers | undefined
  readonly #days: Days | undefined
  readonly #times: Times | undefined
  readonly #typed: Typed
  /** Whether a cell of text may have been guarded by an export, or converted by a spreadsheet. */
  readonly #isOfCsv: boolean
  readonly #takesDecimal: boolean
  readonly #words: readonly string[]
  readonly #isPlainText: boolean
  readonly #isOnlyBoolean: boolean
  readonly #takesText: boolean
  readonly #takesScalar: boolean
  readonly #isNested: boolean
  readonly #hasDigits: boolean

  constructor(index: number, field: Field, setting: Setting) {
    const { evidence, sheet } = setting
    const { shape: declared, isRequired, name } = field.leaf
    const shape = field.typed ?? declared
    const { types, branches, isAny } = shape
    const texts = branches.filter((branch) => branch.types.has('string'))
    const formats = new Set(texts.flatMap(({ nodes }) => nodes.map(({ format }) => format)))
    this.index = index
    this.field = field
    this.name = name
    this.path = pathOf(field)
    this.#shape = shape
    this.#sheet = sheet
    this.#takesDecimal = formats.has('decimal')
    this.#words = texts.flatMap(({ literals = [] }) => literals).filter((literal) => typeof literal === 'string')
    this.isFreeText = texts.some(({ literals, nodes }) => !literals && !nodes.some(({ format }) => format))
    this.takesAnyWord = this.isFreeText || branches.some(isListOfText)
    this.#isPlainText = !types.has('integer') && !types.has('boolean')
    this.#isOnlyBoolean = types.has('boolean') && types.size === (types.has('null') ? 2 : 1)
    this.#takesText = types.has('string')
    this.#isNested = !isAny && (types.has('object') || types.has('array'))
    this.#takesScalar = !this.#isNested || branches.some((one) => one.isScalar && !one.types.has('null'))

    const kind = (['decimal', 'number', 'integer'] as const).find((one) =>
      one === 'decimal' ? formats.has(one) : types.has(one),
    )
    if (kind && !this.isFreeText) this.#numbers = new Numbers(index, kind, evidence.signs, setting)
    const days = this.isFreeText ? undefined : new Days(index, evidence.orders, sheet?.locale)
    if (days && formats.has('date')) this.#days = days
    if (days && formats.has('date-time')) this.#times = new Times(days, sheet?.zone)
    const isInPercent = this.#numbers?.isInPercent ?? false
    this.#typed = new Typed(
      { shape, formats, isFreeText: this.isFreeText, isInPercent },
      setting.names[0]!,
      sheet?.zone,
    )
    this.#isOfCsv = setting.delimiter !== undefined
    this.#hasDigits = this.holdsNumbers || this.holdsDates || this.#isOnlyBoolean

    if (declared.types.has('null') && !declared.isAny) this.empty = null
    else if (isRequired && declared.default === undefined && this.isFreeText) this.empty = ''
    this.isOptional = !isRequired || declared.default !== undefined || this.empty === null
    this.mayBeAbsent = this.isOptional && this.empty === undefined
    this.isOptional ||= field.parents.some((parent) => !parent.isRequired || parent.shape.types.has('null'))
    this.mayBeEmpty = this.isOptional || this.empty !== undefined
  }

  get holdsNumbers(): boolean {
    return this.#numbers !== undefined
  }

  get holdsDates(): boolean {
    return (this.#days ?? this.#times) !== undefined
  }

  /** Gives `undefined` for what is absent, and for what it has reported to `issues`. */
  read(cell: Cell, issues: Issues): unknown {
    if (cell === '') return this.empty
    const value = this.#checked(typeof cell === 'string' ? this.#valueOf(cell) : this.#valueOfTyped(cell))
    if (!(value instanceof Unreadable)) return typeof value === 'string' ? detached(value) : value
    issues.addUnread(this.path, value)
    return undefined
  }

  /** For a column that has a short cut. Gives `undefined` unless the cell has a value, and that is valid. */
  readTyped(cell: Exclude<Cell, string>): unknown {
    const value = this.#valueOfTyped(cell)
    return value !== this.empty && this.#shape.validator(value) ? value : undefined
  }

  /** Only a column of one kind has one. */
  shortcut(): shortcuts.Shortcut | undefined {
    const [shape, sheet] = [this.#shape, this.#sheet]
    const kinds = shape.branches.filter(({ types }) => !(types.size === 1 && types.has('null')))
    if (this.#isNested || shape.isAny || shape.hasRefinements) return undefined
    if (this.isFreeText) return this.#isPlainText ? shortcuts.ofFreeText(sheet) : undefined
    if (kinds.every(({ literals }) => literals) && this.#takesText) return shortcuts.ofWords(this.#words, shape)
    if (kinds.length > 1 || kinds[0]?.literals || (this.#takesText && !this.#isPlainText)) return undefined
    const plain = this.#shortcutOfKind()
    if (!plain || !sheet?.empty.size) return plain
    return { ...plain, read: (cell) => (sheet.empty.has(cell.toLowerCase()) ? undefined : plain.read(cell)) }
  }

  #shortcutOfKind(): shortcuts.Shortcut | undefined {
    const { types } = this.#shape
    if (this.#isOnlyBoolean) return shortcuts.ofBooleans(BOOLEANS)
    if (types.has('boolean') || [this.#numbers, this.#days, this.#times].filter(Boolean).length > 1) return undefined
    if (this.#numbers) {
      return this.#takesDecimal ? shortcuts.ofDecimals(this.#numbers) : shortcuts.ofNumbers(this.#numbers)
    }
    if (this.holdsDates && this.#sheet?.locale?.calendars.length) return undefined
    if (this.#times) return shortcuts.ofTimes(this.#times)
    if (this.#days) return shortcuts.ofDays(this.#days)
    const hasOffset = this.#shape.nodes.some(({ format }) => format === 'time')
    return this.#takesText && !hasOffset ? shortcuts.ofFormattedText() : undefined
  }

  /** The schema knows nothing of a column's own `type`. */
  #checked(value: unknown): unknown {
    const { typed } = this.field
    if (!typed || value === this.empty || value instanceof Unreadable || typed.validator(value)) return value
    return new Unreadable(describeExpected(typed))
  }

  #valueOfTyped(cell: Exclude<Cell, string>): unknown {
    const empty = this.isFreeText ? undefined : this.#sheet?.empty
    if (empty?.size && empty.has(shownBy(cell).toLowerCase())) return this.empty
    return isBad(cell) ? cell.fault : (this.#typed.read(cell) ?? this.#readWord(shownBy(cell)))
  }

  #valueOf(cell: string): unknown {
    if (this.#isNested && !this.isFreeText && /^\s*[[{]/.test(cell)) return this.#asJson(cell)
    const sheet = this.#isOfCsv ? this.#sheet : undefined
    const shielded = sheet && textIn(cell)
    if (shielded === '') return this.empty
    const text = shielded ?? (this.#isOfCsv ? unguarded(cell) : cell)
    if (!this.isFreeText) return this.#readWord(text)
    if (sheet && shielded === undefined && CONVERTED_ID.test(text)) {
      if (lacksDigits(text)) return damagedText('rounded', WAS_ROUNDED)
      return damagedText('converted', 'may have been taken for a number by a spreadsheet')
    }
    return this.#isPlainText ? text : toScalar(this.#shape, text)
  }

  #readWord(cell: string): unknown {
    // The schema's own string, which the validator compares at a glance.
    for (const word of this.#words) if (word === cell) return word
    const text = this.#hasDigits ? withAsciiDigits(cell.trim()) : cell.trim()
    const isEmpty = this.#sheet !== undefined && this.#sheet.empty.size > 0 && this.#sheet.empty.has(text.toLowerCase())
    if (text === '' || isEmpty) return this.empty
    const number = this.#takesText ? undefined : this.#numbers?.readShort(text)
    if (number !== undefined) return number
    if (this.#isOnlyBoolean) return BOOLEANS.get(text.toLowerCase()) ?? toScalar(this.#shape, text)
    if (text[0] === '#' && SHEET_ERROR.test(text)) return formulaError(detached(text))
    return (
      this.#asDate(text) ?? this.#asLiteral(text) ?? (this.#takesScalar ? this.#asScalar(text) : this.#asList(text))
    )
  }

  /** The fault leaves out the line within the cell, which would be taken for the file's. */
  #asJson(cell: string): unknown {
    try {
      return parseJson(cell)
    } catch (error) {
      if (!(error instanceof Unreadable)) throw error
      if (!(error instanceof NotJson)) return error
      // Postgres saves an array as {red,blue}.
      if (!this.#shape.types.has('object') && cell.trimStart()[0] === '{') return this.#noJson()
      return new Unreadable(notJson(error.expected))
    }
  }

  #noJson(): Unreadable {
    const { types, branches } = this.#shape
    const list = branches.some(isListOfText) ? '["a","b"]' : '[1,2]'
    return new Unreadable(
      fault('syntax', `must be written as JSON, such as ${types.has('array') ? list : '{"key":1}'}`, { of: 'json' }),
    )
  }

  #asDate(text: string): string | Unreadable | undefined {
    const time = this.#times?.read(text)
    return time ?? this.#days?.remember(text, toIsoDay(text, this.#days))
  }

  #asLiteral(text: string): string | undefined {
    if (this.#words.length === 0) return undefined
    const alike = this.#words.filter((word) => word.toLowerCase() === text.toLowerCase())
    return alike.length === 1 ? alike[0] : undefined
  }

  #asScalar(text: string): unknown {
    const shape = this.#shape
    const plain = this.#numbers?.read(text) ?? text
    if (plain instanceof Unreadable) return plain
    const value = toScalar(shape, plain)
    // The schema would refuse it too, but only after the row has been added to the sums that tell a row of totals.
    const isNoDecimal = this.#takesDecimal && typeof value === 'string' && !DECIMAL.test(value)
    if (isNoDecimal && !shape.validator(value)) return this.#noDecimal()
    if (this.holdsDates && SERIAL.test(text) && !shape.validator(value)) {
      const what = this.#times ? 'a date and time' : 'a date'
      return new Unreadable(
        fault('damaged', `must be ${what}, not a serial number; format its column as ${what}, and save again`, {
          kind: 'serial',
        }),
      )
    }
    if (!(value instanceof Unreadable) || !shape.types.has('boolean')) return value
    return BOOLEANS.get(text.toLowerCase()) ?? value
  }

  /** Its example is as the customer would type it. A German Excel makes a date of 12.50. */
  #noDecimal(): Unreadable {
    const example = DECIMAL_EXAMPLE.replace('.', this.#sheet?.locale?.punctuation.sign ?? '.')
    const detail = describeExpected(this.#shape).detail.replace(DECIMAL_EXAMPLE, example)
    return new Unreadable(fault('format', detail, { format: 'decimal' }))
  }

  /** Only a list of strings, since the commas between numbers could be part of them. */
  #asList(text: string): string[] | Unreadable {
    if (!this.#shape.branches.some(isListOfText)) return this.#noJson()
    if (/[;|\r\n]/.test(text))
      return new Unreadable(
        fault('syntax', 'must have commas between its values, or be written as JSON', { of: 'list' }),
      )
    return text
      .split(',')
      .map((word) => detached(word.trim()))
      .filter((word) => word !== '')
  }
}

function isListOfText({ items }: Shape): boolean {
  return items?.types.size === 1 && items.types.has('string')
}
