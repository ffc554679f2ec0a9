import type { RawRequest } from '../core/exchange.js'
import { refusalByHeaders } from '../core/gate/body/receive.js'
import { Unreadable } from '../core/gate/limits.js'
import type { Sheet } from '../tables/sheet/sheet.js'
import { Pace } from '../core/source/pace.js'
import { CsvParser } from '../tables/csv-in/parser.js'
import type { Steps } from '../tables/read/table-reader.js'
import type { Findings, Parser } from './findings.js'
import { fileInForm } from './form.js'
import type { Intake } from './intake.js'
import { JsonArrayParser } from './json-array.js'
import { bodyTypeOf, type FileType, type FormType } from './media-type.js'
import { NdjsonParser } from './ndjson.js'
import { textOf } from './text.js'

/** How far an upload that has failed is read on, in characters and in values. */
const READ_ON_LENGTH = 2 ** 20
const READ_ON_VALUES = 2 ** 18

/** One upload on its way from bytes to findings, a piece at a time. */
export class Reading {
  state: 'reading' | 'complete' | 'broken' = 'reading'
  /** What broke it, if that was no fault in its content. */
  error: unknown
  /** How many characters it has had. */
  length = 0
  readonly #findings: Findings
  readonly #steps: AsyncGenerator<void>
  readonly #pace = new Pace()
  /** Set once the format is known, which a form tells only as its file begins. */
  #parser: Parser | undefined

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
    this.#steps = this.#stepsOf(this.#open(type, intake, sheetOf))
  }

  /** Takes one step. Never rejects. */
  async read(): Promise<void> {
    // A fast sender has its next chunk ready at once, so waiting for that gives no other request a turn.
    if (this.#pace.isDueAfterWait()) await this.#pace.stepAside()
    await this.#steps.next()
  }

  /** Looks for further faults, to list them with the first. */
  async readOn(): Promise<void> {
    const findings = this.#findings
    const [length, values] = [this.length + READ_ON_LENGTH, findings.values + READ_ON_VALUES]
    const mayGoOn = () => !findings.isFull && this.length < length && findings.values < values
    while (this.state === 'reading' && mayGoOn()) await this.read()
  }

  async *#open(type: FileType | FormType, intake: Intake, sheetOf?: () => Sheet | undefined): AsyncGenerator<string> {
    const findings = this.#findings
    const { format, charset, chunks } =
      'boundary' in type
        ? await fileInForm(intake.chunks(), type.boundary, findings.upload)
        : { ...type, chunks: intake.chunks() }
    const isSheet = format === 'csv' || format === 'tsv'
    const sheet = isSheet ? sheetOf?.() : undefined
    if (isSheet) this.#parser = new CsvParser(findings.upload.schema, sheet, findings, format === 'tsv')
    else this.#parser = format === 'json' ? new JsonArrayParser(findings) : new NdjsonParser(findings)
    yield* textOf(chunks, {
      declared: intake.isDecoded ? 'utf-8' : charset,
      codePage: sheet?.locale?.codePage,
      isSheet,
    })
  }

  async *#stepsOf(texts: AsyncIterable<string>): AsyncGenerator<void> {
    try {
      for await (const text of texts) {
        if (this.#pace.isDueAfterWait()) await this.#pace.stepAside()
        this.length += text.length
        if (text !== '') yield* this.#parser!.push(text)
        yield
      }
      yield* this.#parser!.end()
      this.state = 'complete'
    } catch (error) {
      yield* this.#breakOff(error)
      this.state = 'broken'
    }
  }

  *#breakOff(error: unknown): Steps {
    try {
      yield* this.#parser?.cut?.() ?? []
    } catch {
      // What stopped the reading comes first.
    }
    if (error instanceof Unreadable) this.#findings.fail(error, this.#parser?.line ?? 1)
    else this.error = error
  }
}
