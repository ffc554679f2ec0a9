type Nothing = Record<never, never>
type Limit = { limit: number }
/** A date or a BigInt has its limit as text. */
type Bound = { limit: number | string }
/** A long list is cut as its sentence is, and `more` counts the rest. */
type Values = { values: readonly unknown[]; more?: number }

/**
 * Each `code` of a fault in a request, with its `params`. Codes may be added, but none changes.
 * docs/reference/errors.md says when each is sent.
 */
export interface FaultParams {
  // A value breaks its schema. These are JSON Schema's keywords.
  required: Nothing
  dependentRequired: Nothing
  type: { types: readonly string[]; format?: string; locale?: string } & Partial<Values>
  const: { value?: unknown }
  enum: Values
  minimum: Bound
  maximum: Bound
  exclusiveMinimum: Bound
  exclusiveMaximum: Bound
  multipleOf: Bound
  minLength: Limit
  maxLength: Limit
  pattern: { pattern?: string }
  format: { format: string }
  minItems: Limit
  maxItems: Limit
  uniqueItems: Nothing
  contains: { min: number; max?: number }
  minProperties: Limit
  maxProperties: Limit
  additionalProperties: { allowed?: readonly string[]; more?: number; keys?: readonly string[]; column?: number }
  propertyNames: Nothing
  anyOf: Nothing
  oneOf: Nothing
  not: Nothing

  // The app's own code turns it down.
  invalid: Nothing
  rejected: Nothing

  // It cannot be read.
  syntax: {
    of: 'json' | 'brackets' | 'quotes' | 'list' | 'lines' | 'path' | 'workbook'
    expected?: string
    position?: number
    line?: number
    column?: number
  }
  encoding: { encoding: string; locale?: string }
  duplicate: { columns?: readonly number[] }
  precision: { limit?: number }
  unsafe: { text: '__proto__' | '..' }
  tooMany: {
    of:
      | 'levels'
      | 'keys'
      | 'fields'
      | 'files'
      | 'bytes'
      | 'spaces'
      | 'blankRows'
      | 'blankBytes'
      | 'rows'
      | 'parts'
      | 'tabs'
      | 'styles'
      | 'strings'
    limit?: number
  }
  truncated: Nothing

  // A file is not the right one.
  empty: Nothing
  noFile: { field: string }
  fileType: { type: 'zip' | 'xls' | 'pdf' | 'gzip' | 'ods' | 'xlsb' | 'encrypted' }
  missingTab: { name: string; found: readonly string[] }

  // A table, or a cell of it.
  noHeader: { columns: readonly string[] }
  missingColumns: { columns: readonly string[]; found: readonly string[] }
  cellCount: { count: number; expected: number }
  strayRow: { kind: 'aboveHeader' | 'header' | 'totals' }
  ambiguous: {
    of: 'dateOrder' | 'year' | 'calendar' | 'zone' | 'time' | 'decimalSign' | 'percentage' | 'column' | 'unit'
    locale?: string
    calendar?: string
    zone?: string
    columns?: readonly string[]
    keys?: readonly string[]
  }
  damaged: { kind: 'rounded' | 'converted' | 'serial' | 'formula' | 'uncalculated' | 'nul'; error?: string }
  currency: { found: string; expected: string }
  skippedTime: { zone: string }
}

export type FaultCode = keyof FaultParams

/** What is wrong, apart from where: as a sentence, and as the code and the parts that an app can word by itself. */
export interface Fault {
  readonly detail: string
  readonly code: FaultCode
  readonly params: Readonly<Record<string, unknown>>
}

const NO_PARAMS = Object.freeze({})

type ParamsOf<Code extends FaultCode> = Nothing extends FaultParams[Code]
  ? [params?: FaultParams[Code]]
  : [params: FaultParams[Code]]

/** @param params Only what `detail` says too. They are frozen, since many requests may share one fault. */
export function fault<Code extends FaultCode>(code: Code, detail: string, ...[params]: ParamsOf<Code>): Fault {
  return { detail, code, params: params ? Object.freeze(params) : NO_PARAMS }
}
