import { fault, type Fault } from '../errors/fault.js'
import { listed } from './messages.js'

/** Gives Zod's issues the codes and params that the same faults have under JSON Schema. The sentences stay Zod's. */

/** The fields of both Zod 3 and Zod 4. */
export interface ZodIssue {
  readonly code: string
  readonly path?: readonly unknown[]
  readonly expected?: unknown
  readonly origin?: string
  readonly type?: string
  readonly minimum?: number | bigint
  readonly maximum?: number | bigint
  readonly inclusive?: boolean
  readonly exact?: boolean
  readonly divisor?: number | bigint
  readonly multipleOf?: number | bigint
  readonly format?: string
  readonly validation?: string | object
  readonly pattern?: string
  readonly values?: readonly unknown[]
  readonly options?: readonly unknown[]
  readonly keys?: readonly string[]
  readonly errors?: readonly (readonly ZodIssue[])[]
  readonly unionErrors?: readonly { readonly issues: readonly ZodIssue[] }[]
}

const TYPES: Readonly<Record<string, string>> = { int: 'integer', tuple: 'array', record: 'object' }
const FORMATS: Readonly<Record<string, string>> = { datetime: 'date-time', url: 'uri', guid: 'uuid' }
const PATTERNS = ['regex', 'starts_with', 'ends_with', 'includes']

/** @param isAbsent Whether the caller sent nothing at the issue's place. */
export function faultOfZod(issue: ZodIssue, detail: string, isAbsent: boolean): Fault {
  // As under JSON Schema, a union's tag is told its values even when it is missing.
  const isTag = issue.code !== 'invalid_enum_value' && issue.options !== undefined
  if (isAbsent && !isTag && issue.code !== 'custom') return fault('required', detail)
  const values = valuesOf(issue)
  if (values) return noneOf(values, detail)

  switch (issue.code) {
    case 'invalid_type':
      return issue.expected === 'never' ? fault('not', detail) : fault('type', detail, { types: [typeOf(issue)] })
    case 'invalid_date':
      return fault('type', detail, { types: ['date'] })
    case 'too_small':
      return outOfRange(issue, issue.minimum!, LOWER, detail)
    case 'too_big':
      return outOfRange(issue, issue.maximum!, UPPER, detail)
    case 'not_multiple_of':
      return fault('multipleOf', detail, { limit: toLimit((issue.divisor ?? issue.multipleOf)!) })
    case 'invalid_format':
    case 'invalid_string':
      return misspelt(issue, detail)
    case 'unrecognized_keys':
      // The keys are the caller's text, and the sentence has been cut.
      return fault('additionalProperties', detail, {
        keys: listed(issue.keys ?? []).values.filter((key) => detail.includes(key)),
      })
    case 'invalid_key':
      return fault('propertyNames', detail)
    case 'invalid_union':
      return issue.inclusive === false ? fault('oneOf', detail) : inNoBranch(issue, detail)
    default:
      return fault('invalid', detail)
  }
}

function typeOf({ expected }: ZodIssue): string {
  return TYPES[String(expected)] ?? String(expected)
}

/** The literals that the issue asks for, if it asks for some, as JSON can carry them. */
function valuesOf({ code, values, options, expected }: ZodIssue): unknown[] | undefined {
  if (code === 'invalid_type') return typeof expected === 'string' ? literalsIn(expected) : undefined
  const all = code === 'invalid_literal' ? [expected] : (values ?? options)
  return all?.filter((one) => one !== undefined).map((one) => (typeof one === 'bigint' ? String(one) : one))
}

/** Given another type, an enum of Zod 3 says that it expects the type `'a' | 'b'`. */
function literalsIn(type: string): unknown[] | undefined {
  if (!/^['\d-]/.test(type)) return undefined
  return type.split(' | ').map((literal) => (literal.startsWith("'") ? literal.slice(1, -1) : Number(literal)))
}

/** An app may have worded the issue itself to keep the values secret, so only those in the sentence are told. */
function noneOf(allowed: readonly unknown[], detail: string): Fault {
  const isTold = (value: unknown) =>
    typeof value === 'string'
      ? detail.includes(`"${value}"`) || detail.includes(`'${value}'`)
      : detail.split(/[\s|,]+/).includes(String(value))
  const { values: first, more: rest = 0 } = listed(allowed)
  const values = first.filter(isTold)
  if (first.length === 1) return fault('const', detail, values.length === 1 ? { value: values[0] } : {})
  const more = first.length + rest - values.length
  return fault('enum', detail, values.length > 0 && more > 0 ? { values, more } : { values })
}

const LOWER = { text: 'minLength', list: 'minItems', inclusive: 'minimum', exclusive: 'exclusiveMinimum' } as const
const UPPER = { text: 'maxLength', list: 'maxItems', inclusive: 'maximum', exclusive: 'exclusiveMaximum' } as const

function outOfRange(
  issue: ZodIssue,
  bound: number | bigint,
  codes: typeof LOWER | typeof UPPER,
  detail: string,
): Fault {
  const kind = issue.origin ?? issue.type
  if (kind === 'string') return fault(codes.text, detail, { limit: Number(bound) })
  if (kind === 'array' || kind === 'set') return fault(codes.list, detail, { limit: Number(bound) })
  const limit = kind === 'date' ? (new Date(Number(bound)).toJSON() ?? '') : toLimit(bound)
  return fault(issue.inclusive === false && !issue.exact ? codes.exclusive : codes.inclusive, detail, { limit })
}

function toLimit(bound: number | bigint): number | string {
  return typeof bound === 'number' && Number.isFinite(bound) ? bound : String(bound)
}

function misspelt({ format, validation, pattern }: ZodIssue, detail: string): Fault {
  const name = format ?? validation
  if (typeof name === 'string' && !PATTERNS.includes(name)) {
    return fault('format', detail, { format: FORMATS[name] ?? name })
  }
  // Zod 4 gives an expression as a literal, and Zod 3 gives none. An app's own message may withhold it.
  if (name !== 'regex' || pattern === undefined || !detail.includes(pattern)) return fault('pattern', detail)
  return fault('pattern', detail, { pattern: pattern.replace(/^\/(.*)\/[a-z]*$/s, '$1') })
}

/** A union whose branches all ask for another type or literal is one such fault, as it is under JSON Schema. */
function inNoBranch({ errors, unionErrors, path = [] }: ZodIssue, detail: string): Fault {
  const branches = errors ?? unionErrors?.map(({ issues }) => issues) ?? []
  // In Zod 4, the path of a branch's issue begins at the union.
  const depth = errors ? 0 : path.length
  const types = new Set<string>()
  const values: unknown[] = []
  for (const [first] of branches) {
    if (first?.path?.length !== depth) return fault('anyOf', detail)
    const literals = valuesOf(first)
    if (literals) values.push(...literals)
    else if (first.code === 'invalid_type') types.add(typeOf(first))
    else return fault('anyOf', detail)
  }
  if (types.size > 0) return fault('type', detail, { types: [...types] })
  return values.length > 0 ? noneOf(values, detail) : fault('anyOf', detail)
}
