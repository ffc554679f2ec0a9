import { validateHeaderName } from 'node:http'
import { ArgumentError, type InputPlace } from '../errors/http-error.js'
import type { Validator } from '../schema/ajv.js'
import { explain } from '../schema/explain.js'
import { Issues } from '../schema/issues.js'
import { loadSchema, type Loading } from '../schema/load.js'
import { reword } from '../schema/reword.js'
import type { Shape } from '../schema/shape.js'
import { dropsUndeclared, parseStandard, type StandardSchema } from '../schema/standard.js'
import { describeThrown } from '../schema/thrown.js'
import { isOptional } from '../schema/typebox.js'
import { decode } from './decode.js'
import { withDefaults } from './defaults.js'
import { compileDrop, type Drop } from './strict/drop.js'
import { Conversion } from './text/conversion.js'
import type { TextRules } from './text/rules.js'
import type { Field } from './text/field.js'

/** The schema of one place in a request, compiled. Its methods report faults to `issues` and do not throw them. */
export class InputSchema {
  readonly place: InputPlace
  readonly shape: Shape
  /** The keys that the schema declares at its top, in any branch. */
  readonly keys: ReadonlyMap<string, Shape>
  /** Whether the whole value may be missing. */
  readonly optional: boolean
  /** Whether a body may be a form that headgate itself has to read. */
  readonly takesForms: boolean
  /** Whether a value that has only declared keys, and passes the JSON Schema, comes out as it is, with none of the user's code run. */
  readonly changesNothing: boolean
  /** Set for a strict body. */
  readonly #drop: Drop | undefined
  readonly #standard: StandardSchema | undefined
  /** The whole check, for a schema that changes no value and runs none of the user's code. */
  readonly #plainCheck: Validator | undefined

  constructor(place: InputPlace, schema: unknown, loading: Loading = {}) {
    const { shape, standard } = loadSchema(schema, 'input', loading)
    this.place = place
    this.shape = shape
    this.#standard = standard
    this.keys = new Map(shape.branches.flatMap((branch) => [...branch.properties]))
    this.optional = shape.default !== undefined || isOptional(schema as object) || isOptionalStandard(standard)
    this.takesForms = shape.types.has('object') && !loading.strict
    this.#drop = loading.strict && compileDrop(shape, standard !== undefined && dropsUndeclared(standard))
    if (place !== 'body') assertTextCanSatisfy(place, shape, this.keys)
    if (!standard) assertDefaultsFit(shape)
    this.changesNothing = !standard && !shape.hasDefaults && !shape.hasTransforms && !shape.hasRefinements
    this.#plainCheck = this.changesNothing && !this.#drop ? shape.validator : undefined
  }

  /** A short cut: if this is true, `fromValue` would give the same value and report nothing. */
  takesAsIs(value: object): boolean {
    return this.#plainCheck !== undefined && this.#plainCheck(value)
  }

  fromText(fields: Field, rules: TextRules, issues: Issues): unknown {
    const conversion = new Conversion(rules)
    const value = conversion.convert(this.shape, fields, [], issues)
    // A library's JSON Schema may allow a blank that its own rules reject.
    if (this.#standard && conversion.blanks) {
      const trial = new Issues()
      parseInput(this.#standard, value, trial)
      for (const { pointer } of trial.list) conversion.blanks.get(pointer)?.()
    }
    return this.fromValue(value, issues)
  }

  fromValue(given: unknown, issues: Issues): unknown {
    const sent = this.#drop ? this.#drop(given) : given
    if (this.#standard) return parseInput(this.#standard, sent, issues)
    const value = withDefaults(this.shape, sent)
    if (value === undefined && this.optional) return undefined
    if (!this.shape.validator(value)) explain(this.shape, value, issues)
    const decoded = issues.any ? undefined : decode(this.shape, value, [], issues)
    if (issues.any) reword(this.shape, value, issues)
    return decoded
  }
}

/** As with a Transform, what a library's transform or refinement throws is the caller's fault. */
function parseInput(schema: StandardSchema, value: unknown, issues: Issues): unknown {
  try {
    return parseStandard(schema, value, issues)
  } catch (error) {
    issues.add(error instanceof ArgumentError ? error.argument.split('.') : [], describeThrown(error))
    return undefined
  }
}

/** JSON Schema cannot say that a whole value is optional, so the library is asked. */
function isOptionalStandard(schema: StandardSchema | undefined): boolean {
  if (!schema) return false
  const issues = new Issues()
  try {
    parseStandard(schema, undefined, issues)
  } catch {
    return false
  }
  return !issues.any
}

function assertTextCanSatisfy(place: InputPlace, shape: Shape, keys: ReadonlyMap<string, Shape>): void {
  if (!shape.types.has('object')) throw new TypeError('must be an object schema, with a property for each parameter')
  for (const { properties, required } of shape.branches) {
    for (const [key, property] of properties) {
      if (property.types.size === 0 && required.has(key)) throw new TypeError(`no value can satisfy "${key}"`)
      if (place !== 'query' && property.types.size > 0 && !isFlat(property, true)) {
        throw new TypeError(`"${key}" is nested, but a header or path segment holds only a value or a list of values`)
      }
    }
  }
  if (place !== 'headers') return
  for (const key of keys.keys()) validateHeaderName(key)
  if (new Set([...keys.keys()].map((key) => key.toLowerCase())).size < keys.size) {
    throw new TypeError('declares one header in two spellings; header names match in any letter case')
  }
}

function isFlat(shape: Shape, listAllowed: boolean): boolean {
  const isFlatList = ({ tuple, items }: Shape) => [...tuple, items].every((inner) => !inner || isFlat(inner, false))
  return shape.branches.some((branch) =>
    [...branch.types].some((type) => (type === 'array' ? listAllowed && isFlatList(branch) : type !== 'object')),
  )
}

/** Otherwise the caller would be blamed for a value that they never sent. */
function assertDefaultsFit(top: Shape): void {
  const all = top.reachable()
  const branches = new Set(all.flatMap((shape) => (shape.isUnion ? shape.branches : [])))
  for (const shape of all) {
    if (shape.default === undefined || branches.has(shape) || shape.hasUnresolved) continue
    if (shape.validator(withDefaults(shape, undefined))) continue
    throw new TypeError(`the default ${JSON.stringify(shape.default)} does not fit its own schema`)
  }
}
