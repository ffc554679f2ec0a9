import type { InputSchema } from '../../core/gate/input-schema.js'
import { objectBranch } from '../../core/output/json-writer.js'
import { Program } from '../../core/output/program.js'
import { rulesOf } from '../../core/output/scalars.js'
import { mayBeIndex } from '../../core/record.js'
import type { Validator } from '../../core/schema/ajv.js'
import type { Column } from './cells.js'
import type { Cell } from './row.js'
import type { Shortcut } from './shortcuts.js'

interface Step {
  readonly read: Shortcut['read']
  readonly column: Column
  readonly index: number
  readonly name: string
  readonly mayBeAbsent: boolean
  readonly empty: null | '' | undefined
  /** Set if its values are checked here, and the short cut does not see to all of its rules. */
  readonly check: Validator | undefined
  /** The same for the value of an empty cell. */
  readonly isEmptyValid: boolean
}

/**
 * Reads the rows, under one header, that have nothing unusual in them: no cell leaves anything open, shows anything new of the
 * file, or is wrong. That is nearly all rows, and each of their cells takes one look. For any other row it gives nothing, and
 * the `Table` reads that in full, so this decides nothing by itself.
 */
export class PlainRows {
  /** Whether the values that it gives have passed the whole schema. */
  readonly isChecked: boolean
  readonly #steps: readonly Step[]
  readonly #template: Record<string, unknown>

  private constructor(steps: readonly Step[], isChecked: boolean) {
    this.isChecked = isChecked
    this.#steps = steps
    // Up to the first that may be absent, so that the keys come in the order of the file.
    const absent = steps.findIndex(({ mayBeAbsent }) => mayBeAbsent)
    this.#template = Object.fromEntries(
      steps.slice(0, absent === -1 ? undefined : absent).map(({ name }) => [name, undefined]),
    )
  }

  /** Gives `undefined` if some column has no short cut. */
  static of(columns: readonly Column[], schema: InputSchema): PlainRows | undefined {
    if (columns.some(({ path, name }) => path.length > 1 || mayBeIndex(name))) return undefined
    const program = new Program(false)
    const row = schema.changesNothing && !schema.shape.isUnion ? objectBranch(schema.shape, program) : undefined
    const names = new Set(columns.map(({ name }) => name))
    const isChecked = row !== undefined && [...row.required].every((key) => names.has(key))

    const steps = columns.flatMap((column): Step | [] => {
      const { index, name, mayBeAbsent, empty, field } = column
      const shortcut = column.shortcut()
      if (!shortcut || field.typed) return []
      const { shape } = field.leaf
      const rules = shape.branches.flatMap((branch) => rulesOf(branch, program))
      const needsCheck = isChecked && rules.some(([keyword, rule]) => !shortcut.assures?.(keyword, rule))
      const isEmptyValid =
        empty === undefined ? mayBeAbsent : !isChecked || rules.length === 0 || shape.validator(empty)
      return {
        read: shortcut.read,
        column,
        index,
        name,
        mayBeAbsent,
        empty,
        check: needsCheck ? shape.validator : undefined,
        isEmptyValid,
      }
    })
    return steps.length === columns.length ? new PlainRows(steps, isChecked) : undefined
  }

  read(cells: readonly Cell[]): Record<string, unknown> | undefined {
    const row = { ...this.#template }
    for (const step of this.#steps) {
      const cell = cells[step.index]!
      if (cell === '') {
        if (!step.isEmptyValid) return undefined
        if (step.empty !== undefined) row[step.name] = step.empty
        continue
      }
      const value = typeof cell === 'string' ? step.read(cell) : step.column.readTyped(cell)
      if (value === undefined || (step.check !== undefined && !step.check(value))) return undefined
      row[step.name] = value
    }
    return row
  }
}
