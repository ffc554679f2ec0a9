import type { Node } from '../../core/schema/json-schema.js'
import type { Shape } from '../../core/schema/shape.js'
import { ANY, toShape } from '../../core/schema/to-shape.js'
import { COLUMN_TYPES, refuseColumns, refuseKey, type ColumnType, type SheetColumn } from './columns.js'
import { quoted, titleOf } from './names.js'
import type { Sheet } from './sheet.js'

/** Where the key of a column leads in a schema. */

/** What is left of a key below this is one name. */
const MAX_LEVELS = 8

const nodeOf = (type: ColumnType): Node =>
  type === 'decimal' || type === 'date' || type === 'date-time' ? { type: 'string', format: type } : { type }
const SHAPES = new Map(COLUMN_TYPES.map((type) => [type, toShape({ root: nodeOf(type), defs: {} })]))

/** One key of one object. */
export interface Step {
  readonly name: string
  readonly shape: Shape
  readonly isRequired: boolean
  /** Whether the schema names it, and does not merely let it through. */
  readonly isDeclared: boolean
  /** For a `readOnly` key of a strict body. */
  readonly isIgnored: boolean
}

export interface Field {
  readonly key: string
  /** The objects that it stands in, from the outermost. */
  readonly parents: readonly Step[]
  readonly leaf: Step
  /** The shape of the column's `type`, if that counts. The schema does not check it. */
  readonly typed?: Shape | undefined
}

/** One of a sheet's `columns`, as the first branch of the schema that allows it has it. */
export interface Choice extends Field, Omit<SheetColumn, 'key'> {
  /** What it is called if it has no `title`: by the sheet's `titles`, and then by its schema. */
  readonly titles: readonly string[]
}

export function objectsOf({ branches }: Shape): Shape[] {
  return branches.filter(({ types }) => types.has('object'))
}

export function pathOf({ parents, leaf }: Field): string[] {
  return [...parents, leaf].map(({ name }) => name)
}

/** Gives `undefined` for a key that the object does not allow, or that it withholds. */
export function stepTo(object: Shape, name: string): Step | undefined {
  const shape = object.property(name) ?? (object.declaresKeys || object.closed ? undefined : ANY)
  if (!shape) return undefined
  const [isRequired, isDeclared] = [object.required.has(name), object.properties.has(name)]
  return { name, shape, isRequired, isDeclared, isIgnored: object.ignored.has(name) }
}

/** Whether this is a required object that needs no key, such as one for custom fields. Under a list of columns, it needs none of them. */
export function isBuiltAnyway({ shape, isRequired, isIgnored }: Step): boolean {
  const [object, other] = objectsOf(shape)
  return (
    isRequired && !isIgnored && !shape.isAny && !other && object?.required.size === 0 && shape.default === undefined
  )
}

/** @param row One branch of the schema. */
export function fieldIn(row: Shape, { key, type }: SheetColumn): Field | undefined {
  const parents = stepsTo(row, key, 1)
  const leaf = parents?.pop()
  if (!leaf || leaf.shape.types.size === 0) return undefined
  const isDescribed = leaf.isDeclared && !leaf.shape.isAny
  return { key, parents: parents!, leaf, typed: type && !isDescribed ? SHAPES.get(type) : undefined }
}

/** The sheet's `columns`, if it has any. Throws the 400 for one that the schema does not allow. */
export function choicesOf(shape: Shape, sheet: Sheet | undefined): Choice[] | undefined {
  if (!sheet?.columns) return undefined
  const rows = objectsOf(shape)
  const choices = sheet.columns.map((column): Choice => {
    const [field] = rows.flatMap((row) => fieldIn(row, column) ?? [])
    if (!field) return refuseKey(column.key)
    if (field.typed && ![...field.typed.types].some((type) => field.leaf.shape.types.has(type))) {
      refuseColumns(`The column ${quoted(column.key)} cannot have the type ${column.type}; choose another`)
    }
    const titles = [sheet.titles.get(column.key) ?? [], titleOf(field.leaf.shape) ?? []].flat()
    return { ...column, ...field, titles }
  })
  assertApart(choices)
  return choices
}

/** A key may have points of its own, so a name that the schema declares comes before a way into an object. */
function stepsTo(object: Shape, key: string, level: number): Step[] | undefined {
  const whole = stepTo(object, key)
  const first = whole?.isDeclared || level === MAX_LEVELS ? undefined : firstStepOf(object, key)
  if (first) {
    const rest = key.slice(first.name.length + 1)
    const inner = objectsOf(first.shape).find((one) => stepTo(one, rest) ?? firstStepOf(one, rest))
    const others = inner && stepsTo(inner, rest, level + 1)
    if (others) return [first, ...others]
  }
  return whole && [whole]
}

function firstStepOf(object: Shape, key: string): Step | undefined {
  const points = Array.from(key.matchAll(/(?<=.)\.(?=.)/gs), ({ index }) => index)
  const end = points.find((at) => object.properties.has(key.slice(0, at))) ?? points[0]
  return end === undefined ? undefined : stepTo(object, key.slice(0, end))
}

function assertApart(choices: readonly Choice[]): void {
  const keys = new Set(choices.map(({ key }) => key))
  for (const choice of choices) {
    const path = pathOf(choice)
    const outer = choice.parents.map((_, level) => path.slice(0, level + 1).join('.')).find((key) => keys.has(key))
    if (outer) refuseColumns(`The column ${quoted(choice.key)} is a part of ${quoted(outer)}; choose one of the two`)
  }
}
