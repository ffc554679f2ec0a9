import { fault, type Fault } from '../../core/errors/fault.js'
import { Unreadable } from '../../core/gate/limits.js'
import { agreedOrder, agreedSign, type DecimalSign, type Locale } from '../sheet/locale.js'
import { quoted, shortened } from '../sheet/names.js'
import { withAsciiDigits } from './amounts.js'
import { Convention, type AnyWay, type Question } from './convention.js'
import { endsWithShortYear, orderShownBy, type Order, type Orders } from './days.js'
import type { Header } from './header.js'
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

const EXAMPLES: Readonly<Record<Question, string>> = {
  decimalSign: 'numbers such as 1.234',
  year: 'dates such as 12/11/24',
  dateOrder: 'dates such as 03/04/2024',
}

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
  readonly #locale: string | undefined
  readonly #expectsYearFirst: boolean

  constructor(header: Header, locale: Locale | undefined) {
    const order = agreedOrder(locale)
    this.#header = header
    this.#expectsYearFirst = order === 'year'
    this.#locale = locale?.name
    this.signs = new Convention(agreedSign(locale), locale?.name)
    const plain = order === 'year' ? new Convention<Order>(undefined) : new Convention(order, locale?.name)
    this.orders = { plain, dotted: new Convention<Order>('day') }
  }

  /** Whether a row that has been seen has an open cell which its own column may yet settle. */
  get isAwaited(): boolean {
    return this.signs.awaited.size + this.orders.plain.awaited.size + this.orders.dotted.awaited.size > 0
  }

  stopWaiting(): void {
    for (const { awaited } of [this.signs, this.orders.plain, this.orders.dotted]) awaited.clear()
  }

  /** Marks each cell that goes against its own column. Throws if the row contradicts a guess by which others were read. */
  observe(cells: Cell[], watched: Watched): void {
    const { numbers, dates } = watched
    for (const column of numbers) {
      const cell = withAsciiDigits(textAt(cells, column))
      if (this.#mayTellMore(column, cell)) this.#note(this.signs, cells, column, signShownBy(cell), 'decimalSign')
    }
    for (const column of dates) {
      const cell = withAsciiDigits(textAt(cells, column))
      if (this.#expectsYearFirst && endsWithShortYear(cell)) throw this.#misread(column, 'year', true)
      const shown = orderShownBy(cell)
      if (shown) this.#note(this.orders[shown.kind], cells, column, shown.order, 'dateOrder')
    }
    this.observeIgnored(cells, watched)
  }

  /** A column that is not imported may hold anything, such as versions. Only a decimal comma there is a clear sign. */
  observeIgnored(cells: Cell[], { numbers, ignored }: Watched): void {
    if (this.#header.delimiter === ',' || numbers.length === 0) return
    for (const column of ignored) {
      const cell = textAt(cells, column)
      const isNews = this.signs.shownBy(column) === undefined && cell.includes(',') && signShownBy(cell) === ','
      if (isNews) this.#note(this.signs, cells, column, ',', 'decimalSign')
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
    cells: Cell[],
    column: number,
    way: Way | 'either' | undefined,
    question: Question,
  ): void {
    if (way === 'either') return convention.leaveOpen(column)
    const clash = way && convention.show(column, way)
    if (!clash) return
    if (!clash.isStray) throw this.#misread(clash.column, question, clash.wasByLocale)
    cells[column] = {
      fault: new Unreadable(convention.explainStray(question, column, way)),
      text: textAt(cells, column),
    }
  }

  #misread(column: number, of: Question, wasByLocale: boolean): UnreadableColumn {
    const name = this.#header.names[column]!
    const locale = wasByLocale ? this.#locale : undefined
    const detail = `shows that ${EXAMPLES[of]} in the column ${quoted(name)} may have been misread${locale ? ` as ${locale}` : ''}; give all of them one format that leaves no doubt`
    return new UnreadableColumn(
      fault('ambiguous', detail, { of, columns: [shortened(name)], ...(locale && { locale }) }),
      name,
    )
  }
}
