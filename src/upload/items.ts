import { waitAtMost } from '../core/deadline.js'
import { invalidRequest } from '../core/errors/catalog.js'
import { fault } from '../core/errors/fault.js'
import { Unreadable } from '../core/gate/limits.js'
import { termsOf } from '../tables/read/table.js'
import { TableReader } from '../tables/read/table-reader.js'
import { shownBy } from '../tables/read/typed.js'
import type { Sheet } from '../tables/sheet/sheet.js'
import type { SkippedRow, UploadBody } from './body.js'
import { Findings, type Found } from './findings.js'
import { JsonArrayParser } from './json-array.js'
import { NdjsonParser } from './ndjson.js'
import type { UploadSettings } from './options.js'
import { Reading, type Incoming } from './reading.js'
import { Skipped } from './skipped.js'
import { Untold } from './untold.js'

/** How long an upload that has failed is read on, to list further faults. */
const READ_ON_MS = 1000
/** And how far, in characters and in values. */
const READ_ON_LENGTH = 2 ** 20
const READ_ON_VALUES = 2 ** 18
/** A page ends once this many characters have been read for it. Their values can take twenty times the memory. */
const PAGE_LENGTH = 2 ** 21
/** Or once this many values have been built for it, which may be far more than its text has. */
const PAGE_VALUES = 2 ** 17

const DONE = { done: true, value: undefined } as const

/** The items of one upload, as the route's code takes them. It holds those of one chunk, and reads on when they are gone. */
export class Items {
  /** What the route's code is given. */
  readonly body: UploadBody<unknown>
  readonly #incoming: Incoming
  readonly #findings: Findings
  readonly #reading: Reading
  readonly #skipped: Skipped
  readonly #untold: Untold
  /** The next of the findings. */
  #next = 0
  /** What the route's code was given last, and so may reject. */
  #current: Found | readonly Found[] = []
  /** The page by its items, from its first rejection on. Items that are equal, as numbers can be, come last first. */
  #byItem: Map<unknown, Found[]> | undefined
  #loop: 'ahead' | 'running' | 'over' = 'ahead'

  /** @param sheetOf Is asked at the first read, if the file is a table. */
  constructor(upload: UploadSettings, incoming: Incoming, sheetOf: () => Sheet | undefined) {
    const [findings, skipped] = [new Findings(upload), new Skipped(upload.maxSkipped)]
    this.#incoming = incoming
    this.#findings = findings
    this.#skipped = skipped
    this.#untold = new Untold((cell) => (findings.table?.show ?? shownBy)(cell))
    const reading = new Reading(incoming, upload, {
      forTable: () => new TableReader(termsOf(upload.schema, sheetOf()), findings),
      forJson: (format) => (format === 'json' ? new JsonArrayParser(findings) : new NdjsonParser(findings)),
    })
    this.#reading = reading
    this.body = {
      [Symbol.asyncIterator]: () => this.#oneByOne(),
      pages: (size) => {
        if (!Number.isInteger(size) || size < 1)
          throw new RangeError('body.pages() needs the size of a page, such as 500')
        return { [Symbol.asyncIterator]: () => this.#inPages(size) }
      },
      reject: (item, field, detail) => this.#reject(item, field, detail),
      onSkip: (listener) => this.#listen(listener),
      get faults() {
        return skipped.faults
      },
      get header() {
        return findings.header
      },
      get ignoredColumns() {
        return findings.table?.ignored ?? []
      },
      get ignoredSheets() {
        return reading.ignoredSheets
      },
    }
  }

  /** Reads up to the first good item, or until so many were bad that only the handler can say what is to become of them. */
  async begin(): Promise<void> {
    await this.#ready()
  }

  /** Says whether there is an item to take, once that is known. Rejects if the next thing is a failure. */
  async #ready(): Promise<boolean> {
    const [findings, reading] = [this.#findings, this.#reading]
    while (!this.#isAtHand() && !this.#skipped.isTooMany && reading.state === 'reading') {
      if (this.#untold.isFull && this.#loop === 'ahead') return false
      if (this.#untold.isFull) await this.#untold.tell()
      findings.found = []
      this.#next = 0
      await this.#read()
    }
    if (this.#incoming.stopped) throw this.#incoming.stopped
    if (this.#skipped.isTooMany) {
      findings.hasFailed = true
      await waitAtMost(this.#readOn(), READ_ON_MS)
      throw this.#refusal()
    }
    if (this.#isAtHand()) return true
    if (findings.fatal) throw invalidRequest([findings.fatal])
    if (reading.state === 'broken') throw reading.error
    return false
  }

  async #read(): Promise<void> {
    const reading = this.#reading
    await reading.read()
    if (reading.error instanceof Unreadable) this.#findings.fail(reading.error, reading.place)
  }

  /** Looks for further faults, to list them with the first. */
  async #readOn(): Promise<void> {
    const [findings, reading] = [this.#findings, this.#reading]
    const [length, values] = [reading.length + READ_ON_LENGTH, findings.values + READ_ON_VALUES]
    const mayGoOn = () => !findings.isFull && reading.length < length && findings.values < values
    while (reading.state === 'reading' && mayGoOn()) await this.#read()
  }

  /** Skips the bad items that come next, and says whether a good one may be taken without a read. */
  #isAtHand(): boolean {
    const { found } = this.#findings
    while (!this.#skipped.isTooMany && this.#next < found.length) {
      if (!found[this.#next]!.faults) return true
      this.#skip(found[this.#next++]!)
    }
    return false
  }

  #skip(found: Found): void {
    this.#skipped.addItem(found.faults!)
    if (this.#findings.keepsCells && !this.#skipped.isTooMany) this.#untold.add(found)
  }

  /** The next item, if `ready` need not be asked first. */
  #take(): Found | undefined {
    return !this.#incoming.stopped && this.#isAtHand() ? this.#findings.found[this.#next++] : undefined
  }

  #refusal(): Error {
    const { found, fatal, isFull } = this.#findings
    const further = found.slice(this.#next).flatMap(({ faults }) => faults ?? [])
    return this.#skipped.refusal(fatal ? [...further, fatal] : further, this.#reading.state !== 'reading' && !isFull)
  }

  #listen(listener: (skipped: SkippedRow) => unknown): void {
    if (typeof listener !== 'function') throw new TypeError('body.onSkip() needs a function')
    if (this.#loop !== 'ahead')
      throw new TypeError('body.onSkip() must be called before the loop, or it would miss rows')
    this.#untold.listeners.push(listener)
    this.#skipped.mayBeCut = true
  }

  #claim(): void {
    // A transaction that is tried again would otherwise commit what was left, or nothing.
    if (this.#loop !== 'ahead') throw new TypeError('An upload can be read only once, since it is not kept')
    this.#loop = 'running'
    this.#findings.keepsCells = this.#untold.listeners.length > 0
  }

  /** The loop has ended, in whatever way. */
  async #finish(): Promise<void> {
    this.#loop = 'over'
    try {
      await this.#untold.tell()
    } finally {
      await this.#incoming.close?.()
    }
  }

  /** Not a generator, which would cost several promises for each item. */
  #oneByOne(): AsyncIterator<unknown> {
    let hasBegun = false
    let filling: Promise<boolean> | undefined

    const fill = async (): Promise<boolean> => {
      if (!hasBegun) this.#claim()
      hasBegun = true
      // If this rejects, `filling` stays, so that a further pull does not look like the end.
      let hasMore = false
      try {
        if (await this.#ready()) hasMore = await this.#untold.tell().then(() => true)
      } finally {
        if (!hasMore) await this.#finish()
      }
      filling = undefined
      return hasMore
    }
    const next = (): Promise<IteratorResult<unknown>> => {
      const found = hasBegun && !filling && this.#isAtHand() && !this.#untold.hasAny ? this.#take() : undefined
      if (!found) return (filling ??= fill()).then((hasMore) => (hasMore ? next() : DONE))
      this.#current = found
      return Promise.resolve({ done: false, value: found.item })
    }
    return { next, return: () => this.#finish().then(() => DONE) }
  }

  async *#inPages(size: number): AsyncGenerator<unknown[]> {
    this.#claim()
    try {
      for await (const page of this.#gather(size)) {
        yield this.#handOver(page)
        await this.#untold.tell()
      }
    } finally {
      await this.#finish()
    }
    // A rejection in the last page may have been one too many, and its error caught.
    if (this.#skipped.isTooMany) throw this.#refusal()
  }

  async *#gather(size: number): AsyncGenerator<Found[]> {
    let page: Found[] = []
    let [start, values] = [0, 0]
    try {
      while (await this.#ready()) {
        for (let found = this.#take(); found; found = this.#take()) {
          values += found.values
          if (page.push(found) < size && this.#reading.length - start < PAGE_LENGTH && values < PAGE_VALUES) continue
          yield page
          page = []
          start = this.#reading.length
          values = 0
        }
      }
    } catch (error) {
      if (page.length > 0 && !this.#incoming.stopped) yield page
      throw error
    }
    if (page.length > 0) yield page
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
    const path = field === undefined ? [] : (this.#findings.table?.pathOf(field) ?? [field])
    const rejection = this.#findings.faultOf({ path, ...fault('rejected', detail) }, found)
    if (found.faults) {
      found.faults.push(rejection)
      this.#skipped.addFault(rejection)
    } else {
      found.faults = [rejection]
      this.#skip(found)
    }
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
