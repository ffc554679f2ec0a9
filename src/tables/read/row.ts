import { fault } from '../../core/errors/fault.js'
import { Unreadable } from '../../core/gate/limits.js'

/** What a table is read from, whatever kind of file has held it. */

/** A day or a time as a clock showed it, in milliseconds, counted as if it were UTC. It says nothing of its zone. */
export interface WallTime {
  readonly wallTime: number
  /** Set if its cell shows only the day. */
  readonly isShownAsDay?: boolean
}

/** How a cell shows its number, as far as that bears on its meaning. */
export interface NumberStyle {
  /** The fewest digits before the point and after it, as `00000` and `0.00` ask for. */
  readonly digits: number
  readonly decimals: number
  readonly isPercent: boolean
}

export interface StyledNumber {
  readonly number: number
  readonly style: NumberStyle
  /** Its digits, if the file has more than a number can hold. */
  readonly exact?: string
}

/** A cell that is a fault of its row, if its column is read. */
export interface BadCell {
  readonly fault: Unreadable
  /** What the file has there. */
  readonly text: string
}

/** Text, which may have to be converted and is `''` where a cell is empty, or a value that has its type already. */
export type Cell = string | number | boolean | StyledNumber | WallTime | BadCell

/** Where something stands in its file, from 1. */
export interface Place {
  readonly line: number
  /** As a spreadsheet numbers it. It falls behind `line` once a cell has held a line break. */
  readonly row: number
}

export interface Row extends Place {
  /** None for a line with nothing on it. Its reader puts a `BadCell` in the place of one that it finds fault with. */
  readonly cells: Cell[]
  /** Roughly how many characters it takes. */
  readonly length: number
  /** Set if the file may have been cut within it. */
  readonly mayBeCut?: boolean
}

/** How DOS ended a file. */
export const CTRL_Z = '\x1a'

export function isFilled(cell: Cell): boolean {
  if (typeof cell !== 'string') return true
  // Most begin with a letter or a digit of ASCII.
  const first = cell.charCodeAt(0)
  return (first > 0x20 && first < 0x7f) || (cell !== CTRL_Z && cell.trim() !== '')
}

/** For what only text can show, such as a label or a decimal sign. Any other cell counts as empty. */
export function textAt(cells: readonly Cell[], index: number): string {
  const cell = cells[index]
  return typeof cell === 'string' ? cell : ''
}

export function isBad(cell: Cell): cell is BadCell {
  return typeof cell === 'object' && 'fault' in cell
}

/** For a cell that shows one such as `#DIV/0!`. */
export function formulaError(error: string): Unreadable {
  return new Unreadable(
    fault('damaged', `shows the error ${error}; mend its formula, and save again`, { kind: 'formula', error }),
  )
}

/** For text that a spreadsheet has taken for a number. */
export function damagedText(kind: 'rounded' | 'converted', damage: string): Unreadable {
  return new Unreadable(fault('damaged', `${damage}; format its column as text, and enter it again`, { kind }))
}

const HAS_NUL = new Unreadable(
  fault('damaged', 'has a NUL character, which is no text; type it again', { kind: 'nul' }),
)

/** Nobody means one, and Postgres would refuse a whole page of rows for it. */
export function withNulMarked(text: string): Cell {
  return text.includes('\0') ? { fault: HAS_NUL, text } : text
}

/** V8 makes a slice of 13 characters or more a view, so that a value which is kept would keep its whole chunk alive. */
export function detached(text: string): string {
  return text.length < 13 ? text : ` ${text}`.slice(1)
}
