import { keysIn, readable } from '../errors/pointer.js'
import { explain } from '../schema/explain.js'
import { Issues } from '../schema/issues.js'
import { loadSchema, toDocument, type Loading } from '../schema/load.js'
import { rejectionIn } from '../schema/refinements.js'
import type { Shape } from '../schema/shape.js'
import { parseStandard, type StandardSchema } from '../schema/standard.js'
import { toShape } from '../schema/to-shape.js'
import { withoutWriteOnly } from '../schema/write-only.js'
import { isZod, omitKeys } from '../schema/zod.js'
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

/** A schema for which a format can have a writer compiled, which checks and writes an item in one pass. */
class CompilableOutput implements OutputSchema {
  readonly json = toJson
  readonly itemJson = toJson
  readonly columns: readonly string[] | undefined
  readonly schema: unknown
  readonly shape: Shape
  readonly check: Project
  /** Given if a library does the checking. Its output is what is written. */
  readonly #parse: Project | undefined
  readonly #writers = new WeakMap<Layout, Write | undefined>()

  constructor(schema: unknown, shape: Shape, check: Project, parse?: Project) {
    this.columns = columnsOf(shape)
    this.schema = schema
    this.shape = shape
    this.check = check
    this.#parse = parse
  }

  writerFor(layout: Layout): Write | undefined {
    if (!this.#writers.has(layout)) this.#writers.set(layout, this.#compile(layout))
    return this.#writers.get(layout)
  }

  #compile(layout: Layout): Write | undefined {
    const program = new Program(this.#parse !== undefined)
    const body = layout(this.shape, program)
    if (body === undefined) return undefined
    return program.finish(this.#parse ? `x = ${program.helper(this.#parse)}(x); ${body}` : body)
  }
}

/**
 * The one-pass writer, compiled when first asked for. Whatever it fails, `check` decides. There is none for a changed copy
 * of an `ItemInfo`, whose `json` must be heeded, or for that of another copy of headgate, which has a buffer of its own.
 */
export function writerOf(items: ItemInfo, layout: Layout): Write | undefined {
  return items instanceof CompilableOutput ? items.writerFor(layout) : undefined
}

export function compileOutput(name: 'response' | 'item' | 'data', schema: unknown, loading?: Loading): OutputSchema {
  const { shape, standard, converts } = loadSchema(schema, 'output', loading)
  const project = projectionOf(shape, converts ? () => plain : undefined)
  if (standard) {
    const given = toShape(toDocument(standard, 'output'))
    const parse = parserOf(name, standard, shape, given)
    return compileStandard(standard, given, (value) => parse(project(value)))
  }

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
  return new CompilableOutput(schema, shape, check)
}

function compileStandard(schema: StandardSchema, shape: Shape, parse: Project): OutputSchema {
  // Only Zod is known to describe its output truly, with what a transform gives left open. But it describes each side of
  // an intersection as closed, and keys of the other would be dropped.
  const hasIntersection = shape.reachable().some(({ nodes }) => nodes.some((node) => node.allOf))
  if (!isZod(schema) || hasIntersection) return { ...UNCHECKED, schema, shape, check: parse, columns: columnsOf(shape) }
  const project = projectionOf(shape)
  return new CompilableOutput(schema, shape, (value) => project(parse(value)), parse)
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

/** Has a library check a value. It knows nothing of `writeOnly`, so it would require such a key, and pass it on. */
function parserOf(name: string, schema: StandardSchema, taken: Shape, given: Shape): Project {
  if (!taken.hasWriteOnly && !given.hasWriteOnly) return (value) => checkStandard(name, schema, value)
  const isWriteOnly = (part: object) => toShape(toDocument(part, 'input')).isWriteOnly
  const lenient = isZod(schema) ? omitKeys(schema, isWriteOnly) : schema
  return (value) => {
    // The whole value comes first, since a transform may need the key.
    const issues = new Issues()
    const whole = parseStandard(schema, value, issues)
    const data = issues.any ? checkStandard(name, lenient, withoutWriteOnly(taken, value)) : whole
    return withoutWriteOnly(given, withoutWriteOnly(taken, data))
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
