import { fault, type Fault } from '../../core/errors/fault.js'
import { withDefaults } from '../../core/gate/defaults.js'
import type { InputSchema } from '../../core/gate/input-schema.js'
import { MAX_KEYS, PROTO_KEY, TOO_MANY_KEYS, Unreadable } from '../../core/gate/limits.js'
import { mayBeIndex, recordFor } from '../../core/record.js'
import { Issues } from '../../core/schema/issues.js'
import { allowedKeys, listLiterals } from '../../core/schema/messages.js'
import type { Shape } from '../../core/schema/shape.js'
import { ANY } from '../../core/schema/to-shape.js'
import { fold, titlesOf, zoneNamedBy } from '../sheet/names.js'
import type { Sheet } from '../sheet/sheet.js'
import { zoneOf } from '../sheet/zone.js'
import { Column, type Setting } from './cells.js'
import { Evidence, type Watched } from './evidence.js'
import type { Header } from './header.js'
import { sameName } from './matcher.js'
import { CTRL_Z, isFilled, textAt, type Cell } from './row.js'
import { Totals } from './totals.js'

/** Turns the rows under one header into values. */
export class Table {
  readonly evidence: Evidence
  readonly totals: Totals
  /** The header of each key as the file spells it, and the headers that no key took. */
  readonly headers: ReadonlyMap<string, string>
  readonly ignored: readonly string[]
  readonly #watched: Watched
  /** The header's cells up to the last that has a name, and all of them. */
  readonly #named: number
  readonly #width: number
  /** How many cells a row must have. */
  readonly #needed: number
  readonly #schema: InputSchema
  /** The columns as each branch of the schema reads them, and all of those. */
  readonly #layouts: { branch: Shape; columns: Column[] }[]
  readonly #columns: readonly Column[]
  readonly #keys: readonly string[]
  /** Set if every good row has all of the keys. Copying it is faster than adding them one by one. */
  readonly #template: Record<string, unknown> | undefined
  /** Whether a row that ends in an empty cell too many may be one whose cells have moved to the right. */
  readonly #mayHaveShifted: boolean
  /** How many rows have had just that one cell too many, and how many have not. */
  #longRows = 0
  #otherRows = 0
  /** The last row of white space that was not valid. Finding that out is slow, and such rows come in runs. */
  #lastBlank: string | undefined

  constructor(header: Header, schema: InputSchema, sheet: Sheet | undefined) {
    const keys = header.names.map((name, index) => header.keys[index] ?? name.trim())
    const branches = schema.shape.branches.filter(({ types }) => types.has('object'))
    this.#width = keys.length
    this.#named = keys.findLastIndex((key) => key !== '') + 1
    this.#schema = schema
    if (this.#named > MAX_KEYS) throw new Unreadable(TOO_MANY_KEYS)
    assertAllowed(keys, branches)
    this.evidence = new Evidence(header, sheet?.locale)
    const titles = titlesOf(schema.shape, sheet?.titles)
    const settingAt = (index: number) => ({
      delimiter: header.delimiter,
      names: [header.names[index]!, ...(titles.get(keys[index]!) ?? [])],
      evidence: this.evidence,
      sheet: sheetOf(header.names[index]!, sheet),
    })
    this.#layouts = branches.map((branch) => ({ branch, columns: columnsOf(branch, keys, settingAt) }))
    this.#columns = this.#layouts.flatMap(({ columns }) => columns)
    this.#keys = this.#columns.map(({ key }) => key)
    const isFixed =
      branches.length === 1 && !this.#keys.some(mayBeIndex) && !this.#columns.some(({ mayBeAbsent }) => mayBeAbsent)
    if (isFixed) this.#template = Object.fromEntries(this.#keys.map((key) => [key, undefined]))

    const byIndex = keys.map((): Column[] => [])
    for (const column of this.#columns) byIndex[column.index]!.push(column)
    const at = (index: number) => byIndex[index] ?? []
    const places = [...Array(this.#named).keys()]
    const having = (test: (column: Column) => boolean) => places.filter((index) => at(index).some(test))
    const numbers = having(({ holdsNumbers }) => holdsNumbers)
    const ignored = places.filter((index) => at(index).length === 0)
    this.#watched = { numbers, dates: having(({ holdsDates }) => holdsDates), ignored }
    this.totals = new Totals(numbers.map((index) => ({ key: keys[index]!, index })))
    this.headers = new Map(this.#columns.map(({ key, index }) => [key, header.names[index]!]))
    this.ignored = ignored.map((index) => header.names[index]!).filter(isFilled)
    this.#needed = sheet ? (having(({ isOptional }) => !isOptional).at(-1) ?? 0) + 1 : this.#named
    this.#mayHaveShifted = header.delimiter !== undefined && at(this.#named - 1).every(({ mayBeEmpty }) => mayBeEmpty)
  }

  /** How many values a row is read into, however few cells it has. */
  get size(): number {
    return this.#columns.length
  }

  /** Takes note of what a row shows of the file, and says whether the rows so far had better wait for more. */
  observe(cells: readonly Cell[]): boolean {
    const isLong = cells.length === this.#width + 1 && !cells.slice(this.#named).some(isFilled)
    if (isLong) this.#longRows++
    else this.#otherRows++
    const isFirstLong = isLong && this.#mayHaveShifted && this.#longRows + this.#otherRows === 1
    if (isLong || !this.misfit(cells)) this.evidence.observe(cells, this.#watched)
    return isFirstLong || this.evidence.isAwaited
  }

  isTooShort(cells: readonly Cell[]): boolean {
    return cells.length < this.#needed
  }

  /** Why these cells cannot be a row under the header, if they cannot. */
  misfit(cells: readonly Cell[]): Fault | undefined {
    const [{ length }, named] = [cells, this.#named]
    if (this.isTooShort(cells)) {
      const detail = `has ${length} of the header's ${named} cells; add the rest, even if they are empty, or remove the line`
      return fault('cellCount', detail, { count: length, expected: named })
    }
    if (length > named && (cells.slice(named).some(isFilled) || (length > this.#width && this.#hasShifted(cells)))) {
      const detail = `has ${length} cells, but the header names ${named}; put a cell that holds the delimiter in quotes, or name each column`
      return fault('cellCount', detail, { count: length, expected: named })
    }
    return this.#isHeader(cells) ? fault('strayRow', 'is a second header; remove it', { kind: 'header' }) : undefined
  }

  /** An export writes a row of one empty cell as `""`, and text of spaces as it is. Those are rows where they are valid. */
  isBlank(cells: readonly Cell[]): boolean {
    if (cells.some(isFilled)) return false
    const isEmpty = cells.length > 1 && cells.every((cell) => cell === '')
    if (isEmpty || cells[0] === CTRL_Z) return true
    if (!this.#columns.some(({ isFreeText, mayBeEmpty }) => isFreeText && mayBeEmpty)) return true
    const text = cells.map((_cell, index) => textAt(cells, index)).join()
    if (text !== this.#lastBlank && this.#isValid(cells)) return false
    this.#lastBlank = text
    return true
  }

  /**
   * Whether a line above the header is more than a title. One cell of free text is not, since any title is that.
   *
   * @param standsApart Whether a blank line is below it. Sorting a sheet leaves none, so it must then be a valid row.
   */
  couldBeRow(cells: readonly Cell[], standsApart: boolean): boolean {
    const filled = this.#columns.filter(({ index }) => isFilled(cells[index] ?? ''))
    if (filled.length === 0 || cells.length < this.#named || this.misfit(cells)) return false
    if (this.#isValid(cells)) return filled.length > 1 || !filled[0]!.isFreeText
    if (standsApart) return false
    const isNumber = (index: number) => typeof cells[index] === 'number' || /^[\d\s.,+-]+$/.test(textAt(cells, index))
    const hasNumber = filled.some(({ index, holdsNumbers }) => holdsNumbers && isNumber(index))
    return (
      hasNumber && filled.length > 1 && this.#columns.every((column) => column.mayBeEmpty || filled.includes(column))
    )
  }

  read(cells: readonly Cell[], issues: Issues): Record<string, unknown> {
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
    issues.merge(own)
    return value
  }

  /**
   * Whether an empty cell too many may have been pushed out by a delimiter in a cell. Some banks end every row with a
   * delimiter. That is believed if a column on the right would show a shift, and no cell looks as if it had been split.
   */
  #hasShifted(cells: readonly Cell[]): boolean {
    if (!this.#mayHaveShifted) return false
    const isHabit = this.#longRows > 1 && this.#otherRows === 0 && cells.length === this.#width + 1
    const isSplit = (_cell: Cell, index: number) =>
      index > 0 && mayBeHalves(textAt(cells, index - 1), textAt(cells, index))
    return !isHabit || this.#columns.every(({ index, isFreeText }) => index === 0 || isFreeText) || cells.some(isSplit)
  }

  #isValid(cells: readonly Cell[]): boolean {
    const issues = new Issues()
    if (this.misfit(cells)) return false
    this.#schema.fromValue(this.read(cells, issues), issues)
    return !issues.any
  }

  /** As files that were joined have. Under a schema of text it would pass for a row. */
  #isHeader(cells: readonly Cell[]): boolean {
    const columns = this.#columns
    if (this.#named < 2 || columns.length === 0) return false
    const repeats = ({ index, key }: Column) =>
      [key, this.headers.get(key)!].map(fold).includes(fold(textAt(cells, index)))
    return columns.every(({ takesAnyWord }) => takesAnyWord) && columns.every(repeats)
  }

  #readAs(columns: readonly Column[], cells: readonly Cell[], issues: Issues): Record<string, unknown> {
    const row = this.#template ? { ...this.#template } : recordFor(this.#keys)
    for (const column of columns) {
      const value = column.read(cells[column.index] ?? '', issues)
      if (value !== undefined || this.#template) row[column.key] = value
    }
    return row
  }
}

/** As `Smith, John` and `1,250.50` are, once a comma has split them. */
function mayBeHalves(first: string, second: string): boolean {
  return /^ \S/.test(second) || (/^\d{1,3}(\.\d+)?$/.test(second) && /^-?\p{Sc}?\d+$/u.test(first))
}

/** A header that names the zone of its times knows better than the sheet. Unless that is UTC, each time needs its offset. */
function sheetOf(name: string, sheet: Sheet | undefined): Sheet | undefined {
  const named = sheet && zoneNamedBy(name)
  return named ? { ...sheet, zone: named === 'UTC' ? zoneOf(named) : undefined } : sheet
}

function assertAllowed(keys: readonly string[], branches: readonly Shape[]): void {
  const stranger = keys.findIndex(
    (key) => key !== '' && branches.every((branch) => branch.closed && !branch.property(key)),
  )
  if (stranger === -1) return
  const known = branches.flatMap(({ properties }) => [...properties.keys()])
  const column = stranger + 1
  const detail = `has a name in column ${column} that is not allowed; a column must be ${listLiterals(known)}`
  throw new Unreadable(fault('additionalProperties', detail, { ...allowedKeys(known), column }))
}

/** As in a form, a column that the schema does not know is dropped. */
function columnsOf(branch: Shape, keys: readonly string[], settingAt: (index: number) => Setting): Column[] {
  const taken = new Set<string>()
  return keys.flatMap((key, index) => {
    const shape = branch.property(key) ?? (branch.declaresKeys || branch.closed ? undefined : ANY)
    if (!shape || branch.ignored.has(key) || (key === '' && !branch.properties.has(key))) return []
    if (key === '__proto__') throw new Unreadable(PROTO_KEY)
    if (taken.has(key)) throw new Unreadable(sameName(keys.indexOf(key), index))
    taken.add(key)
    return [new Column(index, key, shape, branch.required.has(key), settingAt(index))]
  })
}
