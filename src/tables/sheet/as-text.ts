/** `="01067"` is the one way to tell a spreadsheet, in a CSV file, that a cell is text without showing a mark. */

/** Excel takes no longer string in a formula, and no longer formula. */
const [MAX_STRING, MAX_FORMULA] = [255, 8192]
/** Whole characters, each of which may count as two. */
const PIECE = /.{1,127}/gsu
/** Calc takes a formula of two lines for text, and drops a NUL. `CHAR(10)` has another name in each language. */
const UNFIT = /[\r\n\0]/
/** What some locale reads as a number, a date or a time. */
const NUMBER_LIKE = /^ *[-(]?(?:[$£€] ?)?[.,]?\d[\d \u00a0\u202f.,:/%)€$£eE+-]*(?:T\d\d:[\d:.,]+|[aApP][mM])?$/
/** Words that it converts too, such as `true`, `Jan 5` and `1-Mar-25`. Only the English ones are known here. */
const WORD_LIKE =
  /^(?:true|false|(?:\d\d?[ ./-]{1,2})?(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}[ ./-]{0,2}\d[\d ,./-]{0,8}|\d\d?[ ./-]{1,2}(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6})$/i
/** From twelve digits on, Excel shows a number with an exponent, and saves what it shows. */
const HARMLESS = /^(0|-?[1-9]\d{0,10})$/
/** A quote within a string, or the joint between two strings. */
const QUOTE_OR_JOINT = /""|"&"/g

/**
 * OWASP's list of what begins a formula. Some spreadsheets trim a cell first, or fold full-width signs. Text that looks
 * guarded already gets a guard too, so that an import can always take one off.
 */
export const FORMULA = /^'*(?:[\t\r\n]|\s*[=+\-@＝＋－＠])/

/** The text of a cell, without the `'` that an export puts before a formula. */
export function unguarded(cell: string): string {
  return cell.startsWith("'") && FORMULA.test(cell) ? cell.slice(1) : cell
}

export function wouldBeDamaged(text: string): boolean {
  return text.length <= MAX_FORMULA && (NUMBER_LIKE.test(text) ? !HARMLESS.test(text) : WORD_LIKE.test(text))
}

/** A formula of nothing but strings, which the text cannot leave. Gives `undefined` for text that none can hold. */
export function asText(text: string): string | undefined {
  if (text.length > MAX_FORMULA || UNFIT.test(text)) return undefined
  const pieces = text.length <= MAX_STRING ? [text] : text.match(PIECE)!
  const formula = `="${pieces.map((piece) => piece.replaceAll('"', '""')).join('"&"')}"`
  return formula.length <= MAX_FORMULA ? formula : undefined
}

/** The text of such a formula, or `undefined` for any other cell. */
export function textIn(cell: string): string | undefined {
  if (!cell.startsWith('="') || !cell.endsWith('"') || cell.length < 3) return undefined
  const inner = cell.slice(2, -1)
  if (!inner.includes('"')) return inner
  if (inner.replace(QUOTE_OR_JOINT, '').includes('"')) return undefined
  return inner.replace(QUOTE_OR_JOINT, (found) => (found === '""' ? '"' : ''))
}
