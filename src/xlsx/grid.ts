import { DAY_MS } from '../core/deadline.js'

/** What the writer and the reader must agree on. */

export const MAX_ROWS = 1_048_576
export const MAX_COLUMNS = 16_384
export const MAX_NAME_LENGTH = 31

/** A cell counts days from this one. */
export const EPOCH = Date.UTC(1899, 11, 30)
/** Excel has a 29 February 1900 and LibreOffice has none, so they count alike only from here on. */
export const FIRST_SURE_DAY = EPOCH + 61 * DAY_MS

/** The name of a table's second worksheet, and so on. `Orders (2)` would not do, since that is how Excel names a copy. */
export function continuationOf(name: string, number: number): string {
  const suffix = ` (continued ${number})`
  return name.slice(0, MAX_NAME_LENGTH - suffix.length).replace(/[\ud800-\udbff]$/, '') + suffix
}
