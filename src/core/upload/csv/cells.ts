import { unguarded } from '../../formats/csv-cells.js'
import { Unreadable } from '../../gate/limits.js'
import { readJson } from '../../gate/text/conversion.js'
import { toScalar } from '../../gate/text/scalar.js'
import type { Issues } from '../../schema/issues.js'
import type { Shape } from '../../schema/shape.js'
import { ISO_DAY, ISO_TIME, toIsoDay, toIsoTime } from './dates.js'
import { toPlainNumber, type DecimalSign } from './numbers.js'

/** A number that needs no second look: no grouping, and a point that cannot be meant as one. */
const PLAIN_NUMBER = /^-?(\d{1,15}|\d{1,9}\.(\d\d?|\d{4,6}))$/

/** How the cells of one column become the values of one key. */
export class Column {
  readonly index: number
  readonly key: string
  readonly holdsNumbers: boolean
  /** Whether any text is kept as it is, spaces and all. */
  readonly isFreeText: boolean
  readonly mayBeEmpty: boolean
  readonly #shape: Shape
  readonly #empty: null | '' | undefined
  readonly #takesText: boolean
  readonly #isInteger: boolean
  readonly #isNested: boolean
  readonly #formats: ReadonlySet<unknown>

  constructor(index: number, key: string, shape: Shape, isRequired: boolean) {
    const { types, branches, isAny } = shape
    const texts = branches.filter((branch) => branch.types.has('string'))
    this.index = index
    this.key = key
    this.#shape = shape
    this.#takesText = types.has('string')
    this.isFreeText = texts.some(({ literals, nodes }) => !literals && !nodes.some(({ format }) => format))
    this.#isInteger = !types.has('number')
    this.#isNested = !isAny && (types.has('object') || types.has('array'))
    this.#formats = new Set(texts.flatMap(({ nodes }) => nodes.map(({ format }) => format)))
    this.holdsNumbers = types.has('integer') && !this.isFreeText
    if (types.has('null') && !isAny) this.#empty = null
    else if (isRequired && shape.default === undefined && this.isFreeText) this.#empty = ''
    this.mayBeEmpty = !isRequired || shape.default !== undefined || this.#empty !== undefined
  }

  /** Gives `undefined` for what is absent, and for what it has reported to `issues`. */
  read(cell: string, sign: DecimalSign, issues: Issues): unknown {
    if (cell === '') return this.#empty
    if (this.#isNested && !this.isFreeText && /^\s*[[{]/.test(cell)) return readJson(cell, [this.key], issues)
    const value = this.isFreeText ? this.#readText(unguarded(cell)) : this.#readWord(unguarded(cell), sign)
    if (!(value instanceof Unreadable)) return value
    issues.add([this.key], value.detail)
    return undefined
  }

  #readText(text: string): unknown {
    const shape = this.#shape
    return shape.types.has('integer') || shape.types.has('boolean') ? toScalar(shape, text) : text
  }

  #readWord(cell: string, sign: DecimalSign): unknown {
    if (this.holdsNumbers && !this.#takesText && !this.#isInteger && PLAIN_NUMBER.test(cell)) return Number(cell)
    const word = this.#takesText ? this.#asWritten(cell) : undefined
    if (word !== undefined) return word
    const text = cell.trim()
    if (text === '') return this.#empty
    if (this.#isNested && !this.#shape.branches.some(({ isScalar, types }) => isScalar && !types.has('null'))) {
      return new Unreadable(
        `must be written as JSON, such as ${this.#shape.types.has('array') ? '[1,2]' : '{"key":1}'}`,
      )
    }
    const plain = this.holdsNumbers && !PLAIN_NUMBER.test(text) ? toPlainNumber(text, this.#isInteger, sign) : text
    return plain instanceof Unreadable ? plain : toScalar(this.#shape, plain)
  }

  /** The text that the schema wants for a cell, if the cell is a literal or a date. */
  #asWritten(cell: string): string | Unreadable | undefined {
    const { branches } = this.#shape
    if (branches.some(({ literals }) => literals?.includes(cell))) return cell
    const text = cell.trim()
    const [isDay, isTime] = [this.#formats.has('date'), this.#formats.has('date-time')]
    if ((isDay && ISO_DAY.test(text)) || (isTime && ISO_TIME.test(text))) return text
    const date = isTime ? toIsoTime(text) : text
    const day = isDay && date === text ? toIsoDay(text) : date
    if (day !== text) return day

    const folded = text.toLowerCase()
    const alike = branches
      .flatMap(({ literals = [] }) => literals)
      .filter((literal) => typeof literal === 'string' && literal.toLowerCase() === folded)
    return alike.length === 1 ? (alike[0] as string) : undefined
  }
}
