import type { FuncKeywordDefinition } from 'ajv'
import { isRecord } from '../values.js'

/** Ajv divides in binary, where 0.07 is no multiple of 0.01. This divides the decimals as they are written. */
export const multipleOf: FuncKeywordDefinition = {
  keyword: 'multipleOf',
  type: 'number',
  errors: false,
  compile: (step: number) => (value: number) => {
    if (Number.isSafeInteger(value) && Number.isInteger(step)) return value % step === 0
    const [a, b] = [toDecimal(value), toDecimal(step)]
    const exponent = Math.min(a.exponent, b.exponent)
    const scaled = (decimal: typeof a) => decimal.digits * 10n ** BigInt(decimal.exponent - exponent)
    return scaled(a) % scaled(b) === 0n
  },
}

function toDecimal(value: number): { digits: bigint; exponent: number } {
  const [mantissa = '', power] = value.toExponential().split('e')
  const [whole = '', fraction = ''] = mantissa.split('.')
  return { digits: BigInt(whole + fraction), exponent: Number(power) - fraction.length }
}

/** Ajv compares every pair of objects, so one large array would hold the event loop for minutes. */
export const uniqueItems: FuncKeywordDefinition = {
  keyword: 'uniqueItems',
  type: 'array',
  errors: false,
  validate: (wanted: boolean, items: unknown[]) =>
    !wanted || new Set(items.map((item) => JSON.stringify(item, sortKeys))).size === items.length,
}

function sortKeys(_key: string, value: unknown): unknown {
  return isRecord(value) ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))) : value
}
