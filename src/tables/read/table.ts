import { fault, type Fault } from '../../core/errors/fault.js'
import { withDefaults } from '../../core/gate/defaults.js'
import type { InputSchema } from '../../core/gate/input-schema.js'
import { MAX_KEYS, PROTO_KEY, TOO_MANY_KEYS, Unreadable } from '../../core/gate/limits.js'
import { Issues } from '../../core/schema/issues.js'
import { allowedKeys, listLiterals } from '../../core/schema/messages.js'
import type { Shape } from '../../core/schema/shape.js'
import { fieldIn, objectsOf, stepTo, type Field } from '../sheet/fields.js'
import { fold, zoneNamedBy } from '../sheet/names.js'
import type { Sheet } from '../sheet/sheet.js'
import { zoneOf } from '../sheet/zone.js'
import { Column, type Setting } from './cells.js'
import { Evidence, type Watched } from './evidence.js'
import type { Header } from './header.js'
import { Layout } from './layout.js'
import { Matcher, sameName, unnamed } from './matcher.js'
import { PlainRows } from './plain-rows.js'
import { CTRL_Z, isFilled, textAt, type Cell } from './row.js'
import { Totals } from './totals.js'
import { showing, shownBy } from './typed.js'

/** What a table is read by. */
export interface Terms {
  readonly schema: InputSchema
  readonly sheet: Sheet | undefined
  readonly matcher: Matcher
}

/** Throws the 400 for a list of columns that the schema does not allow. */
export function termsOf(schema: InputSchema, sheet: Sheet | undefined): Terms {
  return { schema, sheet, matcher: new Matcher(schema, sheet) }
}

/** Turns the rows under one header into values. */
export class Table {
  readonly evidence: Evidence
  readonly totals: Totals
  readonly plainRows: PlainRows | undefined
  /** The columns that no key took, as the file spells them. One that has no name joins them when a row fills it. */
  readonly ignored: string[] = []
  /** Gives a cell as text, for a person. */
  readonly show: (cell: Cell) => string
  readonly #isDelimited: boolean
  readonly #names: readonly string[]
  /** The places of those that have no name, and have been empty so far. */
  #unnamed: number[]
  readonly #listed: Set<number>
  readonly #watched: Watched
  /** The header's cells up to the last that has a name, and all of them. */
  readonly #named: number
  readonly #width: number
  /** How many cells a row must have. */
  readonly #needed: number
  readonly #schema: InputSchema
  /** The columns as each branch of the schema reads them, and all of those. */
  readonly #layouts: { branch: Shape; layout: Layout }[]
  readonly #columns: readonly Column[]
  readonly #byKey: ReadonlyMap<string, Column>
  /** Whether a second header could pass for a row. */
  readonly #isAllWords: boolean
  /** What each column would have in one. */
  #folded: string[][] | undefined
  /** Whether a row that ends in an empty cell too many may be one whose cells have moved to the right. */
  readonly #mayHaveShifted: boolean
  /** How many rows have had just that one cell too many, and how many have not. */
  #longRows = 0
  #otherRows = 0
  /** The last row of white space that was not valid. Finding that out is slow, and such rows come in runs. */
  #lastBlank: string | undefined

  constructor(header: Header, { schema, sheet, matcher }: Terms) {
    const { names } = header
    const keys = names.map((name, index) => header.keys[index] ?? (matcher.choices ? undefined : name.trim()))
    const branches = objectsOf(schema.shape)
    this.show = showing(header, sheet?.locale?.punctuation.sign)
    this.#isDelimited = header.delimiter !== undefined
    this.#names = names
    this.#width = keys.length
    this.#named = keys.findLastIndex((key, index) => Boolean(key) || isFilled(names[index]!)) + 1
    this.#schema = schema
    if (this.#named > MAX_KEYS) throw new Unreadable(TOO_MANY_KEYS)
    if (!matcher.choices) assertAllowed(keys as string[], branches)
    this.evidence = new Evidence(header, sheet?.locale)
    const settingAt = (index: number) => ({
      delimiter: header.delimiter,
      names: [names[index]!, ...matcher.titlesOf(keys[index]!)],
      evidence: this.evidence,
      sheet: sheetOf(names[index]!, sheet),
    })
    this.#layouts = branches.map((branch) => {
      const columns = columnsOf(keys, (key) => fieldOf(branch, key, matcher), settingAt)
      return { branch, layout: Layout.of(branch, columns, matcher.choices !== undefined) }
    })
    this.#columns = this.#layouts.flatMap(({ layout }) => layout.columns)
    this.#byKey = new Map(this.#columns.map((column) => [column.field.key, column]))
    this.#isAllWords =
      this.#named > 1 && this.#columns.length > 0 && this.#columns.every(({ takesAnyWord }) => takesAnyWord)

    const byIndex = keys.map((): Column[] => [])
    for (const column of this.#columns) byIndex[column.index]!.push(column)
    const at = (index: number) => byIndex[index] ?? []
    const places = [...Array(this.#named).keys()]
    const having = (test: (column: Column) => boolean) => places.filter((index) => at(index).some(test))
    const numbers = having(({ holdsNumbers }) => holdsNumbers)
    const ignored = places.filter((index) => at(index).length === 0)
    this.#watched = { numbers, dates: having(({ holdsDates }) => holdsDates), ignored }
    this.totals = new Totals(numbers.map((index) => at(index)[0]!))
    this.#unnamed = ignored.filter((index) => !isFilled(names[index]!))
    this.#listed = new Set(ignored.filter((index) => isFilled(names[index]!)))
    this.#listIgnored()
    const isFlat = branches.length === 1 && !this.#layouts[0]!.layout.hasNests
    this.plainRows = isFlat ? PlainRows.of(this.#columns, schema) : undefined
    this.#needed = sheet ? (having(({ isOptional }) => !isOptional).at(-1) ?? 0) + 1 : this.#named
    this.#mayHaveShifted = this.#isDelimited && at(this.#named - 1).every(({ mayBeEmpty }) => mayBeEmpty)
  }

  /** How many values a row is read into, however few cells it has. */
  get size(): number {
    return this.#columns.length
  }

  /** The header, as the file spells it, of the column that holds this place of an item. */
  headerAt(path: readonly (string | number)[]): string | undefined {
    const index = this.#columnAt(path)?.index
    return index === undefined ? undefined : this.#headerOf(index)
  }

  /** The keys that lead to a column's field. */
  pathOf(key: string): readonly string[] | undefined {
    return this.#byKey.get(key)?.path
  }

  /** Takes note of what a row shows of the file, and says whether the rows so far had better wait for more. */
  observe(cells: Cell[]): boolean {
    const isLong = cells.length === this.#width + 1 && !cells.slice(this.#named).some(isFilled)
    if (isLong) this.#longRows++
    else this.#otherRows++
    const isFirstLong = isLong && this.#mayHaveShifted && this.#longRows + this.#otherRows === 1
    if (isLong || !this.misfit(cells)) this.evidence.observe(cells, this.#watched)
    if (this.#unnamed.length > 0) this.#noteUnnamed(cells)
    return isFirstLong || this.evidence.isAwaited
  }

  /** For a row with nothing unusual in it: takes note of it, and gives its value. Any other is left as it was. */
  readPlain(cells: Cell[]): Record<string, unknown> | undefined {
    const { length } = cells
    if (length !== this.#named || !cells.some(isFilled) || this.#isHeader(cells)) return undefined
    const value = this.plainRows?.read(cells)
    if (!value) return undefined
    this.#otherRows++
    this.evidence.observeIgnored(cells, this.#watched)
    if (this.#unnamed.length > 0) this.#noteUnnamed(cells)
    return value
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
      const quoting = this.#isDelimited ? 'put a cell that holds the delimiter in quotes, or ' : ''
      const detail = `has ${length} cells, but the header names ${named}; ${quoting}name each column`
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
    const isNumber = (index: number) => /^[\d\s.,+-]+$/.test(shownBy(cells[index] ?? ''))
    const hasNumber = filled.some(({ index, holdsNumbers }) => holdsNumbers && isNumber(index))
    return (
      hasNumber && filled.length > 1 && this.#columns.every((column) => column.mayBeEmpty || filled.includes(column))
    )
  }

  read(cells: readonly Cell[], issues: Issues): Record<string, unknown> {
    if (this.#layouts.length === 1) return this.#layouts[0]!.layout.read(cells, issues)
    const readings = this.#layouts.map(({ branch, layout }) => {
      const own = new Issues()
      const value = layout.read(cells, own)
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
    if (!this.#isAllWords) return false
    this.#folded ??= this.#columns.map(({ index, field }) => [field.key, this.#names[index]!].map(fold))
    return this.#columns.every(({ index }, nth) => this.#folded![nth]!.includes(fold(textAt(cells, index))))
  }

  #columnAt(path: readonly (string | number)[]): Column | undefined {
    let key = ''
    for (const [level, name] of path.entries()) {
      const column = this.#byKey.get((key += level === 0 ? name : `.${name}`))
      if (column) return column
    }
    return undefined
  }

  #headerOf(index: number): string {
    return isFilled(this.#names[index]!) ? this.#names[index]! : unnamed(index)
  }

  #noteUnnamed(cells: readonly Cell[]): void {
    const isUsed = (index: number) => isFilled(cells[index] ?? '')
    if (!this.#unnamed.some(isUsed)) return
    for (const index of this.#unnamed.filter(isUsed)) this.#listed.add(index)
    this.#unnamed = this.#unnamed.filter((index) => !isUsed(index))
    this.#listIgnored()
  }

  #listIgnored(): void {
    const places = [...this.#listed].toSorted((a, b) => a - b)
    this.ignored.splice(0, Infinity, ...places.map((index) => this.#headerOf(index)))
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
function fieldOf(branch: Shape, key: string, { choices }: Matcher): Field | undefined {
  if (choices) return fieldIn(branch, choices.get(key)!)
  const leaf = stepTo(branch, key)
  return leaf && (key !== '' || leaf.isDeclared) ? { key, parents: [], leaf } : undefined
}

function columnsOf(
  keys: readonly (string | undefined)[],
  fieldFor: (key: string) => Field | undefined,
  settingAt: (index: number) => Setting,
): Column[] {
  const taken = new Set<string>()
  return keys.flatMap((key, index) => {
    const field = key === undefined ? undefined : fieldFor(key)
    if (!field || [...field.parents, field.leaf].some(({ isIgnored }) => isIgnored)) return []
    if (key === '__proto__') throw new Unreadable(PROTO_KEY)
    if (taken.has(field.key)) throw new Unreadable(sameName(keys.indexOf(key), index))
    taken.add(field.key)
    return [new Column(index, field, settingAt(index))]
  })
}
