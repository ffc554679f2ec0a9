import { withDefaults } from '../../gate/defaults.js'
import type { InputSchema } from '../../gate/input-schema.js'
import { MAX_KEYS, PROTO_KEY, TOO_MANY_KEYS, Unreadable } from '../../gate/limits.js'
import { Issues } from '../../schema/issues.js'
import { listLiterals } from '../../schema/messages.js'
import type { Shape } from '../../schema/shape.js'
import { ANY } from '../../schema/to-shape.js'
import { Column, PLAIN_NUMBER } from './cells.js'
import type { Header } from './header.js'
import { decimalSignOf, mayGroupByPoint, type DecimalSign } from './numbers.js'

/** Turns the rows under one header into values. */
export class Table {
  /** The fewest cells that a row may have, and the most that may hold anything. */
  readonly #named: number
  readonly #width: number
  readonly #shape: Shape
  /** The columns as each branch of the schema reads them. */
  readonly #layouts: { branch: Shape; columns: Column[] }[]
  readonly #numeric: readonly number[]
  #sign: DecimalSign
  /** Whether a number such as 1.234 has been taken for a fraction on trust. */
  #hasTrustedPoint = false

  constructor(header: Header, { shape }: InputSchema) {
    const keys = header.names.map((name, index) => header.keys[index] ?? name.trim())
    const branches = shape.branches.filter(({ types }) => types.has('object'))
    this.#width = keys.length
    this.#named = keys.findLastIndex((key) => key !== '') + 1
    this.#shape = shape
    if (this.#named > MAX_KEYS) throw new Unreadable(TOO_MANY_KEYS)
    this.#layouts = branches.map((branch) => ({ branch, columns: columnsOf(branch, keys) }))
    this.#numeric = [
      ...new Set(
        this.#layouts.flatMap(({ columns }) => columns.filter((one) => one.holdsNumbers).map((one) => one.index)),
      ),
    ]
    // Spreadsheets write semicolons where the comma is taken by numbers.
    this.#sign = header.delimiter === ';' ? 'unsure' : 'unseen'

    const stranger = keys.findIndex(
      (key) => key !== '' && branches.every((branch) => branch.closed && !branch.property(key)),
    )
    if (stranger === -1) return
    const known = listLiterals(branches.flatMap(({ properties }) => [...properties.keys()]))
    throw new Unreadable(`has a name in column ${stranger + 1} that is not allowed; a column must be ${known}`)
  }

  /** Learns the file's decimal sign from a row. Says whether the row had better wait until it is known. */
  observe(cells: readonly string[]): boolean {
    if (this.#sign === ',') return false
    let isDoubtful = false
    for (const index of this.#numeric) {
      const cell = cells[index] ?? ''
      if (this.#sign === '.' ? !cell.includes(',') : /^\d*$/.test(cell)) continue
      const sign = PLAIN_NUMBER.test(cell) && cell.includes('.') ? '.' : decimalSignOf(cell)
      if (sign === ',' && this.#hasTrustedPoint) {
        throw new Unreadable(
          'has a decimal comma below numbers such as 1.234, which were read as fractions; write all with no grouping',
        )
      }
      if (sign && this.#sign !== ',') this.#sign = sign
      isDoubtful ||= !sign && mayGroupByPoint(cell)
    }
    this.#hasTrustedPoint = this.#sign === 'unseen' && (this.#hasTrustedPoint || isDoubtful)
    return isDoubtful && this.isUnsure
  }

  get isUnsure(): boolean {
    return this.#sign === 'unsure'
  }

  /** Why the cells of a row do not line up with the header, if they do not. */
  misfit(cells: readonly string[]): string | undefined {
    const { length } = cells
    if (length === this.#width) return undefined
    if (length < this.#named)
      return `has ${length} of the header's ${this.#named} cells; add the rest, even if they are empty`
    if (cells.slice(this.#width).every((cell) => cell.trim() === '')) return undefined
    return `has ${length} cells, but the header has ${this.#width}; put a cell that holds the delimiter in quotes`
  }

  read(cells: readonly string[], issues: Issues): object {
    if (this.#layouts.length === 1) return this.#readAs(this.#layouts[0]!.columns, cells, issues)
    const readings = this.#layouts.map(({ branch, columns }) => {
      const own = new Issues()
      const value = this.#readAs(columns, cells, own)
      return { branch, own, value, size: Object.keys(value).length }
    })
    // As in a query: the valid reading that keeps most, or else the one that was evidently meant.
    const valid = readings.filter(({ branch, own, value }) => !own.any && branch.validator(withDefaults(branch, value)))
    const meant = readings.find(({ branch, value }) => this.#shape.candidates(value).includes(branch)) ?? readings[0]!
    const { own, value } = valid.toSorted((a, b) => b.size - a.size)[0] ?? meant
    for (const issue of own.list) issues.merge(issue)
    return value
  }

  #readAs(columns: readonly Column[], cells: readonly string[], issues: Issues): object {
    const row: Record<string, unknown> = {}
    for (const column of columns) {
      const value = column.read(cells[column.index]!, this.#sign, issues)
      if (value !== undefined) row[column.key] = value
    }
    return row
  }
}

/** As in a form, a column that the schema does not know is dropped. */
function columnsOf(branch: Shape, keys: readonly string[]): Column[] {
  return keys.flatMap((key, index) => {
    const shape = branch.property(key) ?? (branch.declaresKeys || branch.closed ? undefined : ANY)
    if (!shape || (key === '' && !branch.properties.has(key))) return []
    if (key === '__proto__') throw new Unreadable(PROTO_KEY)
    if (keys.indexOf(key) < index)
      throw new Unreadable(`has the same name in columns ${keys.indexOf(key) + 1} and ${index + 1}; remove one`)
    return [new Column(index, key, shape, branch.required.has(key))]
  })
}
