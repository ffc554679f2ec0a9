import { describeExpected, describeExpectedWith } from '../../schema/messages.js'
import type { Shape } from '../../schema/shape.js'
import { INEXACT_NUMBER, Unreadable } from '../limits.js'
import { lossOf, parseDecimal, SMALL_INTEGER } from '../numbers.js'

export const BOOLEANS = new Map([
  ...['true', '1', 'on', 'yes'].map((word) => [word, true] as const),
  ...['false', '0', 'off', 'no'].map((word) => [word, false] as const),
])

/**
 * The value that one piece of text stands for. Ajv's and TypeBox's conversions round, truncate and guess, so this
 * step is ours. Text that the schema takes as it is stays text.
 */
export function toScalar(shape: Shape, text: string | null): unknown {
  const { types } = shape
  if (text === null) return types.has('boolean') && !types.has('string') ? true : toScalar(shape, '')
  if (types.has('string') && (types.size === 1 || shape.validator(text))) return restoreOffset(shape, text)

  if (types.has('integer') && SMALL_INTEGER.test(text)) return Number(text)

  const word = text.trim()
  const number = types.has('integer') || types.has('number') ? toNumber(shape, word) : undefined
  if (typeof number === 'number') return number
  const boolean = types.has('boolean') ? BOOLEANS.get(word.toLowerCase()) : undefined
  if (boolean !== undefined) return boolean
  if (types.has('null') && word === 'null') return null
  if (types.has('string')) return restoreOffset(shape, text)
  return number ?? new Unreadable(describeExpected(shape))
}

function toNumber(shape: Shape, word: string): number | Unreadable | undefined {
  const value = parseDecimal(word)
  if (Number.isNaN(value)) {
    if (!/^[+-]?\d[\d.]*,[\d.,]+$/.test(word)) return undefined
    const point = shape.types.has('number') ? ', with a point for decimals' : ''
    return new Unreadable(describeExpectedWith(shape, `written without commas${point}`))
  }
  const loss = lossOf(word, value)
  if (loss) return new Unreadable(loss)
  if (shape.types.has('number')) return value
  if (!Number.isInteger(value)) return new Unreadable(describeExpectedWith(shape, 'with no fraction'))
  // Adding zero turns -0 into 0.
  return Number.isSafeInteger(value) ? value + 0 : new Unreadable(INEXACT_NUMBER)
}

const LOST_PLUS = /(\d\d:\d\d:\d\d(?:\.\d{1,12})?) (\d\d(?::?\d\d)?)$/

/** In a query, the `+` of an unescaped `+02:00` arrives as a space. */
function restoreOffset(shape: Shape, text: string): string {
  const hasOffset = shape.nodes.some(({ format }) => format === 'date-time' || format === 'time')
  return hasOffset ? text.replace(LOST_PLUS, '$1+$2') : text
}
