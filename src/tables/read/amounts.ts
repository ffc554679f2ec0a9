/** What stands around the digits of a number: its sign, as accountants write it too, and its currency. */

export interface Amount {
  readonly isNegative: boolean
  /** With their grouping and their decimal sign. */
  readonly digits: string
  readonly currency: string | undefined
}

/** Beside the symbols of Unicode, such as `€` and `US$`, and the codes that `Intl` knows. */
const CURRENCY_WORDS = new Set('kr Fr SFr zł Kč Ft lei лв руб грн R Rs Rp RM TL 元 円 원'.split(' '))
const CURRENCY_CODES = new Set(Intl.supportedValuesOf('currency'))
const SYMBOLS = new Map(Object.entries({ EUR: '€', GBP: '£', USD: '$' }))
const IN_HEADER = /[([ ]([€£$]|EUR|GBP|USD)[)\]]? ?$/
/** Not the cent, which is a hundredth of what a column is likely to be in. */
const SYMBOL = /^(?!¢)[A-Z]{0,3}\p{Sc}$/u

/** Whether each way to put signs before and after the digits means less than zero. */
const SIGNS = new Map([
  ['#', false],
  ['+#', false],
  ['#+', false],
  ['-#', true],
  ['#-', true],
  ['(#)', true],
])

const BARE = /^\d[\d.,]*$/
const PARTS = /^([^\d.,]{0,12}(?:(?<=\p{L})\.)?) ?([\d.,][\d.,' ]*(?:e[+-]?\d+)?)([^\d.,' ][^\d]{0,12})?$/iu
/** As in `12,-`, which is not below zero. */
const NO_CENTS = /(?<=\d[.,])--?(?= |$)/
/** How the accounting format shows zero. */
const DASH_FOR_ZERO = /^(\p{Sc}) ?-$|^- ?(\p{Sc})$/u

/** Gives `undefined` for a cell that has anything else around its digits, or has none. */
export function amountIn(cell: string): Amount | undefined {
  if (BARE.test(cell)) return { isNegative: false, digits: cell, currency: undefined }
  const text = cell
    .trim()
    .replace(/\s+/g, ' ')
    .replaceAll('\u2019', "'")
    .replace(/[\u2212\u2013]/, '-')
    .replace(NO_CENTS, '00')
  const zero = DASH_FOR_ZERO.exec(text)
  if (zero) return { isNegative: false, digits: '0', currency: zero[1] ?? zero[2] }

  const [, before, digits, after = ''] = PARTS.exec(text) ?? []
  if (digits === undefined) return undefined
  const isNegative = SIGNS.get(`${before}#${after}`.replace(/[^#()+-]/g, ''))
  const [currency, more] = `${before} ${after}`.match(/[^ ()+-]+/g) ?? []
  if (isNegative === undefined || more !== undefined || after.includes('#') || before!.includes('#')) return undefined
  // 5+ is five or more, while a bank's 5,00+ is five.
  if (after.includes('+') && !/[.,]/.test(digits)) return undefined
  if (currency !== undefined && !isCurrency(currency)) return undefined
  return { isNegative, digits: digits.trim(), currency: currency && symbolOf(currency) }
}

/** As `Price (€)` and `Betrag in EUR` do. Other currencies have too many spellings to hold a cell to one. */
export function currencyNamedBy(header: string): string | undefined {
  const currency = IN_HEADER.exec(header)?.[1]
  return currency && symbolOf(currency)
}

/** Spells `EUR` as `€`, so that the two compare alike. Text that is no such code stays as it is. */
export function symbolOf(currency: string): string {
  return SYMBOLS.get(currency) ?? currency
}

export function isCurrency(word: string): boolean {
  return SYMBOL.test(word) || CURRENCY_CODES.has(word) || CURRENCY_WORDS.has(word.replace(/\.$/, ''))
}

/** The full-width digits, with the signs that are typed beside them. */
const FULL_WIDTH = /[\uff04\uff05\uff08-\uff1a]/g

export function withAsciiDigits(text: string): string {
  return text.replace(FULL_WIDTH, (wide) => wide.normalize('NFKC'))
}
