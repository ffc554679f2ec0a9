import { Unreadable } from '../../gate/limits.js'

/** Numbers as people write them. */

/** What a file has shown its decimal sign to be. Until then, `unsure` if its delimiter suggests a decimal comma. */
export type DecimalSign = '.' | ',' | 'unsure' | 'unseen'

/** One sign before three digits, which may group them or begin a fraction. */
const EITHER = /^[+-]?[1-9]\d{0,2}([.,])\d{3}$/
const GROUPED = /^([+-]?)([1-9]\d{0,2}(?:([.,' ])\d{3})(?:\3\d{3})*|[1-9]\d?(?:(,)\d\d)+,\d{3})(?:([.,])(\d+))?$/
const UNGROUPED = /^[+-]?\d*([.,])\d+(?:e[+-]?\d+)?$/i
/** How a spreadsheet shows a long id, and then saves it. */
const ROUNDED = /\dE\+\d+$/

/** With the plain signs in place of those that a spreadsheet may put. */
function plainly(cell: string): string {
  return cell
    .trim()
    .replace(/[\u00a0\u2009\u202f]/g, ' ')
    .replaceAll('\u2019', "'")
    .replace('\u2212', '-')
}

/** The decimal sign that a number shows: the one that it has, or the one that does not group its digits. */
export function decimalSignOf(cell: string): '.' | ',' | undefined {
  const text = plainly(cell)
  if (EITHER.test(text)) return undefined
  const [, , whole = '', , , point] = GROUPED.exec(text) ?? []
  const sign = UNGROUPED.exec(text)?.[1] ?? point
  if (sign) return sign as '.' | ','
  if (whole.includes('.')) return ','
  return whole.includes(',') ? '.' : undefined
}

export function mayGroupByPoint(cell: string): boolean {
  return EITHER.exec(plainly(cell))?.[1] === '.'
}

/** A number's text with a decimal point and no grouping. Other text comes back for the gate's conversion to refuse. */
export function toPlainNumber(cell: string, isInteger: boolean, sign: DecimalSign): string | Unreadable {
  const text = plainly(cell)
  if (isInteger && ROUNDED.test(text))
    return new Unreadable('may have been rounded by a spreadsheet; format its column as a whole number, and save again')
  const either = EITHER.exec(text)
  if (either) return readEither(text, either[1]!, isInteger, sign)

  const [, minus, whole, group = ',', , point, fraction] = GROUPED.exec(text) ?? []
  if (whole === undefined) return UNGROUPED.test(text) ? text.replace(',', '.') : text
  if (point === group) return text
  return `${minus}${whole.replaceAll(group, '')}${fraction === undefined ? '' : `.${fraction}`}`
}

function readEither(text: string, mark: string, isInteger: boolean, sign: DecimalSign): string | Unreadable {
  const pointIsDecimal = sign === '.' || sign === 'unseen'
  if (mark === '.' && pointIsDecimal && !isInteger) return text
  // As a fraction, it is no integer. But 1,000 would be one, unless the file has shown another decimal sign.
  const isGrouped = isInteger && (!text.endsWith('000') || sign === '.' || sign === ',')
  if (isGrouped && mark === (pointIsDecimal ? ',' : '.')) return text.replace(mark, '')
  const name = mark === ',' ? 'comma' : 'point'
  const remedy = isInteger ? 'write only its digits' : 'write it as in 1234, or with a fourth decimal as in 1.2340'
  return new Unreadable(`is ambiguous, since its ${name} may group thousands or begin a fraction; ${remedy}`)
}
