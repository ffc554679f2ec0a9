const TWO_DIGITS = Array.from({ length: 100 }, (_, count) => String(count).padStart(2, '0'))

/**
 * What `toISOString` gives for a valid date, in a fraction of its time.
 *
 * @param fraction The digits to write in place of its milliseconds.
 */
export function toIsoText(date: Date, fraction?: string): string {
  const year = date.getUTCFullYear()
  if (year < 1000 || year > 9999) return date.toISOString().replace(/\d{3}(?=Z)/, (ms) => fraction ?? ms)
  const ms = date.getUTCMilliseconds()
  const day = `${year}-${TWO_DIGITS[date.getUTCMonth() + 1]}-${TWO_DIGITS[date.getUTCDate()]}`
  const time = `${TWO_DIGITS[date.getUTCHours()]}:${TWO_DIGITS[date.getUTCMinutes()]}:${TWO_DIGITS[date.getUTCSeconds()]}`
  return `${day}T${time}.${fraction ?? `${TWO_DIGITS[(ms / 10) | 0]}${ms % 10}`}Z`
}
