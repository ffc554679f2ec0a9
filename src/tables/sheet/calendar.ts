/** A calendar other than the Gregorian, with what it calls the years in which a file's dates are likely to lie. */
export interface Calendar {
  /** Such as `Buddhist Calendar`. */
  readonly name: string
  readonly firstYear: number
  readonly lastYear: number
}

const [FIRST_YEAR, LAST_YEAR] = [1850, 2150]

export function isLikelyYear(year: number): boolean {
  return year >= FIRST_YEAR && year <= LAST_YEAR
}

/** @param id As `Intl` has it, such as `buddhist`. Gives `undefined` for a calendar that is ours. */
export function otherCalendar(id: string | undefined): Calendar | undefined {
  if (id === undefined || id === 'gregory' || id === 'iso8601') return undefined
  const format = new Intl.DateTimeFormat('en', { calendar: id, year: 'numeric', timeZone: 'UTC' })
  // The Chinese and the Korean calendar have a `relatedYear` instead.
  const yearAt = (instant: number) =>
    Number(format.formatToParts(instant).find(({ type }) => /year$/i.test(type))?.value)
  return {
    name: new Intl.DisplayNames('en', { type: 'calendar' }).of(id) ?? id,
    firstYear: yearAt(Date.UTC(FIRST_YEAR, 0, 1)),
    lastYear: yearAt(Date.UTC(LAST_YEAR, 11, 31)),
  }
}
