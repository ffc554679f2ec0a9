import type { Fault } from '../core/errors/fault.js'
import type { InputProblem } from '../core/errors/http-error.js'

/** What is wrong with an item of an upload, and where that stands in the file. */
export interface UploadFault extends InputProblem {
  line: number
}

/** One that headgate has made. An app may list its own beside them, with no code. */
export type CodedFault = UploadFault & Fault

type FieldOf<Item> = Item extends object ? keyof Item & string : never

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
  /** The faults of the items that have been left out so far, in the order of the file. */
  readonly faults: readonly UploadFault[]
  /** The columns of a CSV file that no key took, as the file spells them. */
  readonly ignoredColumns: readonly string[]
}
