import { toRegExp } from '../schema/ajv.js'
import type { Node } from '../schema/json-schema.js'
import type { Shape } from '../schema/shape.js'
import type { Program } from './program.js'

/** The code that checks and puts a scalar. All formats share the checks, and differ in a `Spelling`. */

/** A test of `x`, and the statements that put it if it passes. */
export type Case = readonly [test: string, put: string]

export interface Spelling {
  /** What stands around a UUID or a date. */
  readonly quote: string
  /** The name of the function that puts any string. */
  readonly putString: string
  /** The same for a number and for a `Date`, where those are not as in JSON. */
  readonly putNumber?: string | undefined
  readonly putDate?: string | undefined
  /** The text of checked data. */
  readonly render: (data: unknown) => string
}

/** These say nothing about a value, or have been worked into the shape. */
const INERT =
  /^(x-.*|title|description|default|examples?|deprecated|(read|write)Only|\$comment|content(Encoding|MediaType)|discriminator|externalDocs|xml|type|\$ref|allOf|anyOf)$/

const BOUNDS: Readonly<Record<string, string>> = {
  minimum: '>=',
  maximum: '<=',
  exclusiveMinimum: '>',
  exclusiveMaximum: '<',
}

/** Up to this many literals are compared one by one. */
const MAX_LITERALS = 32

/** Every keyword that bears on the verdict for a branch, with its value and its node. */
export function rulesOf(branch: Shape, program: Program): [keyword: string, rule: unknown, node: Node][] {
  if (program.isTrusted) return []
  return branch.nodes.flatMap((node) =>
    Object.entries(node)
      .filter(([keyword, rule]) => rule !== undefined && !INERT.test(keyword))
      .map(([keyword, rule]): [string, unknown, Node] => [keyword, rule, node]),
  )
}

/** Tries the cases in turn. A value that passes none of them may still be valid, so `otherwise` has the last word. */
export function chain(cases: readonly Case[], otherwise: string): string {
  return `${cases.map(([test, put]) => `if (${test}) { ${put} } else `).join('')}{ ${otherwise} }`
}

/** The cases for the scalars that a shape takes. Each test passes only what Ajv would. */
export function scalarCases(shape: Shape, program: Program, spelling: Spelling): Case[] {
  // Which branch's `Encode` a value is meant for is for the general path to find out.
  if (shape.branches.some(({ transforms }) => transforms.length > 0)) return []
  const fixed = (value: unknown) => program.constant(spelling.render(value))

  return shape.branches.flatMap((branch): Case[] => {
    const { types, literals } = branch
    const rules = rulesOf(branch, program)
    // Ajv is asked about a rule that is not compiled here, but only once the type is known.
    const checks = (type: 'string' | 'number' | 'other') => {
      const tests = rules.map(([keyword, rule]) => testOf(type, keyword, rule, program))
      if (branch.refinements.length === 0 && !tests.includes(undefined)) return tests.filter(Boolean)
      return [`${program.helper(shape.validator)}(x)`]
    }
    const when = (test: string, type: 'string' | 'number' | 'other') => [test, ...checks(type)].join(' && ')

    if (literals && literals.length <= MAX_LITERALS) {
      if (shape.hasRefinements) return []
      const allowed = literals.filter((value) => isPlainScalar(value) && (program.isTrusted || shape.validator(value)))
      return allowed.map((value) => [`x === ${JSON.stringify(value)}`, fixed(value)])
    }

    const cases: Case[] = []
    if (types.has('string')) {
      const test = when("typeof x === 'string'", 'string')
      cases.push(...stringCases(branch, rules, test, program, spelling))
    }
    const putNumber = `p = ${spelling.putNumber ?? 'putNumber'}(x, p);`
    if (types.has('number')) cases.push([when('Number.isFinite(x)', 'number'), putNumber])
    else if (types.has('integer')) cases.push([when('Number.isInteger(x)', 'number'), putNumber])
    for (const value of [true, false, null]) {
      if (types.has(value === null ? 'null' : 'boolean')) cases.push([when(`x === ${value}`, 'other'), fixed(value)])
    }
    return cases
  })
}

function stringCases(
  branch: Shape,
  rules: ReturnType<typeof rulesOf>,
  test: string,
  program: Program,
  { quote, putString, putDate = 'putDate' }: Spelling,
): Case[] {
  const anyString: Case = [test, `p = ${putString}(x, p);`]
  if (branch.refinements.length > 0) return [anyString]
  const hasOnly = (format: string) => rules.every(([keyword, rule]) => keyword === 'format' && rule === format)
  const mark = quote && program.constant(quote)

  if (rules.length > 0 && hasOnly('uuid')) {
    const put = `${mark} p += 36; ${mark}`
    return [[`typeof x === 'string' && putUuid(x, p + ${quote.length}) !== FAILED`, put], anyString]
  }
  const takesDates = hasOnly('date-time') && !branch.nodes.some(({ format }) => format === 'date')
  return takesDates ? [anyString, ['isPlainDate(x)', `${mark} p = ${putDate}(x, p); ${mark}`]] : [anyString]
}

/** The test of one rule: `''` if it says nothing about this type, and `undefined` if it is left to Ajv. */
function testOf(type: string, keyword: string, rule: unknown, program: Program): string | undefined {
  if (Object.hasOwn(BOUNDS, keyword)) return type === 'number' ? `x ${BOUNDS[keyword]} ${Number(rule)}` : ''
  if (!['minLength', 'maxLength', 'pattern'].includes(keyword)) return undefined
  if (type !== 'string') return ''
  if (keyword === 'pattern') return `${program.helper(toRegExp(String(rule)))}.test(x)`
  // A character takes one or two units of `length`. Only between the two must they be counted.
  const limit = Number(rule)
  if (keyword === 'maxLength') return `(x.length <= ${limit} || [...x].length <= ${limit})`
  return `(x.length >= ${2 * limit - 1} || [...x].length >= ${limit})`
}

function isPlainScalar(value: unknown): boolean {
  return value === null || ['string', 'boolean'].includes(typeof value) || Number.isFinite(value)
}
