import type { Ajv2020, FormatDefinition, FuncKeywordDefinition } from 'ajv/dist/2020.js'
import { isRecord } from '../values.js'
import { loadFormats } from './load-ajv.cjs'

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
  if (!isRecord(value)) return value
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
}

/** Any time but one on a leap day or in a leap second. */
export const PLAINLY_VALID_TIME =
  /^\d{4}-(?:(?:0[1-9]|1[0-2])-(?:0[1-9]|1\d|2[0-8])|(?:0[13-9]|1[0-2])-(?:29|30)|(?:0[13578]|1[02])-31)T(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{1,9})?(?:Z|[+-](?:[01]\d|2[0-3]):[0-5]\d)$/
/** With each digit written out, since V8 takes half as long again over a counted loop. */
const UUID_DIGITS = [8, 4, 4, 4, 12].map((count) => '[\\da-fA-F]'.repeat(count)).join('-')
const PLAIN_UUID = new RegExp(`^${UUID_DIGITS}$`)
const HOST_OF_URL = /^(?:https?|ftp):\/\/(?:[^\s/]+@)?([^\s/@:]+(?::\d+)?)(?:\/\S*)?$/i
const MAX_REGEX_LENGTH = 4096

/** An exact number as text, as drivers give a `numeric`. */
export const DECIMAL = /^-?\d+(\.\d+)?$/

/** Those of `ajv-formats`, four of them made quicker, and `decimal`. */
export function addFormats(ajv: Ajv2020): void {
  const formats = loadFormats().default
  const dateTime = formats.get('date-time') as FormatDefinition<string> & { validate(text: string): boolean }
  const uuid = formats.get('uuid') as RegExp
  const url = formats.get('url') as RegExp
  const regex = formats.get('regex') as (text: string) => boolean
  formats(ajv).addFormat('decimal', DECIMAL)

  // Most rows have a timestamp, and the full check takes longer than the rest of the row. Few need a calendar.
  ajv.addFormat('date-time', {
    ...dateTime,
    validate: (text: string) => PLAINLY_VALID_TIME.test(text) || dateTime.validate(text),
  })
  ajv.addFormat('uuid', (text) => PLAIN_UUID.test(text) || uuid.test(text))
  // The expression takes cubic time to find where a password ends, so it is given only the host.
  ajv.addFormat('url', (text) => {
    const host = HOST_OF_URL.exec(text)?.[1]
    return host !== undefined && url.test(`http://${host}`)
  })
  // V8 takes quadratic time to parse back-references inside nested groups.
  ajv.addFormat('regex', (text) => text.length <= MAX_REGEX_LENGTH && regex(text))
}
