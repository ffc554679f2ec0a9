import { ownError } from '../core/errors/catalog.js'
import { fault, type Fault } from '../core/errors/fault.js'
import type { HttpError } from '../core/errors/http-error.js'
import { keysIn } from '../core/errors/pointer.js'
import { NotJson, notJson } from '../core/gate/body/json-scanner.js'
import { parseJson } from '../core/gate/body/json.js'
import { Unreadable } from '../core/gate/limits.js'
import { Issues, MAX_ISSUES, toPointer, type Issue, type Path } from '../core/schema/issues.js'
import { isObject } from '../core/values.js'
import type { CsvSink } from '../tables/csv-in/parser.js'
import { UnreadableColumn } from '../tables/read/evidence.js'
import type { Steps } from '../tables/read/table-reader.js'
import { Blanks } from './blanks.js'
import type { UploadSettings } from './options.js'
import type { CodedFault } from './body.js'

/** Reads one format from text that may be cut anywhere. It throws `Unreadable` where it cannot go on. */
export interface Parser {
  /** The line of the file that it has got to. */
  readonly line: number
  push(text: string): Steps
  end(): Steps
  /** No more is to come, and the file is not whole. Gives up the whole items that it has held back. */
  cut?(): Steps
}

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
export class Found {
  readonly item: unknown
  readonly index: number
  readonly line: number
  /** How many values it was built of. */
  readonly values: number
  /** Set if it is bad, or has been rejected. */
  faults: CodedFault[] | undefined

  constructor(item: unknown, index: number, line: number, values: number, faults?: CodedFault[]) {
    this.item = item
    this.index = index
    this.line = line
    this.values = values
    this.faults = faults
  }
}

/** What a parser has found so far: its items, good and bad, and perhaps a fault that has stopped it. */
export class Findings implements CsvSink {
  readonly upload: UploadSettings
  /** Those that have not been taken yet. */
  found: Found[] = []
  /** A fault of the file, and not of one item. Nothing follows it. */
  fatal: CodedFault | undefined
  /** How many items there have been, good or bad. */
  count = 0
  /** How many values have been built for them. */
  values = 0
  /** For CSV: the header of each key as the file spells it, and the headers that no key took. */
  #headers: ReadonlyMap<string, string> | undefined
  ignoredColumns: readonly string[] = []
  /** Set once too much has been left out, which rejections and the size of the faults count towards too. */
  hasFailed = false
  readonly #blanks = new Blanks()
  #valuesInStep = 0
  #badItems = 0
  #faults = 0

  constructor(upload: UploadSettings) {
    this.upload = upload
  }

  get maxItemBytes(): number {
    return this.upload.maxItemBytes
  }

  setColumns(headers: ReadonlyMap<string, string>, ignored: readonly string[]): void {
    this.#headers = headers
    this.ignoredColumns = ignored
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
  add(value: unknown, line: number, issues = new Issues(), cells = 1): void {
    if (this.isFull) return
    const { schema } = this.upload
    const item = schema.fromValue(value, issues)
    if (issues.any) {
      // Its defaults were filled in before it failed, and each fault has its texts.
      this.spend(Math.max(cells, schema.keys.size) + 8 * issues.list.length)
      return this.#addBad(issues.list, line)
    }
    const values = VALUES_OF_ANY_ITEM + (schema.shape.hasDefaults ? countValues(item) : cells)
    this.values += values
    this.spend(values)
    this.found.push(new Found(item, this.count++, line, values))
  }

  /** @param isUnended Whether the file ends with it, and not with a line end. */
  addJson(text: string, line: number, isUnended = false): void {
    if (this.isFull) return
    let value: unknown
    try {
      value = parseJson(text)
    } catch (error) {
      if (error instanceof NotJson && isUnended) this.assertNotSkipped()
      if (error instanceof NotJson) return this.reject(notJson(error.expected), line + error.line - 1)
      if (error instanceof Unreadable) return this.reject(error, line, error.path)
      throw error
    }
    this.add(value, line)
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
  reject({ detail, code, params }: Fault, line: number, path: Path = []): void {
    if (!this.isFull) this.#addBad([{ pointer: toPointer(path), detail, code, params }], line)
  }

  fail(error: Unreadable, line: number): void {
    const column = error instanceof UnreadableColumn ? error.column : undefined
    this.fatal = faultAt(toPointer(error.path), error, line, column)
  }

  /** @param issue Its pointer begins at the item. */
  faultOf(issue: Issue, index: number, line: number): CodedFault {
    const { pointer } = issue
    const [key] = keysIn(pointer)
    return faultAt(`#/${index}${pointer.slice(1)}`, issue, line, key === undefined ? key : this.#headers?.get(key))
  }

  /** Throws the 413 if `text`, which is an item or the start of one, is too large. */
  assertFits(text: string, line: number): void {
    const { maxItemBytes } = this.upload
    if (3 * text.length > maxItemBytes && Buffer.byteLength(text) > maxItemBytes) throw this.tooLarge(line)
  }

  tooLarge(line: number, hint = ''): HttpError {
    return ownError(
      'CONTENT_TOO_LARGE',
      `An item must be at most ${this.upload.maxItemBytes} bytes${hint} (line ${line})`,
    )
  }

  #addBad(issues: readonly Issue[], line: number): void {
    const index = this.count++
    const faults = issues.map((issue) => this.faultOf(issue, index, line))
    this.found.push(new Found(undefined, index, line, 0, faults))
    this.#badItems++
    this.#faults += issues.length
  }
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
  line: number,
  column: string | undefined,
): CodedFault {
  return {
    in: 'body',
    pointer,
    detail: `${detail} (line ${line})`,
    code,
    params,
    line,
    ...(column !== undefined && { column }),
  }
}
