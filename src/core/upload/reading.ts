import type { RawRequest } from '../exchange.js'
import { refusalByHeaders } from '../gate/body/receive.js'
import { Unreadable } from '../gate/limits.js'
import type { Sheet } from '../sheet/sheet.js'
import { Pace } from '../source/pace.js'
import { ignore } from '../values.js'
import { CsvReader } from './csv/reader.js'
import type { Findings, Reader } from './findings.js'
import { fileInForm } from './form.js'
import type { Intake } from './intake.js'
import { JsonArrayReader } from './json-array.js'
import { bodyTypeOf, type FileType, type FormType } from './media-type.js'
import { NdjsonReader } from './ndjson.js'
import { textOf } from './text.js'

/** How far an upload that has failed is read on, in characters. */
const READ_ON_LENGTH = 2 ** 20

/** One upload on its way from bytes to findings, a piece at a time. */
export class Reading {
  state: 'reading' | 'complete' | 'broken' = 'reading'
  /** What broke it, if that was no fault in its content. */
  error: unknown
  /** How many characters it has had. */
  length = 0
  readonly #findings: Findings
  readonly #text: AsyncGenerator<string>
  readonly #pace = new Pace()
  /** Set once the format is known, which a form tells only as its file begins. */
  #reader: Reader | undefined

  /** Throws the 413 or the 415 that the headers call for. */
  constructor(findings: Findings, intake: Intake, request: RawRequest, sheetOf?: () => Sheet | undefined) {
    const type = bodyTypeOf(request.headers['content-type'], findings.upload)
    const refusal = refusalByHeaders(request, intake.limit)
    if (refusal) throw refusal
    if ('boundary' in type && intake.isDecoded) {
      throw new TypeError(
        "The app's own parser, such as multer, has read this upload's form; mount it on other paths only",
      )
    }
    this.#findings = findings
    this.#text = this.#open(type, intake, sheetOf)
  }

  /** Never rejects. */
  async read(): Promise<void> {
    try {
      // A fast sender has its next chunk ready at once, so waiting for that gives no other request a turn.
      if (this.#pace.isDue()) await this.#pace.stepAside()
      const { done, value } = await this.#text.next()
      if (done) {
        this.#reader!.end()
        this.state = 'complete'
      } else if (value !== '') {
        this.length += value.length
        this.#reader!.push(value)
      }
    } catch (error) {
      this.state = 'broken'
      this.#break(error)
      this.#text.return(undefined).catch(ignore)
    }
  }

  /** Looks for further faults, to list them with the first. */
  async readOn(): Promise<void> {
    const bound = this.length + READ_ON_LENGTH
    while (this.state === 'reading' && !this.#findings.isFull && this.length < bound) await this.read()
  }

  async *#open(type: FileType | FormType, intake: Intake, sheetOf?: () => Sheet | undefined): AsyncGenerator<string> {
    const findings = this.#findings
    const { format, charset, chunks } =
      'boundary' in type
        ? await fileInForm(intake.chunks(), type.boundary, findings.upload)
        : { ...type, chunks: intake.chunks() }
    const isSheet = format === 'csv' || format === 'tsv'
    const sheet = isSheet ? sheetOf?.() : undefined
    if (isSheet) this.#reader = new CsvReader(findings, format === 'tsv', sheet)
    else this.#reader = format === 'json' ? new JsonArrayReader(findings) : new NdjsonReader(findings)
    yield* textOf(chunks, {
      declared: intake.isDecoded ? 'utf-8' : charset,
      codePage: sheet?.locale?.codePage,
      isSheet,
    })
  }

  #break(error: unknown): void {
    try {
      this.#reader?.cut?.()
    } catch {
      // What stopped the reading comes first.
    }
    if (error instanceof Unreadable) this.#findings.fail(error, this.#reader?.line ?? 1)
    else this.error = error
  }
}
