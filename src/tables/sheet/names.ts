import type { Shape } from '../../core/schema/shape.js'

/** The names of columns: what a key may be called, and how two spellings are compared. */

/** As many combining marks as UAX #15 allows in a row. The two half-width signs become marks under NFKC. */
const RUN_OF_MARKS = /[\p{M}\uff9e\uff9f]{30}/gu
const GRAPHEME_JOINER = '\u034f'
/** Letters whose accent Unicode does not take apart. */
const PLAIN_LETTERS: Readonly<Record<string, string>> = { ß: 'ss', æ: 'ae', œ: 'oe', ø: 'o', đ: 'd', ł: 'l', ı: 'i' }

function normalized(name: string, form: 'NFKC' | 'NFKD'): string {
  // `normalize` sorts each run of marks in quadratic time, and a joiner ends a run.
  return name.replace(RUN_OF_MARKS, `$&${GRAPHEME_JOINER}`).normalize(form).toLowerCase()
}

/** Without case and spacing, so that `Customer ID` and `customer_id` are `customerId`. */
export function fold(name: string): string {
  return normalized(name, 'NFKC').replace(/[\s_.\-\u200b]+/g, '')
}

/** Only its letters and digits, without accents. The marks of other scripts are parts of their letters, and stay. */
export function bare(name: string): string {
  return normalized(name, 'NFKD')
    .replace(/[^\p{L}\p{N}\p{M}]|[\u0300-\u036f]/gu, '')
    .replace(/[ßæœøđłı]/g, (letter) => PLAIN_LETTERS[letter]!)
}

/** What each key is called in a spreadsheet: by the sheet's `titles`, and then by its own `title`. */
export function titlesOf(
  { branches }: Shape,
  given: ReadonlyMap<string, readonly string[]> | undefined,
): Map<string, string[]> {
  const titles = new Map<string, string[]>()
  for (const [key, shape] of branches.flatMap(({ properties }) => [...properties])) {
    const own = titleOf(shape)
    titles.set(key, [...(titles.get(key) ?? given?.get(key) ?? []), ...(own === undefined ? [] : [own])])
  }
  return titles
}

/** A nullable field has its title in a branch. */
export function titleOf(shape: Shape): string | undefined {
  const nodes = [shape, ...shape.branches].flatMap((one) => one.nodes)
  return nodes.map(({ title }) => title).find((title) => typeof title === 'string')
}

const MAX_QUOTED_LENGTH = 60

/** A name from a file or from a user's list, for a message. */
export function quoted(name: string): string {
  return JSON.stringify(shortened(name))
}

export function shortened(name: string): string {
  return name.length > MAX_QUOTED_LENGTH ? `${name.slice(0, MAX_QUOTED_LENGTH)}...` : name
}

const UTC = /[\s_([](?:utc|gmt)[)\]]? ?$/i
const OTHER_ZONE = /[([](?:(?:UTC|GMT) ?[+-][\d:]{1,5}|[PMCE][SD]T|CES?T|[BIJ]ST)[)\]] ?$/

/** As `Created (UTC)` and `Created (PST)` do. */
export function zoneNamedBy(header: string): 'UTC' | 'other' | undefined {
  if (UTC.test(header)) return 'UTC'
  return OTHER_ZONE.test(header) ? 'other' : undefined
}
