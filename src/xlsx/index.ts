import type { Format } from '../assembly/formats.js'
import type { FileFormat } from '../upload/file-format.js'
import { isOfficeFile } from './read/recognise.js'
import { WorkbookTable } from './read/workbook-table.js'
import { workbookEncoder } from './write/encoder.js'

/**
 * Excel's workbooks, for the `formats` of a route, or of `upload()`, `readRows()` and `previewRows()`.
 *
 * @example
 * route({ method: 'GET', path: '/orders', item: Order, formats: [xlsx(), 'csv'], sheet, stream })
 * route({ method: 'POST', path: '/orders', body: upload(Order, { formats: [xlsx()] }), sheet, handler })
 */
export function xlsx(): Format & FileFormat {
  if (arguments.length > 0) throw new TypeError("xlsx() has no options; give them in the route's sheet")
  return {
    name: 'xlsx',
    mediaTypes: ['application/vnd.openxmlformats-officedocument.spreadsheetml.sheet'],
    takesSheet: true,
    isCompressed: true,
    encoder: workbookEncoder,
    '~reader': { recognises: isOfficeFile, open: (chunks, taker, bounds) => new WorkbookTable(chunks, taker, bounds) },
  }
}
