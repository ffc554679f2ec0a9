import type { Encoder, Format } from '../../core/formats/format.js'
import type { ItemInfo } from '../../core/output/output-schema.js'
import type { PrepareWriter } from '../../core/request/stream-answer.js'
import type { Sheet, SheetOf } from './sheet.js'

/** A format that may write a table for a customer's spreadsheet. */
export interface TableFormat extends Format {
  /** Set by `csv()` and `xlsx()`, whose `encoder` is given the route's `sheet`. */
  readonly takesSheet?: boolean
  encoder(items: ItemInfo, sheet?: Sheet): Encoder
}

export function takesSheet(format: TableFormat): boolean {
  return Boolean(format.takesSheet)
}

/** Has the encoder of such a format given the sheet of its request. */
export function passingSheet(sheetOf: SheetOf): PrepareWriter {
  return (writer, { request, work }) => {
    const format: TableFormat = writer.format
    if (!takesSheet(format)) return
    const sheet = sheetOf(work.ctx)
    // An encoder throws for a name or a list of columns that it cannot write, and that must be a 400 before the source starts.
    const made = sheet?.columns || sheet?.name !== undefined ? [format.encoder(request.endpoint.route.item, sheet)] : []
    writer.makeEncoder = (items) => made.pop() ?? format.encoder(items, sheet)
  }
}
