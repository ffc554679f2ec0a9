import type { WriteFrame } from '../../core/formats/format.js'
import { IS_PLAIN_OBJECT, read } from '../../core/output/json-writer.js'
import { writerOf, type ItemInfo, type Layout } from '../../core/output/output-schema.js'
import { LOOK_FOR_ROOM } from '../../core/output/program.js'
import { compileProjection, type Project } from '../../core/output/project.js'
import { putText, type Write } from '../../core/output/scratch.js'
import type { Shape } from '../../core/schema/shape.js'
import { objectsOf, pathOf, type Choice } from '../sheet/fields.js'
import { shownAt, typing } from '../sheet/values.js'
import { cellWriter, rowBranch, statementsFor, type Cell, type Style } from './cells.js'

/**
 * Writes the columns that a request has chosen. The list may be a user's, so no code is made of it. Each schema has one
 * writer, with three cases for each of its keys, and a list becomes the numbers of the cases to run.
 */

const [WRITE, CHECK, KEEP] = [0, 1, 2]
const CASES_OF_A_KEY = 3

interface Plan {
  /** A number below zero has a cell put by `putInner`. */
  readonly steps: readonly number[]
  /** The checked data of each key that some column looks into. */
  readonly kept: unknown[]
  putInner(step: number, at: number): number
}

export function cellOf(choice: Choice, style: Style): Cell {
  const typeOf = typing(choice)
  const [own, other] = [cellWriter(style, choice.typed ?? choice.leaf.shape), cellWriter(style)]
  if (!choice.typed) return own
  return (given) => {
    const [value, shape] = typeOf(given)
    return shape ? own(value) : other(value)
  }
}

export function chosenLayout(style: Style): Layout {
  return (shape, program) => {
    const row = rowBranch(shape, style, program)
    if (!row) return undefined
    const delimiter = program.constant(style.delimiter)
    const cases = [...row.properties].map(([key, property], index) => {
      const first = CASES_OF_A_KEY * index
      const keep = `${program.helper(checkerOf(property, program.isTrusted))}(x)`
      return `case ${first + WRITE}: ${statementsFor(row, key, true, style, program)} ${delimiter} break;
        case ${first + CHECK}: ${statementsFor(row, key, false, style, program)} break;
        case ${first + KEEP}: ${read(key)} ${row.required.has(key) ? 'if (x === undefined) return FAILED;' : ''}
          given.kept[${index}] = x === undefined ? x : ${keep}; break;`
    })
    // The line end takes the place of the last delimiter.
    return `if (!(${IS_PLAIN_OBJECT})) return FAILED; const row = x; const { steps } = given;
      for (let index = 0; index < steps.length; index++) {
        ${LOOK_FOR_ROOM}
        switch (steps[index]) {
          ${cases.join('\n')}
          default: p = given.putInner(steps[index], p); ${delimiter}
        }
      }
      p--; ${program.constant('\r\n')}`
  }
}

/** @param layout What `chosenLayout` gave for this style. */
export function chosenWriter(
  items: ItemInfo & { readonly shape?: Shape },
  choices: readonly Choice[],
  style: Style,
  layout: Layout,
): WriteFrame | undefined {
  // A row of one empty cell needs quotes.
  const write = choices.length > 1 ? (writerOf(items, layout) as Write<Plan> | undefined) : undefined
  if (!write) return undefined
  const plan = planOf([...objectsOf(items.shape!)[0]!.properties.keys()], choices, style)
  return (value, at) => write(value, at, plan)
}

function planOf(keys: readonly string[], choices: readonly Choice[], style: Style): Plan {
  const places = new Map(keys.map((key, index) => [key, index]))
  const before = keys.map((_, index): number | undefined => CASES_OF_A_KEY * index + CHECK)
  const kept: unknown[] = []
  const inner: (() => string)[] = []

  const cells = choices.map((choice) => {
    const [key, ...rest] = pathOf(choice)
    const index = places.get(key!)!
    const isWhole = rest.length === 0 && !choice.typed
    before[index] = isWhole ? undefined : CASES_OF_A_KEY * index + KEEP
    if (isWhole) return CASES_OF_A_KEY * index + WRITE
    const cell = cellOf(choice, style)
    return -inner.push(() => cell(shownAt(kept[index], rest)))
  })
  const steps = [...before.filter((step) => step !== undefined), ...cells]
  return { steps, kept, putInner: (step, at) => putText(inner[-step - 1]!(), at) }
}

/** Gives the data to write for a value. If it throws, the general path names the fault. */
function checkerOf(shape: Shape, isTrusted: boolean): Project {
  let project: Project | undefined
  return (value) => {
    const data = (project ??= compileProjection(shape))(value)
    if (isTrusted || shape.validator(data)) return data
    throw new TypeError('The value does not match its schema')
  }
}
