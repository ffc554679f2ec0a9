import type { ErrorObject } from 'ajv'
import { fault, type Fault, type FaultParams } from '../errors/fault.js'
import { synchronous } from '../synchronous.js'
import type { JsonType } from './json-schema.js'
import { rejectionIn, type Rejection } from './refinements.js'
import type { Shape } from './shape.js'
import { ASYNC_VALIDATOR } from './supported.js'
import { describeThrown } from './thrown.js'

const MAX_LISTED = 25
const MAX_MESSAGE_LENGTH = 300
/** What TypeBox says for a refinement that was given no message. */
const NO_MESSAGE = 'Refine Error'

const TYPES: Readonly<Record<JsonType, string>> = {
  string: 'a string',
  integer: 'an integer',
  number: 'a number',
  boolean: 'true or false',
  null: 'null',
  array: 'an array',
  object: 'an object',
}

export const DECIMAL_EXAMPLE = '12.50'

const FORMATS: Readonly<Record<string, string>> = {
  date: 'a date, such as 2024-01-31',
  'date-time': 'a date and time with a time zone, such as 2024-01-31T09:30:00Z',
  time: 'a time with a time zone, such as 09:30:00Z',
  duration: 'an ISO 8601 duration, such as PT15M',
  decimal: `a number, such as ${DECIMAL_EXAMPLE}`,
  email: 'an email address',
  uuid: 'a UUID',
  uri: 'an absolute URI',
}

const count = (limit: number, noun: string) => `${limit} ${noun}${limit === 1 ? '' : 's'}`

export const REQUIRED = fault('required', 'is required')
export const NOT_VALID = fault('invalid', 'is not valid')
export const UNKNOWN_KEY = fault('additionalProperties', 'is not allowed')
const NOT_ALLOWED = fault('not', 'is not allowed')

/** By keyword, from the keyword's value in the schema. None is given the caller's value, so none can echo it. */
const RULES: Readonly<Record<string, (rule: never) => Fault>> = {
  minimum: (limit: number) => fault('minimum', `must be at least ${limit}`, { limit }),
  maximum: (limit: number) => fault('maximum', `must be at most ${limit}`, { limit }),
  exclusiveMinimum: (limit: number) => fault('exclusiveMinimum', `must be greater than ${limit}`, { limit }),
  exclusiveMaximum: (limit: number) => fault('exclusiveMaximum', `must be less than ${limit}`, { limit }),
  multipleOf: (limit: number) => fault('multipleOf', `must be a multiple of ${limit}`, { limit }),
  minLength: (limit: number) =>
    fault('minLength', limit === 1 ? 'must not be empty' : `must have at least ${count(limit, 'character')}`, {
      limit,
    }),
  maxLength: (limit: number) => fault('maxLength', `must have at most ${count(limit, 'character')}`, { limit }),
  minItems: (limit: number) => fault('minItems', `must have at least ${count(limit, 'item')}`, { limit }),
  maxItems: (limit: number) => fault('maxItems', `must have at most ${count(limit, 'item')}`, { limit }),
  minProperties: (limit: number) => fault('minProperties', `must have at least ${count(limit, 'key')}`, { limit }),
  maxProperties: (limit: number) => fault('maxProperties', `must have at most ${count(limit, 'key')}`, { limit }),
  uniqueItems: () => fault('uniqueItems', 'must not hold the same item twice'),
  pattern: (pattern: string) => fault('pattern', `must match the pattern ${pattern}`, { pattern }),
  format: (format: string) => fault('format', `must be ${FORMATS[format] ?? `a valid ${format}`}`, { format }),
  enum: (values: unknown[]) => oneOfValues(values),
  const: (value: unknown) => oneOfValues([value]),
  not: () => NOT_ALLOWED,
  oneOf: () => fault('oneOf', 'must match exactly one of the allowed forms'),
  required: () => REQUIRED,
  dependentRequired: () => fault('dependentRequired', 'is required by another key'),
  additionalProperties: () => UNKNOWN_KEY,
  unevaluatedProperties: () => UNKNOWN_KEY,
}

/** The rarer keywords keep Ajv's sentence, and these are given its params. */
const AJV_RULES: Readonly<Record<string, (detail: string, params: ErrorObject['params']) => Fault>> = {
  type: (detail, { type }) => fault('type', detail, { types: [type].flat() }),
  anyOf: (detail) => fault('anyOf', detail),
  'false schema': (detail) => fault('not', detail),
  dependencies: (detail) => fault('dependentRequired', detail),
  propertyNames: (detail) => fault('propertyNames', detail),
  items: (detail, { limit }) => fault('maxItems', detail, { limit }),
  unevaluatedItems: (detail, { limit }) => fault('maxItems', detail, { limit }),
  contains: (detail, { minContains: min, maxContains: max }) =>
    fault('contains', detail, max === undefined ? { min } : { min, max }),
  formatMinimum: (detail, { limit }) => fault('minimum', detail, { limit }),
  formatMaximum: (detail, { limit }) => fault('maximum', detail, { limit }),
  formatExclusiveMinimum: (detail, { limit }) => fault('exclusiveMinimum', detail, { limit }),
  formatExclusiveMaximum: (detail, { limit }) => fault('exclusiveMaximum', detail, { limit }),
}

export function describeRule(error: ErrorObject): Fault {
  const rejection = rejectionIn(error)
  if (rejection) return describeRejection(rejection)
  const { keyword, schema, params, message = NOT_VALID.detail } = error
  return RULES[keyword]?.(schema as never) ?? AJV_RULES[keyword]?.(message, params) ?? fault('invalid', message)
}

function describeRejection({ refinement, value, thrown }: Rejection): Fault {
  if (thrown) return describeThrown(thrown.error)
  try {
    const message = synchronous(refinement.error(value), ASYNC_VALIDATOR)
    if (typeof message !== 'string' || message === NO_MESSAGE) return NOT_VALID
    return fault('invalid', withoutEcho(message, value))
  } catch (error) {
    return describeThrown(error)
  }
}

/** Some libraries quote what they received, which may be a password. */
export function withoutEcho(message: string, value: unknown): string {
  const quotes = typeof value === 'string' && value !== '' ? [JSON.stringify(value), `"${value}"`] : []
  const text = quotes.reduce((rest, quote) => rest.replaceAll(quote, '"..."'), message)
  return text.length > MAX_MESSAGE_LENGTH ? `${text.slice(0, MAX_MESSAGE_LENGTH)}...` : text
}

/** A column of an upload may have the same fault in every row. */
const expectations = new WeakMap<Shape, Fault>()

/** All that a shape takes, in one phrase: `must be an integer, or one of "all", "none"`. */
export function describeExpected(shape: Shape): Fault {
  let expected = expectations.get(shape)
  if (!expected) expectations.set(shape, (expected = expectationOf(shape)))
  return expected
}

/** The same, with a remark on how to write it. */
export function describeExpectedWith(shape: Shape, remark: string): Fault {
  const expected = describeExpected(shape)
  return { ...expected, detail: `${expected.detail}, ${remark}` }
}

function expectationOf({ branches }: Shape): Fault {
  const literals = branches.flatMap((branch) => branch.literals ?? [])
  const open = branches.filter((branch) => !branch.literals)
  const phrases = new Set(open.flatMap(describeTypes))
  if (literals.length > 0) phrases.add(listLiterals(literals))
  if (phrases.size === 0) return NOT_ALLOWED

  const detail = `must be ${[...phrases].join(' or ')}`
  const types = Object.freeze([...new Set(open.flatMap(typesOf))])
  if (literals.length > 0 && types.every((type) => type === 'null')) {
    return oneOfValues(types.length > 0 ? [...literals, null] : literals, detail)
  }
  const format = open.map(formatOf).find((name) => name !== undefined)
  return fault('type', detail, { types, ...(format && { format }), ...(literals.length > 0 && listed(literals)) })
}

function typesOf({ types }: Shape): JsonType[] {
  return [...types].filter((type) => type !== 'integer' || !types.has('number'))
}

/** The format of a branch's text, if sentences name it in place of "a string". */
function formatOf({ nodes, types }: Shape): string | undefined {
  const format = String(nodes.find((node) => node.format)?.format)
  return types.has('string') && Object.hasOwn(FORMATS, format) ? format : undefined
}

function describeTypes(branch: Shape): string[] {
  const format = formatOf(branch)
  return typesOf(branch).map((type) => (type === 'string' && format ? FORMATS[format]! : TYPES[type]))
}

/** Libraries write one allowed value as `const` or as `enum`, so the count decides the code. */
export function oneOfValues(values: readonly unknown[], detail = `must be ${listLiterals(values)}`): Fault {
  const params = listed(values)
  return params.values.length === 1 ? fault('const', detail, { value: values[0] }) : fault('enum', detail, params)
}

/** As many of the values as a sentence lists. */
export function listed<Value>(all: readonly Value[]): { values: readonly Value[]; more?: number } {
  const unique = [...new Set(all)]
  const values = Object.freeze(unique.slice(0, MAX_LISTED))
  return unique.length > MAX_LISTED ? { values, more: unique.length - MAX_LISTED } : { values }
}

/** The params for a key that is none of these. */
export function allowedKeys(keys: readonly string[]): FaultParams['additionalProperties'] {
  const { values, ...rest } = listed(keys)
  return { allowed: values, ...rest }
}

export function listLiterals(all: readonly unknown[]): string {
  const { values, more } = listed(all)
  const list = values.map((value) => JSON.stringify(value)).join(', ')
  return `${values.length > 1 ? 'one of ' : ''}${list}${more ? `, and ${more} more` : ''}`
}
