import type { Encoder, Format } from '../../core/formats/format.js'
import type { ItemInfo } from '../../core/output/output-schema.js'
import type { PrepareWriter } from '../../core/request/stream-answer.js'
import type { Sheet, SheetOf } from './sheet.js'

/** A format that may write a table for a customer's spreadsheet. */
export interface TableFormat extends Format {
  /** Set by `csv()`, whose `encoder` is given the route's `sheet`. */
  readonly takesSheet?: boolean
  encoder(items: ItemInfo, sheet?: Sheet): Encoder
}

export function takesSheet(format: TableFormat): boolean {
  return Boolean(format.takesSheet)
}

/** Has the encoder of such a format given the sheet of its request. */
export function passingSheet(sheetOf: SheetOf): PrepareWriter {
  return (writer, { work }) => {
    const format: TableFormat = writer.format
    if (!takesSheet(format)) return
    const sheet = sheetOf(work.ctx)
    writer.makeEncoder = (items) => format.encoder(items, sheet)
  }
}
