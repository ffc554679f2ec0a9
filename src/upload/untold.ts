import { isThenable } from '../core/values.js'
import type { Cell } from '../tables/read/row.js'
import type { SkippedRow } from './body.js'
import type { Found } from './findings.js'
import { sizeOf } from './skipped.js'

/** Roughly how many bytes of them may wait. */
const MAX_SIZE = 2 ** 22
const CELL_OVERHEAD = 16

/**
 * The items that have been left out, until `onSkip` has been told of them. They wait for a listener that the handler has yet to
 * give, and for the end of their page, whose rejections may come before them in the file.
 */
export class Untold {
  readonly listeners: ((skipped: SkippedRow) => unknown)[] = []
  readonly #textOf: (cell: Cell) => string
  #waiting: Found[] = []
  #size = 0

  constructor(textOf: (cell: Cell) => string) {
    this.#textOf = textOf
  }

  get hasAny(): boolean {
    return this.#waiting.length > 0
  }

  get isFull(): boolean {
    return this.#size > MAX_SIZE
  }

  add(found: Found): void {
    this.#waiting.push(found)
    for (const fault of found.faults!) this.#size += sizeOf(fault)
    for (const cell of found.cells!) this.#size += CELL_OVERHEAD + (typeof cell === 'string' ? cell.length : 0)
  }

  /** Rejects with what a listener throws. */
  async tell(): Promise<void> {
    const all = this.#waiting.toSorted((a, b) => a.index - b.index)
    this.#waiting = []
    this.#size = 0
    for (const { row, cells, faults } of all) {
      for (const listener of this.listeners) {
        const told = listener({ row, cells: cells!.map(this.#textOf), faults: faults! })
        if (isThenable(told)) await told
      }
    }
  }
}
