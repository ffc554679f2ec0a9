import { foundAt } from '../../core/values.js'
import { bare } from '../sheet/names.js'
import { isCurrency } from './amounts.js'
import type { Cell } from './row.js'

/** A label is one of these words, with any of the next around it, and perhaps a currency. All are `bare`. */
const TOTAL_WORDS = new Set(
  `total totals subtotal subtotals sum summe gesamt gesamtsumme gesamtbetrag gesamtergebnis zwischensumme endsumme
  insgesamt totale subtotale totaal subtotaal eindtotaal totaux somme suma soma summa totalt razem celkem toplam
  итого всего 合计 总计 小计 合計 総計 小計 합계`
    .split(/\s+/)
    .map(bare),
)
const SIDE_WORDS = new Set(
  `grand sub overall all amount amounts value price cost costs due paid sales net gross balance order invoice of the
  betrag netto brutto sous general generale geral montant ht ttc importe importo`.split(/\s+/),
)
/** What follows these names what was added up, as in `Total for March` and `Total (12 items)`. */
const REST = /[(:].*| for .*/is
const YEAR = /^(19|20)\d\d$/
const MAX_LABEL_LENGTH = 80
const HALF_A_CENT = 0.005

/** The sum of some cells of a column. It is NaN once one of them could not be read. */
class Sum {
  value = 0
  count = 0
  /** A sum of zero says something only if its terms are not all zero too. */
  #isTrivial = true

  add(value: number): void {
    this.value += value
    this.count++
    this.#isTrivial &&= value === 0
  }

  /** A sheet adds up exact values and shows each rounded, so every one of them may be off by half of its last digit. */
  matches(total: number): boolean {
    if (Number.isNaN(this.value)) return true
    const [error, roundings] = [Math.abs(total - this.value), this.count + 1]
    if (this.#isTrivial || error > roundings / 2) return false
    if (error <= HALF_A_CENT * roundings) return true
    if (this.count < 2) return false
    const lastDigit = [1, 0.1].find((unit) => Math.abs(total / unit - Math.round(total / unit)) < 1e-6) ?? 0
    return error <= Math.min((roundings * lastDigit) / 2, Math.abs(this.value) / 100)
  }
}

/** Tells a row of totals, which may well fit the schema, from a row that is only called "Total". */
export class Totals {
  /** For each column of numbers: its value in the row at hand, and its sum over the whole file, and since the last row of totals. */
  readonly #sums: { path: readonly string[]; index: number; value: number; whole: Sum; part: Sum }[]

  constructor(columns: readonly { path: readonly string[]; index: number }[]) {
    this.#sums = columns.map(({ path, index }) => ({ path, index, value: 0, whole: new Sum(), part: new Sum() }))
  }

  /** Says whether a row has such a label beside the sum of a column, and otherwise adds it up. */
  isFooter(row: Record<string, unknown>, cells: readonly Cell[], hasFaults: boolean): boolean {
    let hasSum = false
    for (const sums of this.#sums) {
      const { path, whole, part } = sums
      const value = (sums.value = numberIn(path.length === 1 ? row[path[0]!] : foundAt(row, path)))
      hasSum ||= !Number.isNaN(value) && (whole.matches(value) || part.matches(value))
    }
    const isFooter = hasSum && cells.some(isLabel)
    for (const sums of this.#sums) {
      const { value } = sums
      if (isFooter) sums.part = new Sum()
      else if (!Number.isNaN(value) || (hasFaults && (cells[sums.index] ?? '') !== '')) {
        sums.whole.add(value)
        sums.part.add(value)
      }
    }
    return isFooter
  }

  /** For a row that could not be read. The sheet's own sums include it, so a label must do from now on. */
  lose(): void {
    for (const { whole } of this.#sums) whole.add(Number.NaN)
  }
}

function numberIn(value: unknown): number {
  if (typeof value === 'number') return value
  return typeof value === 'string' ? Number(value) : Number.NaN
}

function isLabel(cell: Cell): boolean {
  if (typeof cell !== 'string' || cell === '' || cell.length > MAX_LABEL_LENGTH || /^\s?\d/.test(cell)) return false
  const words = cell
    .replace(REST, '')
    .split(/[\s-]+/)
    .filter((word) => !isCurrency(word))
  let hasTotal = false
  for (const written of words) {
    const word = bare(written)
    if (TOTAL_WORDS.has(word)) hasTotal = true
    else if (word !== '' && !SIDE_WORDS.has(word) && !YEAR.test(word)) return false
  }
  return hasTotal
}
