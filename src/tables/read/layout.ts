import { mayBeIndex, recordFor } from '../../core/record.js'
import type { Issues } from '../../core/schema/issues.js'
import type { Shape } from '../../core/schema/shape.js'
import { isBuiltAnyway, stepTo, type Step } from '../sheet/fields.js'
import type { Column } from './cells.js'
import { isFilled, type Cell } from './row.js'

/** An object inside a row, whose fields have columns of their own. */
interface Nest {
  readonly step: Step
  readonly layout: Layout
}

/** Builds one object from the cells of a row: the row's own, or one inside it. */
export class Layout {
  /** All that go into it, at any depth. */
  readonly columns: readonly Column[]
  readonly #own: readonly Column[]
  readonly #nests: readonly Nest[]
  readonly #keys: readonly string[]
  /** Set if every good row has all of the keys. Copying it is faster than adding them one by one. */
  readonly #template: Record<string, unknown> | undefined

  /**
   * @param level How many objects stand around it.
   * @param builtAnyway The objects that it is to have even if no column leads into them.
   */
  constructor(columns: readonly Column[], level: number, builtAnyway: readonly Step[] = []) {
    const inner = new Map(builtAnyway.map((step) => [step.name, { step, within: [] as Column[] }]))
    for (const column of columns) {
      const step = column.field.parents[level]
      if (!step) inner.delete(column.name)
      else if (!inner.get(step.name)?.within.push(column)) inner.set(step.name, { step, within: [column] })
    }
    this.columns = columns
    this.#own = columns.filter(({ field }) => field.parents.length === level)
    this.#nests = Array.from(inner.values(), ({ step, within }) => ({ step, layout: new Layout(within, level + 1) }))
    this.#keys = [...this.#own.map(({ name }) => name), ...inner.keys()]
    const isFixed = !this.#keys.some(mayBeIndex) && !this.#own.some(({ mayBeAbsent }) => mayBeAbsent)
    if (isFixed) this.#template = Object.fromEntries(this.#own.map(({ name }) => [name, undefined]))
  }

  /** @param isListed Whether the columns are a sheet's own. */
  static of(row: Shape, columns: readonly Column[], isListed: boolean): Layout {
    const required = isListed ? [...row.required].flatMap((name) => stepTo(row, name) ?? []) : []
    return new Layout(columns, 0, required.filter(isBuiltAnyway))
  }

  get hasNests(): boolean {
    return this.#nests.length > 0
  }

  read(cells: readonly Cell[], issues: Issues): Record<string, unknown> {
    const row = this.#template ? { ...this.#template } : recordFor(this.#keys)
    for (const column of this.#own) {
      const value = column.read(cells[column.index] ?? '', issues)
      if (value !== undefined || this.#template) row[column.name] = value
    }
    for (const { step, layout } of this.#nests) {
      const value = layout.#readInside(step, cells, issues)
      if (value !== undefined) row[step.name] = value
    }
    return row
  }

  /** With no cell filled, the object is `null` or absent, if it may be. */
  #readInside({ shape, isRequired }: Step, cells: readonly Cell[], issues: Issues): unknown {
    if (this.columns.some(({ index }) => isFilled(cells[index] ?? ''))) return this.read(cells, issues)
    if (shape.types.has('null') && !shape.isAny) return null
    return isRequired && shape.default === undefined ? this.read(cells, issues) : undefined
  }
}
