import { fault, type Fault } from '../errors/fault.js'

/**
 * Stand-ins for a driver's value that has no faithful text under its schema. No schema takes a symbol, so the check
 * fails at that very place, and the symbol says why.
 */

export const UNSAFE_BIGINT = Symbol('is a BigInt that a number cannot hold exactly; declare a string')
export const NOT_MIDNIGHT = Symbol("is a Date with a time of day; declare format: 'date-time', or give midnight")
export const BARE_BYTES = Symbol("is bytes; declare a string with contentEncoding: 'base64'")

export function describeMisfit(value: unknown): Fault | undefined {
  const misfit = [UNSAFE_BIGINT, NOT_MIDNIGHT, BARE_BYTES].find((one) => one === value)
  return misfit && fault('invalid', misfit.description!)
}
