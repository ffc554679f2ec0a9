import { Pace } from '../core/source/pace.js'
import { CsvParser } from '../tables/csv-in/parser.js'
import type { Place } from '../tables/read/row.js'
import type { RowTaker, Steps } from '../tables/read/taker.js'
import { limitOf } from './findings.js'
import { fileInForm } from './form.js'
import type { FileType, FormType } from './media-type.js'
import type { UploadSettings } from './options.js'
import type { Parser } from './parser.js'
import { textOf } from './text.js'

/** Where the bytes of a file come from: a request, or what `readRows` was given. */
export interface Incoming {
  readonly type: FileType | FormType
  /** Why no more may be read, once that is so. */
  readonly stopped: unknown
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
  /** How many characters it has had. */
  length = 0
  readonly #steps: AsyncGenerator<void>
  readonly #pace = new Pace()
  /** Set once the format is known, which a form tells only as its file begins. */
  #parser: Parser | undefined

  constructor(incoming: Incoming, upload: UploadSettings, destination: Destination) {
    this.#steps = this.#stepsOf(this.#open(incoming, upload, destination))
  }

  /** Where in the file it has got to, or where it broke. */
  get place(): Partial<Place> {
    return this.#parser?.place ?? {}
  }

  /** Takes one step. Never rejects. */
  async read(): Promise<void> {
    // A fast sender has its next chunk ready at once, so waiting for that gives no other request a turn.
    if (this.#pace.isDueAfterWait()) await this.#pace.stepAside()
    await this.#steps.next()
  }

  async *#open(incoming: Incoming, upload: UploadSettings, destination: Destination): AsyncGenerator<string> {
    const { type } = incoming
    const { format, charset, chunks } =
      'boundary' in type
        ? await fileInForm(incoming.chunks(), type.boundary, upload)
        : { ...type, chunks: incoming.chunks() }
    if (format === 'json' || format === 'ndjson') {
      this.#parser = destination.forJson(format)
      return yield* textOf(chunks, { declared: charset, locale: undefined, isSheet: false })
    }
    const taker = destination.forTable()
    const parser = (this.#parser = new CsvParser(taker, limitOf(upload), format === 'tsv'))
    yield* textOf(lookingForNul(chunks, parser), {
      declared: charset,
      locale: taker.terms.sheet?.locale,
      isSheet: true,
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
      yield* this.#breakOff()
      this.error = error
      this.state = 'broken'
    }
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
