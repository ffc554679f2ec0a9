/** `="01067"` is the one way to tell a spreadsheet, in a CSV file, that digits are text. */

/** Excel takes no longer text in a formula. */
const MAX_LENGTH = 255
/** What some locale reads as a number, a date or a time. It has no quote, so it cannot leave its formula. */
const NUMBER_LIKE = /^ *[-(]?(?:[$£€] ?)?[.,]?\d[\d \u00a0\u202f.,:/%)€$£eE+-]*(?:T\d\d:[\d:.,]+|[aApP][mM])?$/
/** Words that it converts too, such as `true`, `Jan 5` and `1-Mar-25`. Only the English ones are known here. */
const WORD_LIKE =
  /^(?:true|false|(?:\d\d?[ ./-]{1,2})?(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}[ ./-]{0,2}\d[\d ,./-]{0,8}|\d\d?[ ./-]{1,2}(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6})$/i
/** From twelve digits on, Excel shows a number with an exponent, and saves what it shows. */
const HARMLESS = /^(0|-?[1-9]\d{0,10})$/
const AS_TEXT = /^="([^"]*)"$/

export function wouldBeDamaged(text: string): boolean {
  return text.length <= MAX_LENGTH && (NUMBER_LIKE.test(text) ? !HARMLESS.test(text) : WORD_LIKE.test(text))
}

export function asText(text: string): string {
  return text.length <= MAX_LENGTH ? `="${text}"` : text
}

/** The text of such a formula, or `undefined` for any other cell. */
export function textIn(cell: string): string | undefined {
  return cell.startsWith('=') ? AS_TEXT.exec(cell)?.[1] : undefined
}
