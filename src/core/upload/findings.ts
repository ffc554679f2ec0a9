import { ownError } from '../errors/catalog.js'
import type { HttpError } from '../errors/http-error.js'
import { keysIn } from '../errors/pointer.js'
import { NotJson } from '../gate/body/json-scanner.js'
import { parseJson } from '../gate/body/json.js'
import { Unreadable } from '../gate/limits.js'
import { Issues, MAX_ISSUES, toPointer, type Issue, type Path } from '../schema/issues.js'
import { Blanks } from './blanks.js'
import type { Upload, UploadFault } from './upload.js'

/** Reads one format from text that may be cut anywhere. It throws `Unreadable` where it cannot go on. */
export interface Reader {
  /** The line of the file that it has got to. */
  readonly line: number
  push(text: string): void
  end(): void
  /** No more is to come, and the file is not whole. Gives up the whole items that it has held back. */
  cut?(): void
}

/** An item of the file, and its place there. */
export interface Found {
  readonly item: unknown
  readonly index: number
  readonly line: number
  /** Set if it is bad, or has been rejected. */
  faults: UploadFault[] | undefined
}

/** What makes a file unreadable from one of its columns on. */
export class UnreadableColumn extends Unreadable {
  readonly column: string

  constructor(detail: string, column: string) {
    super(detail)
    this.column = column
  }
}

/** What a reader has found so far: its items, good and bad, and perhaps a fault that has stopped it. */
export class Findings {
  readonly upload: Upload
  /** Those that have not been taken yet. */
  found: Found[] = []
  /** A fault of the file, and not of one item. Nothing follows it. */
  fatal: UploadFault | undefined
  /** How many items there have been, good or bad. */
  count = 0
  /** For CSV: the header of each key as the file spells it, and the headers that no key took. */
  headers: ReadonlyMap<string, string> | undefined
  ignoredColumns: readonly string[] = []
  /** Set once too much has been left out, which rejections and the size of the faults count towards too. */
  hasFailed = false
  readonly #blanks = new Blanks()
  #badItems = 0
  #faults = 0

  constructor(upload: Upload) {
    this.upload = upload
  }

  /** Whether the upload is bound to fail, with more faults than are listed. No further item is looked at. */
  get isFull(): boolean {
    return (this.hasFailed || this.#badItems > this.upload.maxSkipped) && this.#faults > MAX_ISSUES
  }

  /** @param issues What reading the value has found wrong with it. */
  add(value: unknown, line: number, issues = new Issues()): void {
    if (this.isFull) return
    const item = this.upload.schema.fromValue(value, issues)
    if (issues.any) this.#addBad(issues.list, line)
    else this.found.push({ item, index: this.count++, line, faults: undefined })
  }

  /** @param isUnended Whether the file ends with it, and not with a line end. */
  addJson(text: string, line: number, isUnended = false): void {
    if (this.isFull) return
    let value: unknown
    try {
      value = parseJson(text)
    } catch (error) {
      if (error instanceof NotJson && isUnended) this.assertNotSkipped()
      if (error instanceof NotJson)
        return this.reject(`is not valid JSON: expected ${error.expected}`, line + error.line - 1)
      if (error instanceof Unreadable) return this.reject(error.detail, line, error.path)
      throw error
    }
    this.add(value, line)
  }

  /** For a last line that is bad and has no line end. It may be the stump of a file, which must not be skipped. */
  assertNotSkipped(): void {
    if (this.upload.maxSkipped > 0)
      throw new Unreadable(
        'ends in the middle of an item, so it may have been cut short; if that line is a note, remove it',
      )
  }

  /** For blank rows, with the length of their text. Throws `Unreadable` if there have been too many. */
  skip(rows: number, length = 0): void {
    this.#blanks.add(rows, length, this.count)
  }

  /** For an item that has no value to validate. */
  reject(detail: string, line: number, path: Path = []): void {
    if (!this.isFull) this.#addBad([{ pointer: toPointer(path), detail }], line)
  }

  fail(error: Unreadable, line: number): void {
    const column = error instanceof UnreadableColumn ? error.column : undefined
    this.fatal = faultAt(toPointer(error.path), error.detail, line, column)
  }

  /** @param issue Its pointer begins at the item. */
  faultOf({ pointer, detail }: Issue, index: number, line: number): UploadFault {
    const [key] = keysIn(pointer)
    return faultAt(`#/${index}${pointer.slice(1)}`, detail, line, key === undefined ? key : this.headers?.get(key))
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
    this.found.push({ item: undefined, index, line, faults: issues.map((issue) => this.faultOf(issue, index, line)) })
    this.#badItems++
    this.#faults += issues.length
  }
}

function faultAt(pointer: string, detail: string, line: number, column: string | undefined): UploadFault {
  return { in: 'body', pointer, detail: `${detail} (line ${line})`, line, ...(column !== undefined && { column }) }
}
