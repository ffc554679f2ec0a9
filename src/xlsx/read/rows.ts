import { MAX_KEYS } from '../../core/gate/limits.js'
import { isBad, type Cell, type Row } from '../../tables/read/row.js'
import type { RowLimit } from '../../tables/read/taker.js'
import { MAX_COLUMNS, MAX_ROWS } from '../grid.js'
import { toCell, UNCALCULATED, type Book } from './cells.js'
import { broken, tooMany } from './faults.js'
import { isTextOfString } from './strings.js'
import { MAX_TOKEN_LENGTH, tooLong, type XmlReader } from './xml.js'

/** A batch ends at this length, since a few bytes of XML can name a long string, or a far column. */
const BATCH_LENGTH = 2 ** 15
/** What a number or a day counts as. */
const TYPED_LENGTH = 8

/** Nearly every cell is written so. It has its column, style and type, and a value, perhaps of a formula, or a text. */
const PLAIN_CELL =
  /<c r="([A-Z]{1,3})\d{1,7}"(?: s="(\d{1,6})")?(?: t="(\w{1,9})")?(?:\/>|>(?:<f[^<]*(?:<\/f>)?)?<v>([^<&\s]+)<\/v><\/c>|><is><t>([^<&\r]*)<\/t><\/is><\/c>)/y

/** The cell whose elements are being read. */
interface OpenCell {
  readonly column: number
  readonly type: string | undefined
  readonly style: string | undefined
  value: string | undefined
  text: string | undefined
  hasFormula: boolean
}

/** Cuts the XML of one worksheet into its rows. Those with nothing in them are left out. */
export class RowCutter {
  /** The number of the row at hand. */
  row = 0
  /** How many cells have had something in them. */
  filled = 0
  readonly #book: Book
  readonly #limit: RowLimit
  readonly #linesBefore: number
  #cells: Cell[] | undefined
  #length = 0
  #column = -1
  #cell: OpenCell | undefined

  /** @param linesBefore Those of the table's earlier worksheets. */
  constructor(book: Book, limit: RowLimit, linesBefore: number) {
    this.#book = book
    this.#limit = limit
    this.#linesBefore = linesBefore
  }

  /** Gives at least one batch, which may be empty. */
  *batchesIn(xml: XmlReader): Generator<Row[]> {
    let [batch, length]: [Row[], number] = [[], 0]
    for (let row = this.#nextRow(xml); row; row = this.#nextRow(xml)) {
      batch.push(row)
      length += row.length
      if (length < BATCH_LENGTH) continue
      yield batch
      batch = []
      length = 0
    }
    yield batch
  }

  #nextRow(xml: XmlReader): Row | undefined {
    for (;;) {
      if (this.#cells && !this.#cell) this.#takePlainCells(xml)
      const token = xml.next()
      if (token === undefined) return undefined
      if (token === 'open') this.#open(xml)
      else if (token === 'text') this.#addText(xml)
      else if (xml.name === 'c' && this.#cell) this.#closeCell(this.#cell)
      else if (xml.name === 'row' && this.#cells) {
        const [cells, { row }] = [this.#cells, this]
        this.#cells = undefined
        if (cells.length > 0) return { cells, line: this.#linesBefore + row, row, length: this.#length + cells.length }
      }
    }
  }

  #takePlainCells(xml: XmlReader): void {
    for (let found = xml.take(PLAIN_CELL); found; found = xml.take(PLAIN_CELL)) {
      const column = this.#moveTo(found[1])
      const type = found[5] === undefined ? found[3] : 'inlineStr'
      this.#put(column, toCell(found[4] ?? found[5] ?? '', type, found[2], this.#book))
    }
  }

  #open(xml: XmlReader): void {
    const [{ name }, cell] = [xml, this.#cell]
    if (name === 'row' && xml.isWithin('sheetData')) return this.#openRow(xml.attribute('r'))
    if (name === 'c' && xml.isWithin('sheetData')) {
      if (cell || !this.#cells) throw broken('a cell that is out of place')
      const column = this.#moveTo(xml.attribute('r'))
      this.#cell = {
        column,
        type: xml.attribute('t'),
        style: xml.attribute('s'),
        value: undefined,
        text: undefined,
        hasFormula: false,
      }
    } else if (cell && name === 'f') cell.hasFormula = true
    else if (cell && name === 'v') cell.value ??= ''
    else if (cell && name === 'is') cell.text ??= ''
  }

  #openRow(number: string | undefined): void {
    const row = number === undefined ? this.row + 1 : Number(number)
    if (this.#cells || !Number.isInteger(row) || row <= this.row) throw broken('a row that is out of place')
    if (row > MAX_ROWS) throw tooMany(`more than ${MAX_ROWS} rows in a worksheet`, 'rows', MAX_ROWS)
    this.row = row
    this.#cells = []
    this.#length = 0
    this.#column = -1
  }

  /** @param address Such as `AB12`. A cell that has none follows the one before. */
  #moveTo(address = ''): number {
    let number = 0
    for (let index = 0; index < address.length; index++) {
      const letter = (address.charCodeAt(index) | 0x20) - 0x60
      if (letter >= 1 && letter <= 26) number = 26 * number + letter
    }
    this.#column = number === 0 ? this.#column + 1 : number - 1
    if (this.#column >= MAX_COLUMNS) throw broken('a cell that is out of place')
    return this.#column
  }

  #addText(xml: XmlReader): void {
    const cell = this.#cell
    if (!cell) return
    if (xml.parent === 'v') cell.value += xml.text()
    else if (cell.text !== undefined && isTextOfString(xml)) cell.text += xml.text()
    if ((cell.value?.length ?? 0) + (cell.text?.length ?? 0) > MAX_TOKEN_LENGTH) throw tooLong()
  }

  #closeCell({ column, type, style, value, text, hasFormula }: OpenCell): void {
    this.#cell = undefined
    // Only text can be a result that is empty.
    const hasResult = text !== undefined || (value !== undefined && (value.trim() !== '' || type === 'str'))
    if (hasFormula && !hasResult) return this.#put(column, UNCALCULATED)
    this.#put(column, toCell(text ?? value ?? '', text === undefined ? type : 'inlineStr', style, this.#book))
  }

  #put(place: number, cell: Cell): void {
    if (cell === '') return
    const cells = this.#cells!
    // No column so far out is read, so the gaps there need not be filled.
    const column = place < MAX_KEYS ? place : Math.max(cells.length, MAX_KEYS)
    while (cells.length < column) cells.push('')
    if (column < cells.length && cells[column] !== '') throw broken('two cells in one place')
    cells[column] = cell
    this.filled++
    this.#length += lengthOf(cell)
    if (this.#length > this.#limit.maxItemBytes) throw this.#limit.tooLarge(this.#linesBefore + this.row)
  }
}

function lengthOf(cell: Cell): number {
  if (typeof cell === 'string') return cell.length
  return isBad(cell) ? cell.text.length : TYPED_LENGTH
}
