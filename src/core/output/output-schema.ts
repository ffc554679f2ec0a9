import { keysIn, readable } from '../errors/pointer.js'
import { explain } from '../schema/explain.js'
import { Issues } from '../schema/issues.js'
import { loadSchema, toDocument } from '../schema/load.js'
import { rejectionIn } from '../schema/refinements.js'
import type { Shape } from '../schema/shape.js'
import { parseStandard, type StandardSchema } from '../schema/standard.js'
import { toShape } from '../schema/to-shape.js'
import { isZod } from '../schema/zod.js'
import { foundAt } from '../values.js'
import { plain } from './convert.js'
import { assertWritable, toJson } from './plain-json.js'
import { compileProjection, type Project } from './project.js'
import { Program } from './program.js'
import type { Write } from './scratch.js'

/** What a format can know about a route's items. */
export interface ItemInfo {
  /** Writes any value as one line of JSON, or throws if JSON cannot carry it. */
  readonly json: (value: unknown) => string
  /** The same, for a value exactly as the encoder's `item` is given it. */
  readonly itemJson: (item: unknown) => string
  /** The keys that the route's `item` schema declares, if it names them all. */
  readonly columns: readonly string[] | undefined
}

/** Gives the statements that check and put one item in some format, or `undefined` if it has none for this shape. */
export type Layout = (shape: Shape, program: Program) => string | undefined

/** The `response` or `item` of a route, compiled. */
export interface OutputSchema extends ItemInfo {
  /** The schema as the app gave it. */
  readonly schema?: unknown
  /** Missing where there is no schema. */
  readonly shape?: Shape
  /** The general path. Gives the checked data to write, or throws an error that names what is wrong. */
  readonly check: (value: unknown) => unknown
}

export const UNCHECKED: OutputSchema = {
  check: (value) => value,
  json: toJson,
  itemJson: toJson,
  columns: undefined,
}

/** Not a member, since a format that hands a built-in one a changed copy of its `ItemInfo` must get no writer. */
const writers = new WeakMap<ItemInfo, (layout: Layout) => Write | undefined>()

/** What checks and writes in one pass, compiled when first asked for. Whatever it fails, `check` decides. */
export function writerOf(items: ItemInfo, layout: Layout): Write | undefined {
  return writers.get(items)?.(layout)
}

export function compileOutput(name: 'response' | 'item' | 'data', schema: unknown): OutputSchema {
  const { shape, standard, converts } = loadSchema(schema, 'output')
  const project = projectionOf(shape, converts ? () => plain : undefined)
  if (standard) return compileStandard(standard, (value) => checkStandard(name, standard, project(value)))

  const { validator } = shape
  function check(value: unknown): unknown {
    const data = project(value)
    if (validator(data)) return data
    // The message leaves out what a refinement threw, but the log should have it.
    const thrown = validator.errors!.map((error) => rejectionIn(error)?.thrown).find(Boolean)
    const issues = new Issues()
    explain(shape, data, issues)
    throw mismatch(name, data, issues, thrown && { cause: thrown.error })
  }
  return withWriters({ ...UNCHECKED, schema, shape, check, columns: columnsOf(shape) }, shape)
}

function compileStandard(schema: StandardSchema, parse: Project): OutputSchema {
  const shape = toShape(toDocument(schema, 'output'))
  const columns = columnsOf(shape)
  // Only Zod is known to describe its output truly, with what a transform gives left open. But it describes each side of
  // an intersection as closed, and keys of the other would be dropped.
  const hasIntersection = shape.reachable().some(({ nodes }) => nodes.some((node) => node.allOf))
  if (!isZod(schema) || hasIntersection) return { ...UNCHECKED, schema, shape, check: parse, columns }
  const project = projectionOf(shape)
  return withWriters({ ...UNCHECKED, schema, shape, check: (value) => project(parse(value)), columns }, shape, parse)
}

/** @param parse Given if a library does the checking. Its output is what is written. */
function withWriters(output: OutputSchema, shape: Shape, parse?: Project): OutputSchema {
  const compiled = new WeakMap<Layout, Write | undefined>()
  function compile(layout: Layout): Write | undefined {
    const program = new Program(parse !== undefined)
    const body = layout(shape, program)
    if (body === undefined) return undefined
    return program.finish(parse ? `x = ${program.helper(parse)}(x); ${body}` : body)
  }
  writers.set(output, (layout) => {
    if (!compiled.has(layout)) compiled.set(layout, compile(layout))
    return compiled.get(layout)
  })
  return output
}

/** A recursive schema follows a cycle until the stack is full, and that error says nothing of the cause. */
function projectionOf(shape: Shape, convertsOf?: () => Project): Project {
  let project: Project | undefined
  return (value) => {
    try {
      project ??= compileProjection(shape, convertsOf)
      return project(value)
    } catch (error) {
      if (error instanceof RangeError && error.message.includes('call stack')) assertWritable(value)
      throw error
    }
  }
}

function checkStandard(name: string, schema: StandardSchema, value: unknown): unknown {
  const issues = new Issues()
  const data = parseStandard(schema, value, issues)
  if (issues.any) throw mismatch(name, value, issues)
  return data
}

function mismatch(name: string, value: unknown, issues: Issues, options?: ErrorOptions): Error {
  const faults = issues.list.map(({ pointer, detail }) => {
    const found = foundAt(value, keysIn(pointer))
    // An empty column is the usual cause, since an optional key takes no null.
    return `${readable(pointer)} ${detail}${found === null ? ', but is null (allow that in the schema, or leave it out)' : ''}`
  })
  return new TypeError(`The ${name} does not match its schema: ${faults.join('; ')}`, options)
}

function columnsOf({ branches }: Shape): string[] | undefined {
  const objects = branches.filter(({ types }) => types.has('object'))
  if (objects.length === 0 || objects.some((one) => !one.declaresKeys || one.rest || one.patterns.length > 0)) {
    return undefined
  }
  return [...new Set(objects.flatMap(({ properties }) => [...properties.keys()]))]
}
