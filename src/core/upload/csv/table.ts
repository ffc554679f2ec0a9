import { withDefaults } from '../../gate/defaults.js'
import type { InputSchema } from '../../gate/input-schema.js'
import { MAX_KEYS, PROTO_KEY, TOO_MANY_KEYS, Unreadable } from '../../gate/limits.js'
import { recordFor } from '../../record.js'
import { Issues } from '../../schema/issues.js'
import { listLiterals } from '../../schema/messages.js'
import type { Shape } from '../../schema/shape.js'
import { ANY } from '../../schema/to-shape.js'
import { Column } from './cells.js'
import { Decimals } from './decimals.js'
import { fold, type Header } from './header.js'
import { Totals } from './totals.js'

/** How DOS ended a file. */
const CTRL_Z = '\x1a'

/** Turns the rows under one header into values. */
export class Table {
  readonly decimals: Decimals
  readonly totals: Totals
  /** The header's cells up to the last that has a name, and all of them. */
  readonly #named: number
  readonly #width: number
  readonly #schema: InputSchema
  /** The columns as each branch of the schema reads them, and all of those. */
  readonly #layouts: { branch: Shape; columns: Column[] }[]
  readonly #columns: readonly Column[]
  readonly #keys: readonly string[]
  /** Whether a row that ends in an empty cell too many may be one whose cells have moved to the right. */
  readonly #mayHaveShifted: boolean
  /** The last row of white space that was not valid. Finding that out is slow, and such rows come in runs. */
  #lastBlank: string | undefined

  constructor(header: Header, schema: InputSchema) {
    const keys = header.names.map((name, index) => header.keys[index] ?? name.trim())
    const branches = schema.shape.branches.filter(({ types }) => types.has('object'))
    this.#width = keys.length
    this.#named = keys.findLastIndex((key) => key !== '') + 1
    this.#schema = schema
    if (this.#named > MAX_KEYS) throw new Unreadable(TOO_MANY_KEYS)
    assertAllowed(keys, branches)
    this.#layouts = branches.map((branch) => ({ branch, columns: columnsOf(branch, keys) }))
    this.#columns = this.#layouts.flatMap(({ columns }) => columns)
    this.#keys = this.#columns.map(({ key }) => key)

    const at = (index: number) => this.#columns.filter((column) => column.index === index)
    const places = [...Array(this.#named).keys()]
    const numeric = places.filter((index) => at(index).some(({ holdsNumbers }) => holdsNumbers))
    this.decimals = new Decimals(
      header.delimiter,
      numeric,
      places.filter((index) => at(index).length === 0),
    )
    this.totals = new Totals(numeric.map((index) => keys[index]!))
    this.#mayHaveShifted = at(this.#named - 1).every(({ mayBeEmpty }) => mayBeEmpty)
  }

  /** Why these cells cannot be a row under the header, if they cannot. */
  misfit(cells: readonly string[]): string | undefined {
    const [{ length }, named] = [cells, this.#named]
    if (length < named) return `has ${length} of the header's ${named} cells; add the rest, even if they are empty`
    if (length > named && (cells.slice(named).some(isFilled) || (length > this.#width && this.#mayHaveShifted))) {
      return `has ${length} cells, but the header names ${named}; put a cell that holds the delimiter in quotes, or name each column`
    }
    return this.#isHeader(cells) ? 'is a second header; remove it' : undefined
  }

  /** An export writes a row of one empty cell as `""`, and text of spaces as it is. Those are rows where they are valid. */
  isBlank(cells: readonly string[]): boolean {
    if (cells.some(isFilled)) return false
    const isEmpty = cells.length > 1 && cells.every((cell) => cell === '')
    if (isEmpty || cells[0] === CTRL_Z) return true
    if (!this.#columns.some(({ isFreeText, mayBeEmpty }) => isFreeText && mayBeEmpty)) return true
    const text = cells.join()
    if (text !== this.#lastBlank && this.#isValid(cells)) return false
    this.#lastBlank = text
    return true
  }

  /** Whether a line above the header is more than a title. One cell of free text is not, since any title is that. */
  couldBeRow(cells: readonly string[]): boolean {
    const filled = this.#columns.filter(({ index }) => isFilled(cells[index] ?? ''))
    if (filled.length === 0 || this.misfit(cells)) return false
    if (this.#isValid(cells)) return filled.length > 1 || !filled[0]!.isFreeText
    const hasNumber = filled.some(({ index, holdsNumbers }) => holdsNumbers && /^[\d\s.,+-]+$/.test(cells[index]!))
    return (
      hasNumber && filled.length > 1 && this.#columns.every((column) => column.mayBeEmpty || filled.includes(column))
    )
  }

  read(cells: readonly string[], issues: Issues): Record<string, unknown> {
    if (this.#layouts.length === 1) return this.#readAs(this.#layouts[0]!.columns, cells, issues)
    const readings = this.#layouts.map(({ branch, columns }) => {
      const own = new Issues()
      const value = this.#readAs(columns, cells, own)
      return { branch, own, value, size: Object.keys(value).length }
    })
    // As in a query: the valid reading that keeps most, or else the one that was evidently meant.
    const valid = readings.filter(({ branch, own, value }) => !own.any && branch.validator(withDefaults(branch, value)))
    const meant =
      readings.find(({ branch, value }) => this.#schema.shape.candidates(value).includes(branch)) ?? readings[0]!
    const { own, value } = valid.toSorted((a, b) => b.size - a.size)[0] ?? meant
    for (const issue of own.list) issues.merge(issue)
    return value
  }

  #isValid(cells: readonly string[]): boolean {
    const issues = new Issues()
    if (this.misfit(cells)) return false
    this.#schema.fromValue(this.read(cells, issues), issues)
    return !issues.any
  }

  /** As files that were joined have. Under a schema of text it would pass for a row. */
  #isHeader(cells: readonly string[]): boolean {
    const columns = this.#columns
    if (this.#named < 2 || columns.length === 0) return false
    return (
      columns.every(({ isFreeText }) => isFreeText) &&
      columns.every(({ index, key }) => fold(cells[index]!) === fold(key))
    )
  }

  #readAs(columns: readonly Column[], cells: readonly string[], issues: Issues): Record<string, unknown> {
    const row = recordFor(this.#keys)
    for (const column of columns) {
      const value = column.read(cells[column.index]!, this.decimals.sign, issues)
      if (value !== undefined) row[column.key] = value
    }
    return row
  }
}

function isFilled(cell: string): boolean {
  return cell !== CTRL_Z && cell.trim() !== ''
}

function assertAllowed(keys: readonly string[], branches: readonly Shape[]): void {
  const stranger = keys.findIndex(
    (key) => key !== '' && branches.every((branch) => branch.closed && !branch.property(key)),
  )
  if (stranger === -1) return
  const known = listLiterals(branches.flatMap(({ properties }) => [...properties.keys()]))
  throw new Unreadable(`has a name in column ${stranger + 1} that is not allowed; a column must be ${known}`)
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
