import { Unreadable } from '../../gate/limits.js'
import { decimalSignOf, mayGroupByPoint, type DecimalSign } from './numbers.js'

const DIGITS = /^\d*$/

/** Learns a file's decimal sign from its numbers, since that decides what `1.234` is. */
export class Decimals {
  sign: DecimalSign
  readonly #columns: readonly number[]
  /** Columns that are not imported. A decimal comma there is a warning all the same. */
  readonly #others: readonly number[]
  /** Whether a number such as 1.234 has been taken for a fraction on trust. */
  #hasTrustedPoint = false

  constructor(delimiter: string, columns: readonly number[], others: readonly number[]) {
    // Spreadsheets write semicolons where the comma is taken by numbers.
    this.sign = delimiter === ';' ? 'unsure' : 'unseen'
    this.#columns = columns
    this.#others = delimiter === ',' || columns.length === 0 ? [] : others
  }

  /** Says whether the row had better wait until the sign is known. */
  observe(cells: readonly string[]): boolean {
    if (this.sign === ',') return false
    let isDoubtful = false
    for (const index of this.#columns) {
      const cell = cells[index]!
      if (this.sign === '.' ? !cell.includes(',') : DIGITS.test(cell)) continue
      this.#learn(decimalSignOf(cell))
      isDoubtful ||= mayGroupByPoint(cell)
    }
    if (
      this.sign !== '.' &&
      this.#others.some((index) => cells[index]!.includes(',') && decimalSignOf(cells[index]!) === ',')
    )
      this.#learn(',')
    this.#hasTrustedPoint = this.sign === 'unseen' && (this.#hasTrustedPoint || isDoubtful)
    return isDoubtful && this.sign === 'unsure'
  }

  #learn(sign: '.' | ',' | undefined): void {
    if (sign === ',' && this.#hasTrustedPoint) {
      throw new Unreadable(
        'shows that its points group thousands, below numbers such as 1.234 that were read as fractions; write all with no grouping',
      )
    }
    if (sign && this.sign !== ',') this.sign = sign
  }
}
