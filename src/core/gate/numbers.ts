import { fault, type Fault } from '../errors/fault.js'
import { INEXACT_NUMBER } from './limits.js'

const DECIMAL = /^[+-]?(\d*)(?:\.(\d*))?(?:e([+-]?\d+))?$/i

/** Few enough digits to be exact, as nearly every number that is sent has. */
export const SMALL_INTEGER = /^\d{1,15}$/

/** The number that `text` spells in decimal, or NaN. `Number` alone also takes `0x10`, `Infinity` and a space. */
export function parseDecimal(text: string): number {
  return text !== '' && DECIMAL.test(text) ? Number(text) : Number.NaN
}

/**
 * Why `value`, parsed from the decimal `text`, is a different number, if it is. A fraction is rounded to the nearest
 * double, as everywhere; a whole number must arrive as it was sent, since it may be an id.
 */
export function lossOf(text: string, value: number): Fault | undefined {
  if (!Number.isFinite(value)) return fault('precision', 'is too large for a number')
  const hasExponent = text.includes('e') || text.includes('E')
  if (!Number.isInteger(value) || (hasExponent ? Math.abs(value) >= 1e21 : text.length < 16)) return undefined
  if (significant(text) === significant(String(value))) return undefined
  return value === 0 ? fault('precision', 'is too close to zero for a number') : INEXACT_NUMBER
}

/** The digits without sign, point, exponent or outer zeros. Both sides have the same magnitude, so these suffice. */
function significant(text: string): string {
  const [, whole = '', fraction = ''] = DECIMAL.exec(text)!
  const digits = whole + fraction
  let end = digits.length
  while (digits[end - 1] === '0') end--
  return digits.slice(0, end).replace(/^0+/, '')
}
