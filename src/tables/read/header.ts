import { fault } from '../../core/errors/fault.js'
import type { InputSchema } from '../../core/gate/input-schema.js'
import { Unreadable } from '../../core/gate/limits.js'
import type { Shape } from '../../core/schema/shape.js'
import { isBuiltAnyway, objectsOf, pathOf, stepTo, type Choice, type Step } from '../sheet/fields.js'
import { quoted, shortened } from '../sheet/names.js'
import type { Match, Matcher } from './matcher.js'

/** The header is looked for in this many lines that are not blank. A name may run over some of them. */
export const HEAD_LINES = 30
/** The most text above and around the header that is held while it is looked for. */
export const MAX_HEAD_LENGTH = 2 ** 16
/** A number or a date, which a header hardly ever is. */
export const DATUM = /^[\s$£€+-]*\d[\d\s.,:/-]*$/
const MAX_LISTED = 20

export const NO_HEADER = fault('noHeader', 'has no header; add a first line that names the columns', { columns: [] })

/** A way to read a line of a file as its header. */
export interface Candidate {
  /** The index of the line. */
  readonly start: number
  readonly names: readonly string[]
  /** For a file of text. It hints at the decimal sign, and one that is not quoted can shift cells. */
  readonly delimiter?: string
}

export interface Header extends Candidate, Match {
  /** Whether it is so plainly the header that no later line need be looked at. */
  readonly isCertain: boolean
}

/**
 * Finds the candidate that names most of the schema's keys; the first wins a tie. A schema that names no keys takes the
 * first line.
 *
 * @param lines The candidates of each line that is not blank, from the top.
 */
export function findHeader<Own extends Candidate>(
  lines: Iterable<readonly Own[]>,
  matcher: Matcher,
): (Own & Header) | undefined {
  let best: (Own & Header) | undefined
  for (const candidates of lines) {
    for (const candidate of candidates) {
      const header = toHeader(candidate, matcher)
      if (!best || isBetter(header, best)) best = header
    }
    if (best?.isCertain) break
  }
  return best
}

function toHeader<Own extends Candidate>(candidate: Own, matcher: Matcher): Own & Header {
  const { names } = candidate
  const match = matcher.match(names)
  const { matches } = match
  const namesOnlyKeys = matches > 1 && matches === filled(names).length
  const isCertain = matches > 0 && (matcher.size === 0 || matches === matcher.size || namesOnlyKeys)
  return { ...candidate, ...match, isCertain }
}

/** Where nothing names a key, the widest line is most likely the header, and is the one to show in the message. */
function isBetter(header: Header, best: Header): boolean {
  if (header.matches !== best.matches) return header.matches > best.matches
  // Uncut, `;Count` is a loose spelling of `count` too.
  if (best.matches > 0 && header.start === best.start) return best.names.length === 1 && header.names.length > 1
  return best.matches === 0 && filled(header.names).length > filled(best.names).length
}

function filled(names: readonly string[]): string[] {
  return names.filter((name) => name.trim() !== '')
}

/** Whether it has all that the schema needs, though perhaps not beyond doubt. */
export function hasColumns(header: Header, schema: InputSchema, matcher: Matcher): boolean {
  return (header.matches > 0 || matcher.goesByPlaces) && missingKeys(header, schema, matcher).length === 0
}

/** Throws if rows under this header could not be what the schema wants. */
export function assertUsable(header: Header, schema: InputSchema, matcher: Matcher): void {
  if (header.doubt) throw new Unreadable(header.doubt)
  const namesOf = (keys: readonly string[]) => keys.map((key) => matcher.nameOf(key))
  const found = filled(header.names)
  if (header.matches === 0 && !matcher.goesByPlaces) {
    const all = namesOf([...(matcher.choices ?? schema.keys).keys()])
    if (found.length > 0 && !header.names.some((name) => DATUM.test(name))) {
      const detail = `has none of the columns ${listed(all)}, while it has ${listed(found)}; rename the columns, or add a header`
      throw new Unreadable(fault('missingColumns', detail, { columns: shown(all), found: shown(found) }))
    }
    const detail = `has no header; add a first line that names the columns${all.length > 0 ? `, such as ${listed(all)}` : ''}`
    throw new Unreadable(fault('noHeader', detail, { columns: shown(all) }))
  }

  const missing = namesOf(missingKeys(header, schema, matcher))
  if (missing.length === 0) return
  const [noun, pronoun] = missing.length === 1 ? ['column', 'it'] : ['columns', 'them']
  const detail = `lacks the ${noun} ${listed(missing)}; add ${pronoun} to the header, which has ${listed(found)}`
  throw new Unreadable(fault('missingColumns', detail, { columns: shown(missing), found: shown(found) }))
}

/** Those that every row needs, and those whose place the file does not have. */
function missingKeys({ keys }: Header, { shape, keys: declared }: InputSchema, { choices }: Matcher): string[] {
  const taken = new Set(keys)
  const chosen = [...(choices?.values() ?? [])]
  const isNeeded = (step: Step | undefined) =>
    step !== undefined && step.isRequired && step.shape.default === undefined && !(choices && isBuiltAnyway(step))
  const isWanted = ({ key, index, parents, leaf }: Choice) =>
    !taken.has(key) &&
    (index !== undefined || (isNeededByAll((parents[0] ?? leaf).name) && [...parents, leaf].every(isNeeded)))
  const isNeededByAll = (key: string) => objectsOf(shape).every((row) => isNeeded(stepTo(row, key)))

  const covered = new Set([...keys, ...chosen.map((choice) => pathOf(choice)[0])])
  const unlisted = [...declared.keys()].filter((key) => isNeededByAll(key) && !covered.has(key))
  return [...chosen.filter(isWanted).map(({ key }) => key), ...unlisted, ...unlistedWithin(chosen, isNeeded)]
}

/** The keys that an object needs, where the list has only others of it, and no row can do without that object. */
function unlistedWithin(chosen: readonly Choice[], isNeeded: (step: Step | undefined) => boolean): Set<string> {
  const reached = new Set(
    chosen.flatMap((choice) => pathOf(choice).map((_, level, path) => path.slice(0, level + 1).join('.'))),
  )
  const objects = new Map<string, Shape>()
  for (const { parents } of chosen) {
    for (const [level, { shape }] of parents.entries()) {
      if (!isNeeded(parents[level]) || shape.branches.length > 1) break
      objects.set(
        parents
          .slice(0, level + 1)
          .map(({ name }) => name)
          .join('.'),
        objectsOf(shape)[0]!,
      )
    }
  }
  const needed = [...objects].flatMap(([key, object]) =>
    [...object.required].filter((name) => isNeeded(stepTo(object, name))).map((name) => `${key}.${name}`),
  )
  return new Set(needed.filter((key) => !reached.has(key)))
}

/** The names as `listed` has them. */
export function shown(names: readonly string[]): string[] {
  return names.slice(0, MAX_LISTED).map(shortened)
}

export function listed(names: readonly string[]): string {
  const more = names.length > MAX_LISTED ? ` and ${names.length - MAX_LISTED} more` : ''
  return names.slice(0, MAX_LISTED).map(quoted).join(', ') + more
}
