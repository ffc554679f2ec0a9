import { waitAtMost } from '../core/deadline.js'
import { invalidRequest } from '../core/errors/catalog.js'
import { fault } from '../core/errors/fault.js'
import type { RawRequest } from '../core/exchange.js'
import { toPointer } from '../core/schema/issues.js'
import type { Sheet } from '../tables/sheet/sheet.js'
import { Findings, type Found } from './findings.js'
import type { Intake } from './intake.js'
import { Reading } from './reading.js'
import { Skipped } from './skipped.js'
import type { UploadSettings } from './options.js'
import type { UploadBody } from './body.js'

/** How long an upload that has failed is read on, to list further faults. */
const READ_ON_MS = 1000
/** A page ends once this many characters have been read for it. Their values can take twenty times the memory. */
const PAGE_LENGTH = 2 ** 21
/** Or once this many values have been built for it, which may be far more than its text has. */
const PAGE_VALUES = 2 ** 17

/** The items of one upload, as the route's code takes them. It holds those of one chunk, and reads on when they are gone. */
export class Items {
  /** What the route's code is given. */
  readonly body: UploadBody<unknown>
  readonly #intake: Intake
  readonly #findings: Findings
  readonly #reading: Reading
  readonly #skipped: Skipped
  /** The next of the findings. */
  #next = 0
  /** What the route's code was given last, and so may reject. */
  #current: Found | readonly Found[] = []
  /** The page by its items, from its first rejection on. Items that are equal, as numbers can be, come last first. */
  #byItem: Map<unknown, Found[]> | undefined
  #isClaimed = false

  /**
   * Throws the 413 or the 415 that the headers call for.
   *
   * @param sheetOf Is asked at the first read, if the file is CSV.
   */
  constructor(upload: UploadSettings, intake: Intake, request: RawRequest, sheetOf?: () => Sheet | undefined) {
    const [findings, skipped] = [new Findings(upload), new Skipped(upload.maxSkipped)]
    this.#intake = intake
    this.#findings = findings
    this.#reading = new Reading(findings, intake, request, sheetOf)
    this.#skipped = skipped
    this.body = {
      [Symbol.asyncIterator]: () => this.#oneByOne(),
      pages: (size) => {
        if (!Number.isInteger(size) || size < 1)
          throw new RangeError('body.pages() needs the size of a page, such as 500')
        return { [Symbol.asyncIterator]: () => this.#inPages(size) }
      },
      reject: (item, field, detail) => this.#reject(item, field, detail),
      get faults() {
        return skipped.faults
      },
      get ignoredColumns() {
        return findings.ignoredColumns
      },
    }
  }

  /** Says whether there is an item to take, once that is known. Rejects if the next thing is a failure. */
  async ready(): Promise<boolean> {
    const [findings, reading] = [this.#findings, this.#reading]
    while (!this.#isAtHand() && !this.#skipped.isTooMany && reading.state === 'reading') {
      findings.found = []
      this.#next = 0
      await reading.read()
    }
    if (this.#intake.stopped) throw this.#intake.stopped
    if (this.#skipped.isTooMany) {
      findings.hasFailed = true
      await waitAtMost(reading.readOn(), READ_ON_MS)
      throw this.#refusal()
    }
    if (this.#isAtHand()) return true
    if (findings.fatal) throw invalidRequest([findings.fatal])
    if (reading.state === 'broken') throw reading.error
    return false
  }

  /** Skips the bad items that come next, and says whether a good one may be taken without a read. */
  #isAtHand(): boolean {
    const { found } = this.#findings
    while (!this.#skipped.isTooMany && this.#next < found.length) {
      const { faults } = found[this.#next]!
      if (!faults) return true
      this.#skipped.addItem(faults)
      this.#next++
    }
    return false
  }

  /** The next item, if `ready` need not be asked first. */
  #take(): Found | undefined {
    return !this.#intake.stopped && this.#isAtHand() ? this.#findings.found[this.#next++] : undefined
  }

  #refusal(): Error {
    const { found, fatal, isFull } = this.#findings
    const further = found.slice(this.#next).flatMap(({ faults }) => faults ?? [])
    return this.#skipped.refusal(fatal ? [...further, fatal] : further, this.#reading.state !== 'reading' && !isFull)
  }

  #claim(): void {
    // A transaction that is tried again would otherwise commit what was left, or nothing.
    if (this.#isClaimed) throw new TypeError('An upload can be read only once, since it is not kept')
    this.#isClaimed = true
  }

  /** Not a generator, which would cost several promises for each item. */
  #oneByOne(): AsyncIterator<unknown> {
    let hasBegun = false
    let filling: Promise<boolean> | undefined

    const fill = async (): Promise<boolean> => {
      if (!hasBegun) this.#claim()
      hasBegun = true
      // If this rejects, `filling` stays, so that a further pull does not look like the end.
      const hasMore = await this.ready()
      filling = undefined
      return hasMore
    }
    const next = (): Promise<IteratorResult<unknown>> => {
      const found = hasBegun && !filling ? this.#take() : undefined
      if (!found) return (filling ??= fill()).then((hasMore) => (hasMore ? next() : { done: true, value: undefined }))
      this.#current = found
      return Promise.resolve({ done: false, value: found.item })
    }
    return { next }
  }

  async *#inPages(size: number): AsyncGenerator<unknown[]> {
    this.#claim()
    let page: Found[] = []
    let [start, values] = [0, 0]
    try {
      while (await this.ready()) {
        for (let found = this.#take(); found; found = this.#take()) {
          values += found.values
          if (page.push(found) < size && this.#reading.length - start < PAGE_LENGTH && values < PAGE_VALUES) continue
          yield this.#handOver(page)
          page = []
          start = this.#reading.length
          values = 0
        }
      }
    } catch (error) {
      if (page.length > 0 && !this.#intake.stopped) yield this.#handOver(page)
      throw error
    }
    if (page.length > 0) yield this.#handOver(page)
    // A rejection in the last page may have been one too many, and its error caught.
    if (this.#skipped.isTooMany) throw this.#refusal()
  }

  #handOver(page: readonly Found[]): unknown[] {
    this.#current = page
    this.#byItem = undefined
    return page.map(({ item }) => item)
  }

  #reject(item: unknown, field: string | undefined, detail: string): void {
    if (typeof detail !== 'string') throw new TypeError('body.reject() needs an item, a field or undefined, and a text')
    const found = this.#find(item)
    if (!found) throw new TypeError('body.reject() needs the current item or one of the current page, and not a copy')
    const issue = { pointer: toPointer(field === undefined ? [] : [field]), ...fault('rejected', detail) }
    const rejection = this.#findings.faultOf(issue, found.index, found.line)
    if (found.faults) this.#skipped.addFault(rejection)
    else this.#skipped.addItem((found.faults = [rejection]))
    if (this.#skipped.isTooMany) throw this.#refusal()
  }

  #find(item: unknown): Found | undefined {
    const current = this.#current
    if ('item' in current) return current.item === item ? current : undefined
    if (!this.#byItem) {
      this.#byItem = new Map()
      for (const found of current.toReversed()) {
        if (!this.#byItem.get(found.item)?.push(found)) this.#byItem.set(found.item, [found])
      }
    }
    const equals = this.#byItem.get(item)
    return equals && equals.length > 1 ? equals.pop() : equals?.[0]
  }
}
