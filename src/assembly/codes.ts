import { CORE_CODES } from '../core/errors/catalog.js'
import { LIMITER_CODES } from '../limiter/errors.js'
import { RESUME_CODES } from '../resume/failures.js'
import { STORE_CODES } from '../stores/errors.js'

/** Every code that headgate itself sends, with its status. docs/reference/errors.md gives the remedy for each. */
export const CODES = { ...CORE_CODES, ...RESUME_CODES, ...STORE_CODES, ...LIMITER_CODES }

/** Only a route that asks for their feature sends these. A released app may have declared them for itself, and still may. */
const DECLARABLE = ['STREAM_RESET', 'STREAM_RUNNING', 'OVERLOADED', 'TOO_MANY_AT_ONCE'] as const

export type ReservedCode = Exclude<keyof typeof CODES, (typeof DECLARABLE)[number]>

export const RESERVED_CODES: ReadonlySet<string> = new Set(
  Object.keys(CODES).filter((code) => !DECLARABLE.some((one) => one === code)),
)
