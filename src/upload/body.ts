import type { Fault } from '../core/errors/fault.js'
import type { InputProblem } from '../core/errors/http-error.js'

/** What is wrong with an item of an upload, and where that stands in the file. */
export interface UploadFault extends InputProblem {
  line: number
}

/** One that headgate has made. An app may list its own beside them, with no code. */
export type CodedFault = RowFault & Fault

/** A fault as an upload gives it. */
export interface RowFault extends UploadFault {
  row: number
}

/** An item that has been left out. */
export interface SkippedRow {
  /** As a spreadsheet numbers it. */
  readonly row: number
  /** As text, in the order of `body.header`. An item of JSON has its own text as its one cell. */
  readonly cells: readonly string[]
  readonly faults: readonly RowFault[]
}

type FieldOf<Item> = Item extends object ? (keyof Item & string) | `${keyof Item & string}.${string}` : never

/** The `ctx.body` of an upload: its items, each validated. It can be read once, one by one or in pages. */
export interface UploadBody<Item> extends AsyncIterable<Item> {
  /** Arrays of `size` items, or of fewer where they take 2 MiB of the file, and at its end. None is empty. */
  pages(size: number): AsyncIterable<Item[]>
  /**
   * Makes a fault of the current item, or of one of the current page. Past `maxSkipped`, it throws the 400.
   *
   * @example
   * if (!(await insert(product))) body.reject(product, 'sku', 'exists already')
   */
  reject<Given extends Item>(item: Given, field: FieldOf<Given> | undefined, detail: string): void
  /**
   * Has `listener` told of each item that is left out, and waits if it gives a promise. Call it before the loop. A full `faults`
   * then stops growing, and ends nothing.
   */
  onSkip(listener: (skipped: SkippedRow) => unknown): void
  /** The faults of the items that have been left out so far, in the order of the file. */
  readonly faults: readonly RowFault[]
  /** The names of a table's columns, as the file spells them. JSON has none. */
  readonly header: readonly string[]
  /** Those that no key took. One that has no name is listed as `(column 3)`, once a row has filled it. */
  readonly ignoredColumns: readonly string[]
  /** The worksheets of a workbook that hold anything, and have not been read. */
  readonly ignoredSheets: readonly string[]
}
