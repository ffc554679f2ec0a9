import { ownError } from '../errors/catalog.js'
import type { HttpError, InputProblem } from '../errors/http-error.js'
import { NotJson } from '../gate/body/json-scanner.js'
import { parseJson } from '../gate/body/json.js'
import { Unreadable } from '../gate/limits.js'
import { Issues, MAX_ISSUES, toPointer, type Path } from '../schema/issues.js'
import { Blanks } from './blanks.js'
import type { Upload } from './upload.js'

/** Reads one format from text that may be cut anywhere. It throws `Unreadable` where it cannot go on. */
export interface Reader {
  /** The line of the file that it has got to. */
  readonly line: number
  push(text: string): void
  end(): void
  /** No more is to come, and the file is not whole. Gives up the whole items that it has held back. */
  cut?(): void
}

/** What a reader has found so far: the items up to the first bad one, and from there on the faults. */
export class Findings {
  readonly upload: Upload
  /** Those that have not been taken yet. */
  items: unknown[] = []
  readonly faults: InputProblem[] = []
  /** How many items there have been, good or bad. */
  count = 0
  readonly #blanks = new Blanks()

  constructor(upload: Upload) {
    this.upload = upload
  }

  get isFull(): boolean {
    return this.faults.length >= MAX_ISSUES
  }

  /** @param issues What reading the value has found wrong with it. */
  add(value: unknown, line: number, issues = new Issues()): void {
    if (this.isFull) return
    const item = this.upload.schema.fromValue(value, issues)
    if (!issues.any && this.faults.length === 0) this.items.push(item)
    for (const { pointer, detail } of issues.list) this.#addFault(`#/${this.count}${pointer.slice(1)}`, detail, line)
    this.count++
  }

  addJson(text: string, line: number): void {
    if (this.isFull) return
    let value: unknown
    try {
      value = parseJson(text)
    } catch (error) {
      if (error instanceof NotJson)
        return this.reject(`is not valid JSON: expected ${error.expected}`, line + error.line - 1)
      if (error instanceof Unreadable) return this.reject(error.detail, line, error.path)
      throw error
    }
    this.add(value, line)
  }

  /** For blank rows, with the length of their text. Throws `Unreadable` if there have been too many. */
  skip(rows: number, length = 0): void {
    this.#blanks.add(rows, length, this.count)
  }

  /** For an item that has no value to validate. */
  reject(detail: string, line: number, path: Path = []): void {
    this.#addFault(toPointer([this.count++, ...path]), detail, line)
  }

  /** For a fault of the file, and not of one item. */
  fail({ path, detail }: Unreadable, line: number): void {
    this.#addFault(toPointer(path), detail, line)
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

  #addFault(pointer: string, detail: string, line: number): void {
    if (!this.isFull) this.faults.push({ in: 'body', pointer, detail: `${detail} (line ${line})` })
  }
}
