import { fault } from '../../core/errors/fault.js'
import { tooLarge } from '../../core/gate/body/receive.js'
import { Unreadable } from '../../core/gate/limits.js'
import { hasColumns, listed, NO_HEADER, shown, type Header } from '../../tables/read/header.js'
import { isFilled, type Place, type Row } from '../../tables/read/row.js'
import type { RowTaker } from '../../tables/read/taker.js'
import { quoted, shortened } from '../../tables/sheet/names.js'
import type { Bounds, TableFile } from '../../upload/file-format.js'
import { continuationOf, MAX_ROWS } from '../grid.js'
import type { Worksheet } from './contents.js'
import { headerIn, headOf, rowsAbove, widened } from './head.js'
import { Workbook } from './workbook.js'

/** The search for a worksheet ends once it has looked at this much text. That is the heads of some hundreds. */
const MAX_SEARCH_LENGTH = 2 ** 20

/** A worksheet, with its first rows and the header among them. */
interface Found {
  readonly worksheet: Worksheet
  readonly head: readonly Row[]
  readonly header: Header
}

/** Finds the table in a workbook, and follows it through the worksheets that it takes. */
export class WorkbookTable implements TableFile {
  length = 0
  ignoredSheets: string[] = []
  readonly #chunks: AsyncIterable<Buffer>
  readonly #taker: RowTaker
  readonly #maxLength: number
  readonly #workbook: Workbook
  /** The header, and then the last row that has been read. */
  #last: Place = { line: 1, row: 1 }

  constructor(chunks: AsyncIterable<Buffer>, taker: RowTaker, bounds: Bounds) {
    this.#chunks = chunks
    this.#taker = taker
    this.#maxLength = bounds.maxLength
    this.#workbook = new Workbook(bounds)
  }

  get place(): Place {
    return this.#taker.place ?? this.#last
  }

  async *steps(): AsyncGenerator<void> {
    try {
      yield* this.#workbook.open(this.#chunks)
      const first = yield* this.#choose()
      this.#last = { line: first.header.start + 1, row: first.header.start + 1 }
      this.#taker.check(first.header)
      this.#taker.begin(first.header, rowsAbove(first.head, first.header))
      yield* this.#listOthers(first.worksheet)

      let linesBefore = 0
      for (let found: Found | undefined = first; found; found = yield* this.#sequelOf(found, first)) {
        yield* this.#read(found, first.header.names.length, linesBefore)
        linesBefore = this.#last.line
      }
      yield* this.#taker.release()
    } finally {
      await this.#workbook.close()
    }
  }

  /** The first that has the columns. Where none has, it is the closest, whose header then says what is lacking. */
  async *#choose(): AsyncGenerator<void, Found> {
    const { schema, matcher } = this.#taker.terms
    let best: Found | undefined
    let searched = 0
    for (const worksheet of this.#candidates()) {
      const found = yield* this.#lookInto(worksheet)
      if (found && hasColumns(found.header, schema, matcher)) return found
      if (found && found.header.matches > (best?.header.matches ?? -1)) best = found
      for (const { length } of found?.head ?? []) searched += length
      if (searched > MAX_SEARCH_LENGTH) break
      yield
    }
    if (!best) throw new Unreadable(NO_HEADER)
    return best
  }

  #candidates(): readonly Worksheet[] {
    const [{ worksheets }, wanted] = [this.#workbook, this.#taker.terms.sheet?.name]
    if (wanted === undefined) return worksheets.filter(({ isVisible }) => isVisible)
    const isAlike = ({ name }: Worksheet) => name.trim().toLowerCase() === wanted.trim().toLowerCase()
    const named = worksheets.find(({ name }) => name === wanted) ?? worksheets.find(isAlike)
    if (named) return [named]
    const names = worksheets.map(({ name }) => name)
    const detail = `has no worksheet named ${quoted(wanted)}; rename one of ${listed(names)}`
    throw new Unreadable(fault('missingTab', detail, { name: shortened(wanted), found: shown(names) }))
  }

  async *#lookInto(worksheet: Worksheet): AsyncGenerator<void, Found | undefined> {
    const head = yield* headOf(this.#workbook.glanceAt(worksheet))
    const header = headerIn(head, this.#taker.terms.matcher)
    return header && { worksheet, head, header }
  }

  async *#listOthers(chosen: Worksheet): AsyncGenerator<void> {
    for (const worksheet of this.#workbook.worksheets) {
      if (worksheet === chosen) continue
      if ((yield* headOf(this.#workbook.glanceAt(worksheet), 1)).length > 0) this.ignoredSheets.push(worksheet.name)
      yield
    }
  }

  /** The next worksheet, if this one was full or that is named as its sequel, and it begins with the same header. */
  async *#sequelOf({ worksheet, header }: Found, first: Found): AsyncGenerator<void, Found | undefined> {
    const { worksheets } = this.#workbook
    const place = worksheets.indexOf(worksheet) + 1
    const [next, name] = [
      worksheets[place],
      continuationOf(first.worksheet.name, place - worksheets.indexOf(first.worksheet) + 1),
    ]
    if (!next?.isVisible || (this.#last.row < MAX_ROWS && next.name !== name)) return undefined
    const head = yield* headOf(this.#workbook.glanceAt(next), 1)
    const own = headerIn(head, this.#taker.terms.matcher)
    if (!own || namesOf(own) !== namesOf(header)) {
      // Only its checksum tells another header from a damaged one.
      for await (const _rows of this.#workbook.glanceAt(next)) yield
      return undefined
    }
    this.ignoredSheets = this.ignoredSheets.filter((other) => other !== next.name)
    return { worksheet: next, head, header: own }
  }

  async *#read({ worksheet, header }: Found, width: number, linesBefore: number): AsyncGenerator<void> {
    for await (const batch of this.#workbook.rowsOf(worksheet, linesBefore)) {
      yield* this.#taker.read(this.#below(header, batch, width))
      yield
    }
  }

  /** Each is widened only when its turn has come, since a row of one cell may stand under a wide header. */
  *#below({ start }: Header, rows: readonly Row[], width: number): Generator<Row> {
    for (const row of rows) {
      this.#last = row
      if (row.row <= start + 1) continue
      const missing = Math.max(width - row.cells.length, 0)
      this.length += row.length + missing
      if (this.length > this.#maxLength) throw tooLarge(this.#maxLength)
      yield missing === 0 ? row : { ...row, cells: widened(row.cells, width), length: row.length + missing }
    }
  }
}

function namesOf({ names }: Header): string {
  return JSON.stringify(names.slice(0, names.findLastIndex(isFilled) + 1))
}
