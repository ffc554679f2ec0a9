const LABEL = /^\s*(grand |sub-?)?(totals?|sum|summe|gesamt|totale|totaal):?\s*$/i

/** Tells the row of totals under a sheet, which may well fit the schema, from a row that is only called "Total". */
export class Totals {
  readonly #keys: readonly string[]
  readonly #sums: number[]

  /** @param keys Those that hold numbers. */
  constructor(keys: readonly string[]) {
    this.#keys = keys
    this.#sums = keys.map(() => 0)
  }

  /** Adds a row up, and says whether it has such a label beside the sum of a column so far. */
  isFooter(row: Record<string, unknown>, cells: readonly string[]): boolean {
    let hasSum = false
    for (let index = 0; index < this.#keys.length; index++) {
      const [value, sum] = [row[this.#keys[index]!], this.#sums[index]!]
      if (typeof value !== 'number') continue
      // A sheet may show its sum rounded to cents.
      hasSum ||= sum !== 0 && Math.abs(value - sum) < 0.01
      this.#sums[index] = sum + value
    }
    return hasSum && cells.some((cell) => LABEL.test(cell))
  }
}
