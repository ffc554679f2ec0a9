import { waitAtMost } from '../deadline.js'
import { invalidRequest } from '../errors/catalog.js'
import type { RawRequest } from '../exchange.js'
import { refusalByHeaders } from '../gate/body/receive.js'
import { Unreadable } from '../gate/limits.js'
import { Pace } from '../source/pace.js'
import { ignore } from '../values.js'
import { Findings, type Reader } from './findings.js'
import type { Intake } from './intake.js'
import { readerOf } from './media-type.js'
import { textOf } from './text.js'
import type { Upload, UploadBody } from './upload.js'

/** How far an upload is read past its first fault, to list others with it: in characters, and in time. */
const READ_ON_LENGTH = 2 ** 20
const READ_ON_MS = 1000
/** A page ends once this many characters have been read for it. Their values can take twenty times the memory. */
const PAGE_LENGTH = 2 ** 21

/** The items of one upload. It holds those of one chunk, and reads the next only when they have been taken. */
export class Items {
  /** What the route's code is given. */
  readonly body: UploadBody<unknown> = {
    [Symbol.asyncIterator]: () => this.#oneByOne(),
    pages: (size) => {
      if (!Number.isInteger(size) || size < 1)
        throw new RangeError('body.pages() needs the size of a page, such as 500')
      return { [Symbol.asyncIterator]: () => this.#inPages(size) }
    },
  }
  readonly #intake: Intake
  readonly #findings: Findings
  readonly #reader: Reader
  readonly #text: AsyncGenerator<string>
  readonly #pace = new Pace()
  #state: 'reading' | 'complete' | 'broken' = 'reading'
  /** What broke it, if that was no fault in its content. */
  #error: unknown
  #length = 0
  #isClaimed = false

  /** Throws the 413 or the 415 that the headers call for. */
  constructor(upload: Upload, intake: Intake, request: RawRequest) {
    this.#intake = intake
    this.#findings = new Findings(upload)
    const { reader, charset } = readerOf(request.headers['content-type'], this.#findings)
    const refusal = refusalByHeaders(request, intake.limit)
    if (refusal) throw refusal
    this.#reader = reader
    this.#text = textOf(intake.chunks(), intake.isDecoded ? 'utf-8' : charset)
  }

  /** Resolves when there is an item to take, or none is to come. Rejects if the next thing is a failure. */
  async ready(): Promise<void> {
    const findings = this.#findings
    while (findings.items.length === 0 && findings.faults.length === 0 && this.#state === 'reading') await this.#read()
    if (this.#intake.stopped) throw this.#intake.stopped
    if (findings.items.length > 0) return
    if (findings.faults.length > 0) {
      await waitAtMost(this.#readOn(), READ_ON_MS)
      throw invalidRequest([...findings.faults])
    }
    if (this.#state === 'broken') throw this.#error
  }

  /** Never rejects. */
  async #read(): Promise<void> {
    try {
      // A fast sender has its next chunk ready at once, so waiting for that gives no other request a turn.
      if (this.#pace.isDue()) await this.#pace.stepAside()
      const { done, value } = await this.#text.next()
      if (done) {
        this.#reader.end()
        this.#state = 'complete'
      } else if (value !== '') {
        this.#length += value.length
        this.#reader.push(value)
      }
    } catch (error) {
      this.#state = 'broken'
      this.#break(error)
      this.#text.return(undefined).catch(ignore)
    }
  }

  #break(error: unknown): void {
    try {
      this.#reader.cut?.()
    } catch {
      // What stopped the reading comes first.
    }
    if (error instanceof Unreadable) this.#findings.fail(error, this.#reader.line)
    else this.#error = error
  }

  async #readOn(): Promise<void> {
    const bound = this.#length + READ_ON_LENGTH
    while (this.#state === 'reading' && !this.#findings.isFull && this.#length < bound) await this.#read()
  }

  /** The items of each chunk. They end only if the upload is complete. */
  async *#chunks(): AsyncGenerator<unknown[]> {
    // A transaction that is tried again would otherwise commit what was left, or nothing.
    if (this.#isClaimed) throw new TypeError('An upload can be read only once, since it is not kept')
    this.#isClaimed = true
    for (await this.ready(); this.#findings.items.length > 0; await this.ready()) yield this.#findings.items.splice(0)
  }

  /** Not a generator, which would cost several promises for each item. */
  #oneByOne(): AsyncIterator<unknown> {
    const chunks = this.#chunks()
    let items: unknown[] = []
    let index = 0
    let filling: Promise<boolean> | undefined

    async function fill(): Promise<boolean> {
      // If this rejects, `filling` stays, so that a further pull does not look like the end.
      const { done, value } = await chunks.next()
      filling = undefined
      items = value ?? []
      index = 0
      return !done
    }
    const next = (): Promise<IteratorResult<unknown>> => {
      if (this.#intake.stopped) return Promise.reject(this.#intake.stopped)
      if (index < items.length) return Promise.resolve({ done: false, value: items[index++] })
      return (filling ??= fill()).then((hasMore) => (hasMore ? next() : { done: true, value: undefined }))
    }
    return { next }
  }

  async *#inPages(size: number): AsyncGenerator<unknown[]> {
    let page: unknown[] = []
    let start = 0
    try {
      for await (const items of this.#chunks()) {
        for (const item of items) {
          if (page.push(item) < size && this.#length - start < PAGE_LENGTH) continue
          yield page
          page = []
          start = this.#length
          if (this.#intake.stopped) throw this.#intake.stopped
        }
      }
    } catch (error) {
      if (page.length > 0 && !this.#intake.stopped) yield page
      throw error
    }
    if (page.length > 0) yield page
  }
}
