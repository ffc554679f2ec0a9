import { fault, type FaultParams } from '../../core/errors/fault.js'
import { Unreadable } from '../../core/gate/limits.js'

const SAVE_AGAIN = 'open it in a spreadsheet, and save it again'

/** @param what As in "it has …". */
export function broken(what: string): Unreadable {
  return new Unreadable(
    fault('syntax', `is a damaged workbook, since it has ${what}; ${SAVE_AGAIN}`, { of: 'workbook' }),
  )
}

export function cutShort(): Unreadable {
  return new Unreadable(fault('truncated', 'is not a whole workbook, so it may have been cut short; send it again'))
}

export function tooMany(what: string, of: FaultParams['tooMany']['of'], limit: number): Unreadable {
  return new Unreadable(
    fault('tooMany', `has ${what}; copy its table into a new workbook, or save it as CSV`, { of, limit }),
  )
}

const OTHER_KINDS = {
  xls: 'is an Excel 97 workbook, or another old Office file; save it as .xlsx',
  xlsb: 'is a binary workbook; save it as .xlsx',
  ods: 'is an OpenDocument file; save it as .xlsx',
  encrypted: 'has a password; remove that, and save it again',
  zip: 'is a ZIP file that is no workbook; unpack it, or export its table as .xlsx or CSV',
}

export function otherKind(type: keyof typeof OTHER_KINDS): Unreadable {
  return new Unreadable(fault('fileType', OTHER_KINDS[type], { type }))
}
