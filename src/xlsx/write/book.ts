import { continuationOf, MAX_COLUMNS, MAX_ROWS } from '../grid.js'
import { putTitle } from './cells.js'
import { indexOf, pathOfSheet, SHEET_END, sheetStart, STYLES } from './parts.js'
import { markup, RowNumber, XmlBytes, type Markup } from './xml-bytes.js'
import { ZipWriter } from './zip.js'

/** So much XML is held, and then compressed at once. */
const BLOCK_BYTES = 2 ** 16
/** Some readers keep the size of an entry in 31 bits. This leaves room for one more row. */
const MAX_SHEET_BYTES = 2 ** 31 - 2 ** 28
/** The least is that of a day. */
const [MIN_WIDTH, MAX_WIDTH, PADDING] = [10, 60, 2]

const [ROW, ROW_END] = [markup('<row r="'), markup('</row>')]

export interface Column {
  readonly title: string
  /** Puts its cell of a row into the book's `xml`, as a `CellWriter` does. */
  readonly put: (row: Record<string, unknown>) => void
  /** How many characters its cells have needed so far. */
  width(): number
}

/** One table as a workbook, in as many worksheets as it takes. */
export class BookWriter {
  /** The rows that have not been compressed yet. */
  readonly xml = new XmlBytes()
  readonly #zip = new ZipWriter()
  readonly #names: string[]
  readonly #number = new RowNumber()
  #columns: readonly Column[] = []
  /** How the cells of each column begin, up to the number of their row. */
  #starts: Markup[] = []
  /** The number of the last row. */
  #row = 1
  /** A worksheet begins with the widths of its columns, so it is begun only when its first block has shown them. */
  #isBegun = false

  constructor(name: string) {
    this.#names = [name]
    this.#zip.addFile('xl/styles.xml', STYLES)
  }

  /** Before the first row. */
  setColumns(columns: readonly Column[]): void {
    if (columns.length > MAX_COLUMNS) throw new RangeError(`A worksheet has at most ${MAX_COLUMNS} columns`)
    this.#columns = columns
    this.#starts = columns.map((_, index) => markup(`<c r="${lettersOf(index)}`))
  }

  /** If this throws for a value, it has added nothing. */
  add(row: Record<string, unknown>): void {
    if (this.#row === MAX_ROWS || (this.#isBegun && this.#zip.entrySize > MAX_SHEET_BYTES)) this.#goOn()
    const { xml } = this
    const before = xml.length
    try {
      this.#putRow(xml, this.#row + 1, (column) => column.put(row))
    } catch (error) {
      xml.length = before
      throw error
    }
    this.#row++
    if (xml.length >= BLOCK_BYTES) this.#zip.write(this.#takeBlock())
  }

  end(): void {
    this.#endSheet()
    for (const [path, xml] of Object.entries(indexOf(this.#names))) this.#zip.addFile(path, xml)
    this.#zip.end()
  }

  /** The bytes that have become ready since the last call. */
  take(): Buffer | '' {
    return this.#zip.take()
  }

  /** Excel needs no addresses, but `read-excel-file` and the streams of `exceljs` do. */
  #putRow(xml: XmlBytes, number: number, putCell: (column: Column) => void): void {
    const columns = this.#columns
    const end = this.#number
    end.set(number)
    xml.put(ROW)
    xml.put(end)
    xml.putAscii('>')
    for (let index = 0; index < columns.length; index++) {
      const before = xml.length
      xml.put(this.#starts[index]!)
      xml.put(end)
      const afterAddress = xml.length
      putCell(columns[index]!)
      if (xml.length === afterAddress) xml.length = before
    }
    xml.put(ROW_END)
  }

  #goOn(): void {
    this.#endSheet()
    this.#names.push(continuationOf(this.#names[0]!, this.#names.length + 1))
    this.#row = 1
  }

  #endSheet(): void {
    this.xml.putAscii(SHEET_END)
    this.#zip.close(this.#takeBlock())
    this.#isBegun = false
  }

  #takeBlock(): Buffer {
    return this.#isBegun ? this.xml.take() : Buffer.concat([this.#beginSheet(), this.xml.take()])
  }

  #beginSheet(): Buffer {
    const widthOf = (column: Column) => Math.min(Math.max(column.width(), column.title.length, MIN_WIDTH), MAX_WIDTH)
    const start = new XmlBytes()
    start.putAscii(sheetStart(this.#columns.map((column) => widthOf(column) + PADDING)))
    this.#putRow(start, 1, ({ title }) => putTitle(title, start))
    this.#zip.open(`xl/${pathOfSheet(this.#names.length - 1)}`)
    this.#isBegun = true
    return start.take()
  }
}

/** `A` for 0, and `AA` for 26. */
function lettersOf(index: number): string {
  return (index >= 26 ? lettersOf(Math.floor(index / 26) - 1) : '') + String.fromCharCode(65 + (index % 26))
}
