/** What a table is read from, whatever kind of file has held it. */

/** A day or a time as a clock showed it, in milliseconds, counted as if it were UTC. It says nothing of its zone. */
export interface WallTime {
  readonly wallTime: number
}

/** Text, which may have to be converted and is `''` where a cell is empty, or a value that has its type already. */
export type Cell = string | number | boolean | WallTime

export interface Row {
  /** None for a line with nothing on it. */
  readonly cells: readonly Cell[]
  /** Where it begins in its file, from 1. */
  readonly line: number
  /** Roughly how many characters it takes. */
  readonly length: number
  /** Set if the file may have been cut within it. */
  readonly mayBeCut?: boolean
}

/** How DOS ended a file. */
export const CTRL_Z = '\x1a'

export function isFilled(cell: Cell): boolean {
  return typeof cell !== 'string' || (cell !== CTRL_Z && cell.trim() !== '')
}

/** For what only text can show, such as a label or a decimal sign. Any other cell counts as empty. */
export function textAt(cells: readonly Cell[], index: number): string {
  const cell = cells[index]
  return typeof cell === 'string' ? cell : ''
}
