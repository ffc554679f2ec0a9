import type { ErrorObject } from 'ajv'
import { fault, type Fault } from '../errors/fault.js'
import { readable, unescapeToken } from '../errors/pointer.js'
import { isRecord } from '../values.js'
import { compileValidator, type Validator } from './ajv.js'
import { Issues, type Path } from './issues.js'
import { typeOf, type Node } from './json-schema.js'
import { allowedKeys, describeExpected, describeRule, listLiterals, oneOfValues } from './messages.js'
import { NOT_VALID, REQUIRED, UNKNOWN_KEY } from './messages.js'
import { describeMisfit } from './misfits.js'
import { rejectionIn } from './refinements.js'
import type { Shape } from './shape.js'

/**
 * Says what is wrong with a value that failed its schema. Ajv's `allErrors` would report every branch of a union, and
 * cannot stop at twenty: behind a `$ref`, its time grows with the square of the number of faults.
 */
export function explain(shape: Shape, value: unknown, issues: Issues): void {
  visit(shape, value, [], issues)
  if (issues.any || shape.validator(value)) return
  // The fault spans several places, as with `if`, or two branches of a `oneOf` that both match.
  const errors = shape.validator.errors!
  const error = errors.findLast(({ keyword }) => keyword !== 'if') ?? errors[0]!
  issues.add(pathOf(error), describeRule(error), error)
}

function visit(shape: Shape, value: unknown, path: Path, issues: Issues): void {
  if (typeof value === 'symbol') return issues.add(path, describeMisfit(value) ?? describeExpected(shape))
  if (shape.isUnion) return visitUnion(shape, value, path, issues)
  if (!shape.types.has(typeOf(value)!)) return issues.add(path, describeExpected(shape))

  const before = issues.list.length
  const rules = ownRules(shape)
  if (rules && !rules(value)) issues.add(path, describeRule(rules.errors![0]!))

  if (Array.isArray(value)) {
    for (let index = 0; index < value.length && !issues.full; index++) {
      const element = shape.element(index)
      if (element) visit(element, value[index], [...path, index], issues)
    }
  } else if (isRecord(value)) visitObject(shape, value, path, issues)

  if (issues.list.length === before) reportRefinement(shape, value, path, issues)
}

/** Says whether one of the place's own refinements is at fault. Ajv is asked, since it knows when they may be run. */
function reportRefinement(shape: Shape, value: unknown, path: Path, issues: Issues): boolean {
  if (shape.refinements.length === 0 || shape.validator(value)) return false
  const error = shape.validator.errors!.find((one) => {
    const rejection = rejectionIn(one)
    return rejection && one.instancePath === '' && shape.refinements.includes(rejection.refinement)
  })
  if (error) issues.add(path, describeRule(error))
  return error !== undefined
}

function visitObject(shape: Shape, value: Record<string, unknown>, path: Path, issues: Issues): void {
  for (const key of shape.keys) visitProperty(shape, value, key, path, issues)
  for (const key of Object.keys(value)) if (!shape.keys.has(key)) visitProperty(shape, value, key, path, issues)
}

function visitProperty(shape: Shape, value: Record<string, unknown>, key: string, path: Path, issues: Issues): void {
  if (issues.full) return
  const property = shape.property(key)
  if (!Object.hasOwn(value, key) || value[key] === undefined) {
    if (shape.required.has(key)) issues.add([...path, key], REQUIRED)
  } else if (property) visit(property, value[key], [...path, key], issues)
  else if (shape.closed) issues.add([...path, key], describeUnknown(shape))
}

export function describeUnknown(shape: Shape): Fault {
  if (shape.properties.size === 0 || shape.patterns.length > 0) return UNKNOWN_KEY
  const keys = [...shape.properties.keys()]
  return fault('additionalProperties', `is not allowed; a key here must be ${listLiterals(keys)}`, allowedKeys(keys))
}

const NO_FORM = fault('anyOf', 'matches none of the allowed forms')

/** A failed union is explained by the branch that the caller evidently meant, or else in one entry. */
function visitUnion(shape: Shape, value: unknown, path: Path, issues: Issues): void {
  const candidates = shape.candidates(value)
  const [meant] = candidates
  if (meant && candidates.length === 1 && !meant.literals) return visit(meant, value, path, issues)
  if (candidates.some((branch) => branch.validator(value))) return
  for (const refined of [shape, ...candidates.filter((branch) => branch.literals)]) {
    if (reportRefinement(refined, value, path, issues)) return
  }

  const tag = isRecord(value) ? tagOf(shape) : undefined
  if (tag && (candidates.length === 0 || !(tag.key in (value as object)))) {
    return issues.add([...path, tag.key], oneOfValues(tag.values))
  }
  const open = candidates.filter((branch) => !branch.literals)
  if (open.length > 1 && issues instanceof Summary) return issues.add(path, NO_FORM)
  issues.add(path, open.length > 1 ? describeNearest(open, value) : describeMixed(shape, open[0], value))
}

/** The key whose literal values tell the object branches of a union apart. */
function tagOf(union: Shape): { key: string; values: unknown[] } | undefined {
  const objects = union.branches.filter((branch) => branch.types.has('object'))
  for (const key of objects[0]?.properties.keys() ?? []) {
    const lists = objects.map((branch) => branch.properties.get(key)?.literals)
    if (lists.every((list) => list !== undefined)) return { key, values: lists.flat() }
  }
  return undefined
}

/** The one finding that stands for a branch. Unions within it are not taken apart, which keeps nesting cheap. */
class Summary extends Issues {
  override get full(): boolean {
    return this.any
  }
}

function firstIssue(branch: Shape, value: unknown): Fault {
  const issues = new Summary()
  explain(branch, value, issues)
  // A refinement that reads the clock may have changed its mind.
  const issue = issues.list[0] ?? { pointer: '#', ...NOT_VALID }
  return issue.pointer === '#' ? issue : { ...issue, detail: `${readable(issue.pointer).slice(2)} ${issue.detail}` }
}

function describeNearest(branches: readonly Shape[], value: unknown): Fault {
  const firsts = branches.slice(0, 3).map((branch) => firstIssue(branch, value))
  const reasons = new Set(firsts.map(({ detail }) => detail))
  const fitsSeveral = firsts.some(({ code }) => code === 'oneOf')
  return fault(fitsSeveral ? 'oneOf' : 'anyOf', `${NO_FORM.detail} (${[...reasons].join('; or ')})`)
}

/** For a value that has the type of the union's literals, and perhaps of one other branch. */
function describeMixed(union: Shape, open: Shape | undefined, value: unknown): Fault {
  if (!open) return describeExpected(union)
  const values = union.branches.flatMap(({ literals }) => literals ?? [])
  return fault('anyOf', `${firstIssue(open, value).detail}, or be ${listLiterals(values)}`)
}

function pathOf(error: ErrorObject): string[] {
  const path = error.instancePath.split('/').slice(1)
  const params: Record<string, string | undefined> = error.params
  const key = params.missingProperty ?? params.additionalProperty ?? params.unevaluatedProperty
  return [...path.map(unescapeToken), ...(key === undefined ? [] : [key])]
}

const OWN_RULE =
  /^(m(in|ax)(imum|Length|Items|Properties)|exclusiveM.*|multipleOf|pattern|format|enum|const|uniqueItems)$/
const ownValidators = new WeakMap<Shape, Validator | undefined>()

/** The rules on a value itself, as opposed to those on its parts. Compiled at the first refusal that needs them. */
function ownRules(shape: Shape): Validator | undefined {
  if (!ownValidators.has(shape)) {
    const allOf = shape.nodes
      .map((node): Node => Object.fromEntries(Object.entries(node).filter(([keyword]) => OWN_RULE.test(keyword))))
      .filter((node) => Object.keys(node).length > 0)
    ownValidators.set(shape, allOf.length > 0 ? compileValidator({ root: { allOf }, defs: {} }) : undefined)
  }
  return ownValidators.get(shape)
}
