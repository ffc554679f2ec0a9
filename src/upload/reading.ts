import { Pace } from '../core/source/pace.js'
import { CsvParser } from '../tables/csv-in/parser.js'
import type { Place } from '../tables/read/row.js'
import type { RowTaker, Steps } from '../tables/read/taker.js'
import { recognise, type TableFile } from './file-format.js'
import { limitOf } from './findings.js'
import { fileInForm } from './form.js'
import { unsupportedUpload, type FileType, type FormType } from './media-type.js'
import type { UploadSettings } from './options.js'
import type { Parser } from './parser.js'
import { textOf } from './text.js'

/** Where the bytes of a file come from: a request, or what `readRows` was given. */
export interface Incoming {
  readonly type: FileType | FormType
  /** The most that it may have. */
  readonly limit: number
  /** Why no more may be read, once that is so. */
  readonly stopped: unknown
  /** Aborts then, and when it is closed. */
  readonly closed: AbortSignal
  /** They end only if the file was whole. */
  chunks(): AsyncIterable<Buffer>
  /** Is told when its reader has no more need of it. */
  close?(): Promise<unknown>
}

/** What a file is read into. Each is asked once, when the kind of the file is known. */
export interface Destination {
  forTable(): RowTaker
  forJson(format: 'json' | 'ndjson'): Parser
}

/** One file on its way from bytes to its destination, a piece at a time. */
export class Reading {
  state: 'reading' | 'complete' | 'broken' = 'reading'
  /** What broke it. A fault in its content is `Unreadable`. */
  error: unknown
  readonly #steps: AsyncGenerator<void>
  readonly #pace = new Pace()
  /** One of these is set once the format is known, which a form tells only as its file begins. */
  #parser: Parser | undefined
  #file: TableFile | undefined
  #length = 0

  constructor(incoming: Incoming, upload: UploadSettings, destination: Destination) {
    this.#steps = this.#guarded(this.#stepsOf(incoming, upload, destination))
    incoming.closed.addEventListener('abort', () => this.#close(incoming.closed.reason))
  }

  /** Where in the file it has got to, or where it broke. */
  get place(): Partial<Place> {
    return (this.#file ?? this.#parser)?.place ?? {}
  }

  /** How many characters it has had. */
  get length(): number {
    return this.#file?.length ?? this.#length
  }

  get ignoredSheets(): readonly string[] {
    return this.#file?.ignoredSheets ?? []
  }

  /** Takes one step. Never rejects. */
  async read(): Promise<void> {
    // A fast sender has its next chunk ready at once, so waiting for that gives no other request a turn.
    if (this.#pace.isDueAfterWait()) await this.#pace.stepAside()
    await this.#steps.next()
  }

  async *#stepsOf(incoming: Incoming, upload: UploadSettings, destination: Destination): AsyncGenerator<void> {
    const { type } = incoming
    const file =
      'boundary' in type
        ? await fileInForm(incoming.chunks(), type.boundary, upload)
        : { ...type, chunks: incoming.chunks() }
    const { format, charset } = file
    const { reader, chunks } = await recognise(file.chunks, upload.formats)
    if (reader) {
      const bounds = { row: limitOf(upload), maxLength: incoming.limit, closed: incoming.closed }
      this.#file = reader.open(chunks, destination.forTable(), bounds)
      return yield* this.#file.steps()
    }
    if (format === undefined) throw unsupportedUpload(upload)
    if (format === 'json' || format === 'ndjson') {
      const texts = textOf(chunks, { declared: charset, locale: undefined, isSheet: false })
      return yield* this.#parse(texts, destination.forJson(format))
    }
    const taker = destination.forTable()
    const parser = new CsvParser(taker, limitOf(upload), format === 'tsv')
    const encoding = { declared: charset, locale: taker.terms.sheet?.locale, isSheet: true }
    yield* this.#parse(textOf(lookingForNul(chunks, parser), encoding), parser)
  }

  async *#parse(texts: AsyncIterable<string>, parser: Parser): AsyncGenerator<void> {
    this.#parser = parser
    for await (const text of texts) {
      if (this.#pace.isDueAfterWait()) await this.#pace.stepAside()
      this.#length += text.length
      if (text !== '') yield* parser.push(text)
      yield
    }
    yield* parser.end()
  }

  async *#guarded(steps: AsyncIterable<void>): AsyncGenerator<void> {
    try {
      yield* steps
      this.state = 'complete'
    } catch (error) {
      yield* this.#breakOff()
      this.error = error
      this.state = 'broken'
    }
  }

  #close(reason: unknown): void {
    if (this.state !== 'reading') return
    this.error = reason
    this.state = 'broken'
    void this.#steps.return(undefined)
  }

  *#breakOff(): Steps {
    try {
      yield* this.#parser?.cut?.() ?? []
    } catch {
      // What stopped the reading comes first.
    }
  }
}

async function* lookingForNul(chunks: AsyncIterable<Buffer>, parser: CsvParser): AsyncGenerator<Buffer> {
  for await (const chunk of chunks) {
    parser.mayHaveNul ||= chunk.includes(0)
    yield chunk
  }
}
