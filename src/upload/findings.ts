import { ownError } from '../core/errors/catalog.js'
import { fault, type Fault } from '../core/errors/fault.js'
import { NotJson, notJson } from '../core/gate/body/json-scanner.js'
import { parseJson } from '../core/gate/body/json.js'
import { Unreadable } from '../core/gate/limits.js'
import { Issues, MAX_ISSUES, toPointer, type Path } from '../core/schema/issues.js'
import { isObject } from '../core/values.js'
import { UnreadableColumn } from '../tables/read/evidence.js'
import type { Cell, Place } from '../tables/read/row.js'
import type { TableSink } from '../tables/read/table-reader.js'
import type { RowLimit } from '../tables/read/taker.js'
import { Blanks } from './blanks.js'
import type { UploadSettings } from './options.js'
import type { CodedFault } from './body.js'

/** Where an item stands, and what the file has there. */
interface Origin extends Place {
  readonly cells: readonly Cell[]
}

type PlacedFault = Fault & { readonly path: Path }

/**
 * A step ends once it has handled this many values. Its text is no measure: a row of one cell gets a value for each column
 * of the header, and `{}` one for each default of the schema.
 */
const STEP_VALUES = 2 ** 14
/** Even `{}` takes the memory of this many values, with its place in the file. */
const VALUES_OF_ANY_ITEM = 8
const MAX_COUNTED_DEPTH = 8

/**
 * An item of the file, and its place there. A class, since V8 would put the objects of a literal straight into its old
 * space once a whole step's had outlived a collection, and an import would then take half as long again.
 */
export class Found implements Place {
  readonly item: unknown
  readonly index: number
  readonly line: number
  readonly row: number
  /** Kept only while somebody may want to be told of them. */
  readonly cells: readonly Cell[] | undefined
  /** How many values it was built of. */
  readonly values: number
  /** Set if it is bad, or has been rejected. */
  faults: CodedFault[] | undefined

  constructor(item: unknown, index: number, origin: Origin, values: number, keepsCells: boolean) {
    this.item = item
    this.index = index
    this.line = origin.line
    this.row = origin.row
    this.cells = keepsCells ? origin.cells : undefined
    this.values = values
  }
}

/** What a parser has found so far: its items, good and bad, and perhaps a fault that has stopped it. */
export class Findings implements TableSink {
  readonly upload: UploadSettings
  readonly limit: RowLimit
  /** Those that have not been taken yet. */
  found: Found[] = []
  /** A fault of the file, and not of one item. Nothing follows it. */
  fatal: CodedFault | undefined
  /** How many items there have been, good or bad. */
  count = 0
  /** How many values have been built for them. */
  values = 0
  header: readonly string[] = []
  /** Set if the file is a table. */
  table: Parameters<TableSink['begin']>[1] | undefined
  keepsCells = true
  /** Set once too much has been left out, which rejections and the size of the faults count towards too. */
  hasFailed = false
  readonly #blanks = new Blanks()
  #valuesInStep = 0
  #badItems = 0
  #faults = 0

  constructor(upload: UploadSettings) {
    this.upload = upload
    this.limit = limitOf(upload)
  }

  begin(header: readonly string[], table: Findings['table']): void {
    this.header = header
    this.table = table
  }

  /** Whether the upload is bound to fail, with more faults than are listed. No further item is looked at. */
  get isFull(): boolean {
    return (this.hasFailed || this.#badItems > this.upload.maxSkipped) && this.#faults > MAX_ISSUES
  }

  /** Asked after each item. Once it has said yes, the next step begins. */
  isStepDone(): boolean {
    if (this.#valuesInStep < STEP_VALUES) return false
    this.#valuesInStep = 0
    return true
  }

  /** For work on so many values that builds no item. */
  spend(values: number): void {
    this.#valuesInStep += values
  }

  /**
   * @param issues What reading the value has found wrong with it.
   * @param cells How many cells it was built of, if it is a row.
   */
  add(value: unknown, origin: Origin, issues = new Issues(), cells = 1): void {
    if (this.isFull) return
    const { schema } = this.upload
    const item = schema.fromValue(value, issues)
    if (issues.any) {
      // Its defaults were filled in before it failed, and each fault has its texts.
      this.spend(Math.max(cells, schema.keys.size) + 8 * issues.list.length)
      return this.#addBad(issues.list, origin)
    }
    this.addChecked(item, origin, schema.shape.hasDefaults ? countValues(item) : cells)
  }

  addChecked(item: unknown, origin: Origin, own: number): void {
    const values = VALUES_OF_ANY_ITEM + own
    this.values += values
    this.spend(values)
    this.found.push(new Found(item, this.count++, origin, values, this.keepsCells))
  }

  /** @param isUnended Whether the file ends with it, and not with a line end. */
  addJson(text: string, line: number, isUnended = false): void {
    if (this.isFull) return
    const origin = { line, row: this.count + 1, cells: [text] }
    let value: unknown
    try {
      value = parseJson(text)
    } catch (error) {
      if (error instanceof NotJson && isUnended) this.assertNotSkipped()
      if (error instanceof NotJson)
        return this.reject(notJson(error.expected), { ...origin, line: line + error.line - 1 })
      if (error instanceof Unreadable) return this.reject(error, origin, error.path)
      throw error
    }
    this.add(value, origin)
  }

  /** For a last line that is bad and has no line end. It may be the stump of a file, which must not be skipped. */
  assertNotSkipped(): void {
    if (this.upload.maxSkipped > 0)
      throw new Unreadable(
        fault(
          'truncated',
          'ends in the middle of an item, so it may have been cut short; if that line is a note, remove it',
        ),
      )
  }

  /** For blank rows, with the length of their text. Throws `Unreadable` if there have been too many. */
  skip(rows: number, length = 0): void {
    this.#blanks.add(rows, length, this.count)
  }

  /** For an item that has no value to validate. */
  reject({ detail, code, params }: Fault, origin: Origin, path: Path = []): void {
    if (!this.isFull) this.#addBad([{ path, detail, code, params }], origin)
  }

  /** @param place JSON has no rows, so its next item stands in. */
  fail(error: Unreadable, place: Partial<Place>): void {
    this.fatal = fatalFault(error, { row: this.count + 1, ...place })
  }

  /** @param found Its path begins at the item. */
  faultOf(found: PlacedFault, item: Found): CodedFault {
    return faultAt(`#/${item.index}${toPointer(found.path).slice(1)}`, found, item, this.table?.headerAt(found.path))
  }

  /** Throws the 413 if `text`, which is an item or the start of one, is too large. */
  assertFits(text: string, line: number): void {
    const { maxItemBytes } = this.upload
    if (3 * text.length > maxItemBytes && Buffer.byteLength(text) > maxItemBytes) throw this.limit.tooLarge(line)
  }

  #addBad(issues: readonly PlacedFault[], origin: Origin): void {
    const found = new Found(undefined, this.count++, origin, 0, this.keepsCells)
    found.faults = issues.map((issue) => this.faultOf(issue, found))
    this.found.push(found)
    this.#badItems++
    this.#faults += issues.length
  }
}

export function limitOf({ maxItemBytes }: UploadSettings): RowLimit {
  return {
    maxItemBytes,
    tooLarge: (line, hint = '') =>
      ownError('CONTENT_TOO_LARGE', `An item must be at most ${maxItemBytes} bytes${hint} (line ${line})`),
  }
}

/** A fault of the file, and not of one item. */
export function fatalFault(error: Unreadable, { line = 1, row = line }: Partial<Place>): CodedFault {
  return faultAt(
    toPointer(error.path),
    error,
    { line, row },
    error instanceof UnreadableColumn ? error.column : undefined,
  )
}

/** It does not look inside what a Transform has made of a value, which may hold anything, itself too. */
function countValues(value: unknown, depth = 0): number {
  const isPlain = Array.isArray(value) || (isObject(value) && value.constructor === Object)
  if (!isPlain || depth === MAX_COUNTED_DEPTH) return 1
  let count = 1
  for (const inner of Object.values(value)) count += typeof inner === 'object' ? countValues(inner, depth + 1) : 1
  return count
}

function faultAt(
  pointer: string,
  { detail, code, params }: Fault,
  { line, row }: Place,
  column: string | undefined,
): CodedFault {
  return {
    in: 'body',
    pointer,
    detail: `${detail} (line ${line})`,
    code,
    params,
    line,
    row,
    ...(column !== undefined && { column }),
  }
}
