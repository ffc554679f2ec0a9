import type { ErrorObject } from 'ajv'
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

const count = (limit: unknown, noun: string) => `${String(limit)} ${noun}${limit === 1 ? '' : 's'}`

/** By keyword, from the keyword's value in the schema. None is given the caller's value, so none can echo it. */
const RULES: Readonly<Record<string, (rule: unknown) => string>> = {
  minimum: (limit) => `must be at least ${String(limit)}`,
  maximum: (limit) => `must be at most ${String(limit)}`,
  exclusiveMinimum: (limit) => `must be greater than ${String(limit)}`,
  exclusiveMaximum: (limit) => `must be less than ${String(limit)}`,
  multipleOf: (step) => `must be a multiple of ${String(step)}`,
  minLength: (limit) => (limit === 1 ? 'must not be empty' : `must have at least ${count(limit, 'character')}`),
  maxLength: (limit) => `must have at most ${count(limit, 'character')}`,
  minItems: (limit) => `must have at least ${count(limit, 'item')}`,
  maxItems: (limit) => `must have at most ${count(limit, 'item')}`,
  minProperties: (limit) => `must have at least ${count(limit, 'key')}`,
  maxProperties: (limit) => `must have at most ${count(limit, 'key')}`,
  uniqueItems: () => 'must not hold the same item twice',
  pattern: (pattern) => `must match the pattern ${String(pattern)}`,
  format: (format) => `must be ${FORMATS[String(format)] ?? `a valid ${String(format)}`}`,
  enum: (values) => `must be ${listLiterals(values as unknown[])}`,
  const: (value) => `must be ${listLiterals([value])}`,
  not: () => 'is not allowed',
  oneOf: () => 'must match exactly one of the allowed forms',
  required: () => 'is required',
  dependentRequired: () => 'is required by another key',
  additionalProperties: () => 'is not allowed',
  unevaluatedProperties: () => 'is not allowed',
}

export function describeRule(error: ErrorObject): string {
  const rejection = rejectionIn(error)
  if (rejection) return describeRejection(rejection)
  return RULES[error.keyword]?.(error.schema) ?? error.message ?? 'is not valid'
}

function describeRejection({ refinement, value, thrown }: Rejection): string {
  if (thrown) return describeThrown(thrown.error)
  try {
    const message = synchronous(refinement.error(value), ASYNC_VALIDATOR)
    return typeof message === 'string' && message !== NO_MESSAGE ? withoutEcho(message, value) : 'is not valid'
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

/** All that a shape takes, in one phrase: `must be an integer, or one of "all", "none"`. */
export function describeExpected(shape: Shape): string {
  const literals = shape.branches.flatMap((branch) => branch.literals ?? [])
  const phrases = new Set(shape.branches.filter((branch) => !branch.literals).flatMap(describeTypes))
  if (literals.length > 0) phrases.add(listLiterals(literals))
  return phrases.size === 0 ? 'is not allowed' : `must be ${[...phrases].join(' or ')}`
}

function describeTypes(branch: Shape): string[] {
  const format = FORMATS[String(branch.nodes.find((node) => node.format)?.format)]
  return [...branch.types]
    .filter((type) => type !== 'integer' || !branch.types.has('number'))
    .map((type) => (type === 'string' && format) || TYPES[type])
}

export function listLiterals(values: readonly unknown[]): string {
  const unique = [...new Set(values)]
  const listed = unique.slice(0, MAX_LISTED).map((value) => JSON.stringify(value))
  const more = unique.length > MAX_LISTED ? `, and ${unique.length - MAX_LISTED} more` : ''
  return `${unique.length > 1 ? 'one of ' : ''}${listed.join(', ')}${more}`
}
