import type { Row } from '../../tables/read/row.js'
import type { Bounds } from '../../upload/file-format.js'
import { Archive } from './archive.js'
import type { Book } from './cells.js'
import { contentsOf, type Worksheet } from './contents.js'
import { tooMany } from './faults.js'
import { readerOf } from './part.js'
import { assertZip } from './recognise.js'
import { RowCutter } from './rows.js'
import { Spool } from './spool.js'
import { SharedStrings } from './strings.js'
import { looksOf } from './styles.js'

/**
 * How much XML the worksheets may have beside their values, by the size of the file. The most is room for a whole worksheet
 * of empty rows that have a style. Nothing else would stop more, since the handler sees no item.
 */
const idleRoomOf = (fileSize: number) => Math.min(2 ** 24 + 50 * fileSize, 2 ** 28)
/** Each value makes room for its tags, and for a long formula. */
const ROOM_OF_A_CELL = 512
/** A cell that is far to the right takes a few bytes of XML, and makes all those before it. */
const COST_OF_A_PLACE = 4

const MAX_GLANCED_ROW = 2 ** 22

/** A workbook as the rows of its worksheets. It must be closed, whether it could be opened or not. */
export class Workbook {
  worksheets: readonly Worksheet[] = []
  readonly #bounds: Bounds
  readonly #file = new Spool()
  readonly #strings = new SharedStrings()
  #archive!: Archive
  #book!: Book
  #room = 0

  constructor(bounds: Bounds) {
    this.#bounds = bounds
  }

  async *open(chunks: AsyncIterable<Buffer>): AsyncGenerator<void> {
    await this.#file.fill(chunks)
    await assertZip(this.#file)
    this.#room = idleRoomOf(this.#file.size)
    const archive = (this.#archive = yield* Archive.open(this.#file))
    const { worksheets, styles, strings, ...calendar } = yield* contentsOf(archive)
    this.worksheets = worksheets
    this.#book = { strings: this.#strings, looks: yield* looksOf(archive, styles), ...calendar }
    if (strings !== undefined) yield* this.#strings.load(archive, strings, this.#bounds.closed)
  }

  /** Each batch takes little time to make, and may be empty. */
  async *rowsOf({ path }: Worksheet, linesBefore = 0, limit = this.#bounds.row): AsyncGenerator<Row[]> {
    const cutter = new RowCutter(this.#book, limit, linesBefore)
    let counted = 0
    for await (const xml of readerOf(this.#archive, path, (length) => this.#spend(length))) {
      for (const rows of cutter.batchesIn(xml)) {
        for (const { length, cells } of rows) this.#room += length - COST_OF_A_PLACE * cells.length
        this.#room += ROOM_OF_A_CELL * (cutter.filled - counted)
        counted = cutter.filled
        yield rows
      }
    }
  }

  /** The same for a worksheet that may not be the table's, and so is not held to the size of an item. */
  glanceAt(worksheet: Worksheet): AsyncGenerator<Row[]> {
    const { row } = this.#bounds
    return this.rowsOf(worksheet, 0, { ...row, maxItemBytes: Math.max(row.maxItemBytes, MAX_GLANCED_ROW) })
  }

  close(): Promise<void> {
    this.#strings.close()
    return this.#file.close()
  }

  #spend(length: number): void {
    this.#room -= length
    if (this.#room < 0) throw tooMany('too many empty cells', 'blankBytes', idleRoomOf(this.#file.size))
  }
}
