import { fault, type Fault } from '../../core/errors/fault.js'
import { Unreadable } from '../../core/gate/limits.js'
import { agreedOrder, agreedSign, type DecimalSign, type Locale } from '../sheet/locale.js'
import { Convention, type AnyWay } from './convention.js'
import { endsWithShortYear, orderShownBy, type Order, type Orders } from './days.js'
import type { Header } from './header.js'
import { quoted, shortened } from './matcher.js'
import { signShownBy } from './numbers.js'
import { textAt, type Cell } from './row.js'

/** What makes a table unreadable from one of its columns on. */
export class UnreadableColumn extends Unreadable {
  readonly column: string

  constructor(found: Fault, column: string) {
    super(found)
    this.column = column
  }
}

const EXAMPLES = {
  decimalSign: 'numbers such as 1.234',
  year: 'dates such as 12/11/24',
  dateOrder: 'dates such as 03/04/2024',
}

type Question = keyof typeof EXAMPLES

/** The columns that have something to show, by their places. */
export interface Watched {
  readonly numbers: readonly number[]
  readonly dates: readonly number[]
  readonly ignored: readonly number[]
}

/** Looks at each row before it is read, for what it shows of the file's decimal signs and the order of its dates. */
export class Evidence {
  readonly signs: Convention<DecimalSign>
  readonly orders: Orders
  readonly #header: Header
  readonly #expectsYearFirst: boolean

  constructor(header: Header, locale: Locale | undefined) {
    const order = agreedOrder(locale)
    this.#header = header
    this.#expectsYearFirst = order === 'year'
    this.signs = new Convention(agreedSign(locale))
    this.orders = { plain: new Convention(order === 'year' ? undefined : order), dotted: new Convention<Order>('day') }
  }

  /** Whether a row that has been seen has an open cell which its own column may yet settle. */
  get isAwaited(): boolean {
    return this.signs.awaited.size + this.orders.plain.awaited.size + this.orders.dotted.awaited.size > 0
  }

  stopWaiting(): void {
    for (const { awaited } of [this.signs, this.orders.plain, this.orders.dotted]) awaited.clear()
  }

  /** Throws if the row contradicts how rows above it were read. */
  observe(cells: readonly Cell[], { numbers, dates, ignored }: Watched): void {
    for (const column of numbers) {
      const cell = textAt(cells, column)
      if (this.#mayTellMore(column, cell)) this.#note(this.signs, column, signShownBy(cell), 'decimalSign')
    }
    for (const column of dates) {
      const cell = textAt(cells, column)
      if (this.#expectsYearFirst && endsWithShortYear(cell)) throw this.#misread(column, 'year')
      const shown = orderShownBy(cell)
      if (shown) this.#note(this.orders[shown.kind], column, shown.order, 'dateOrder')
    }
    // A column that is not imported may hold anything, such as versions. Only a decimal comma there is a clear sign.
    if (this.#header.delimiter === ',' || numbers.length === 0) return
    for (const column of ignored) {
      const cell = textAt(cells, column)
      const isNews = this.signs.shownBy(column) === undefined && cell.includes(',') && signShownBy(cell) === ','
      if (isNews) this.#note(this.signs, column, ',', 'decimalSign')
    }
  }

  /** Most cells have no sign, or once the one that their column has shown. */
  #mayTellMore(column: number, cell: string): boolean {
    const shown = this.signs.shownBy(column)
    if (shown === undefined) return cell.includes('.') || cell.includes(',')
    if (shown === 'mixed') return false
    return cell.includes(shown === '.' ? ',' : '.') || cell.includes(shown, cell.indexOf(shown) + 1)
  }

  #note<Way extends AnyWay>(
    convention: Convention<Way>,
    column: number,
    way: Way | 'either' | undefined,
    question: Question,
  ): void {
    if (way === 'either') return convention.leaveOpen(column)
    const misread = way && convention.show(column, way)
    if (misread !== undefined) throw this.#misread(misread, question)
  }

  #misread(column: number, question: Question): UnreadableColumn {
    const name = this.#header.names[column]!
    const detail = `shows that ${EXAMPLES[question]} in the column ${quoted(name)} may have been misread; give all of them one format that leaves no doubt`
    return new UnreadableColumn(fault('ambiguous', detail, { of: question, columns: [shortened(name)] }), name)
  }
}
