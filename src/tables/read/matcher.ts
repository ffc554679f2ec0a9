import { fault, type Fault } from '../../core/errors/fault.js'
import type { InputSchema } from '../../core/gate/input-schema.js'
import { MAX_KEYS } from '../../core/gate/limits.js'
import { choicesOf, type Choice } from '../sheet/fields.js'
import { bare, fold, quoted, shortened, titlesOf } from '../sheet/names.js'
import type { Sheet } from '../sheet/sheet.js'
import { symbolOf } from './amounts.js'
import { isPinned, pin } from './pins.js'

/** A longer cell is no loose spelling of a name, and is spared the work of finding that out. */
const MAX_LOOSE_LENGTH = 200
/** Anything in brackets, or else a currency that is no word too, as in `Betrag in EUR` and `Débit euros`. */
const UNIT =
  /[([（【]([^()[\]（）【】]*)[)\]）】]\s*[*:]?$| (?:in |en )?(euros?|eur|usd|gbp|chf|cad|aud|jpy|cny|\p{Sc}) ?$/iu
/** Units that are one and the same. */
const SAME_UNITS = new Map(Object.entries({ euro: 'eur', euros: 'eur', lbs: 'lb', kgs: 'kg' }))
/** How German is written where there is only ASCII, as in a key. */
const UMLAUTS: Readonly<Record<string, string>> = { ä: 'ae', ö: 'oe', ü: 'ue' }

/** The ways in which a column's name may stand for a key, the closest first. */
const LIKENESSES: readonly { of: 'key' | 'titles' | 'both'; spell: (name: string) => string; isLoose: boolean }[] = [
  { of: 'key', spell: fold, isLoose: false },
  { of: 'titles', spell: fold, isLoose: false },
  { of: 'both', spell: bare, isLoose: true },
  { of: 'both', spell: withoutUmlauts, isLoose: true },
  { of: 'both', spell: (name) => bare(name.replace(UNIT, '')), isLoose: true },
  { of: 'both', spell: (name) => withoutUmlauts(name.replace(UNIT, '')), isLoose: true },
]

export interface Match {
  /** The schema's key for each name, if it has one. */
  readonly keys: readonly (string | undefined)[]
  /** Set if it cannot be told which column a key has. */
  readonly doubt: Fault | undefined
  /** The keys that are in doubt. */
  readonly unsure: ReadonlySet<string>
  /** How many keys the names speak for. */
  readonly matches: number
}

/** Finds the key of each column. A closer likeness wins, and a tie is left to the file's owner. */
export class Matcher {
  /** How many keys a header could name. */
  readonly size: number
  /** The sheet's `columns`, if it has any. No other key is then looked for. */
  readonly choices: ReadonlyMap<string, Choice> | undefined
  readonly #schema: InputSchema
  /** Of the keys that are found by a likeness. */
  readonly #titles: ReadonlyMap<string, readonly string[]>
  /** Finds the header where the list has only places, as it did for the preview that they were read from. */
  readonly #guide: Matcher | undefined
  /** For each likeness, the keys by their spellings. */
  readonly #indexes: ReadonlyMap<string, ReadonlySet<string>>[]

  /** Throws the 400 for a list of columns that the schema does not allow. */
  constructor(schema: InputSchema, sheet: Sheet | undefined) {
    const choices = choicesOf(schema.shape, sheet)
    const loose = choices?.filter((choice) => !isPinned(choice)).map(({ key, titles }) => [key, titles] as const)
    this.choices = choices && new Map(choices.map((choice) => [choice.key, choice]))
    this.#schema = schema
    this.#titles = loose ? new Map(loose) : titlesOf(schema.shape, sheet?.titles)
    const size = this.#titles.size + (choices?.filter(({ title }) => title?.trim()).length ?? 0)
    if (choices && size === 0) this.#guide = new Matcher(schema, { ...sheet!, columns: undefined })
    this.size = this.#guide?.size ?? size
    this.#indexes = LIKENESSES.map(({ of, spell }) => {
      const index = new Map<string, Set<string>>()
      for (const [key, titles] of this.#titles) {
        const spellings = { key: [key], titles, both: [key, ...titles] }[of].map(spell)
        for (const name of spellings) if (name || of === 'key') index.set(name, new Set(index.get(name)).add(key))
      }
      return index
    })
  }

  /** Whether the names of a file's columns do not matter. */
  get goesByPlaces(): boolean {
    return this.#guide !== undefined
  }

  /** What to call a key's column in a message. */
  nameOf(key: string): string {
    const { title, index } = this.choices?.get(key) ?? {}
    return title || (index === undefined ? (this.titlesOf(key)[0] ?? key) : unnamed(index))
  }

  titlesOf(key: string): readonly string[] {
    return this.choices?.get(key)?.titles ?? this.#titles.get(key) ?? []
  }

  match(names: readonly string[]): Match {
    const keys = names.map((): string | undefined => undefined)
    const columns = new Map<string, { index: number; likeness: number }>()
    const unsure = new Set<string>()
    let doubt = pin([...(this.choices?.values() ?? [])], names, keys)
    const meantAsTitles = this.#meantAsTitles(names)

    for (const likeness of LIKENESSES.keys()) {
      // A header with more names is refused anyway.
      for (const [index, name] of names.slice(0, MAX_KEYS + 1).entries()) {
        if (keys[index] !== undefined || (likeness === 0 && meantAsTitles.has(index))) continue
        const isFree = (key: string) => (columns.get(key)?.likeness ?? likeness) === likeness
        const [key, other] = this.#keysLike(name, likeness).filter(isFree)
        if (key === undefined) continue
        const rival = columns.get(key)?.index
        const otherUnit = LIKENESSES[likeness]!.isLoose ? this.#otherUnit(name, key) : undefined
        if (other !== undefined) doubt ??= twoKeys(name, key, other)
        if (rival !== undefined) doubt ??= twoColumns(names, rival, index, this.nameOf(key))
        if (other !== undefined || rival !== undefined || otherUnit) unsure.add(key)
        doubt ??= otherUnit
        keys[index] = key
        columns.set(key, { index, likeness })
      }
    }
    return { keys, doubt, unsure, matches: this.#guide?.match(names).matches ?? this.#countOf(names, keys) }
  }

  /** A column that is picked by its place alone says nothing of which line is the header. */
  #countOf(names: readonly string[], keys: Match['keys']): number {
    if (this.size === 0) return names.length
    const isNamed = (key: string | undefined, index: number) =>
      key !== undefined && (this.#titles.has(key) || Boolean(this.choices!.get(key)!.title && names[index]!.trim()))
    return new Set(keys.filter(isNamed)).size
  }

  /**
   * Under `{ company: 'Name', name: 'Kontakt' }`, the `Name` of `Name,Kontakt` is the company: it is that key's title, the key
   * has no other column, and `name` does. Gives the places of such names.
   */
  #meantAsTitles(names: readonly string[]): Set<number> {
    const [byKey, byTitle] = [0, 1].map((likeness) =>
      names.slice(0, MAX_KEYS + 1).map((name) => this.#keysLike(name, likeness)),
    )
    const [named, titled] = [new Set(byKey!.flat()), byTitle!.flat()]
    const isMeant = ([key]: string[], index: number) =>
      key !== undefined &&
      !byTitle![index]!.includes(key) &&
      byTitle![index]!.some((other) => !named.has(other) && titled.indexOf(other) === titled.lastIndexOf(other)) &&
      titled.includes(key)
    return new Set(byKey!.flatMap((keys, index) => (isMeant(keys, index) ? [index] : [])))
  }

  #keysLike(name: string, likeness: number): string[] {
    const exact = likeness === 0 ? [name, name.trim()].find((one) => this.#titles.has(one)) : undefined
    if (exact !== undefined) return [exact]
    const { spell, isLoose } = LIKENESSES[likeness]!
    if (isLoose && (name.length > MAX_LOOSE_LENGTH || this.#isKeptAsItIs(name))) return []
    return [...(this.#indexes[likeness]!.get(spell(name)) ?? [])]
  }

  /** Whether the schema takes a column of this name under the name itself, as a record does. */
  #isKeptAsItIs(name: string): boolean {
    return !this.choices && this.#schema.shape.branches.some((branch) => branch.property(name.trim()) !== undefined)
  }

  /** `Weight (lb)` is not `Weight (kg)`. */
  #otherUnit(name: string, key: string): Fault | undefined {
    const unit = unitOf(name)
    const withUnits = [key, ...this.#titles.get(key)!].filter((title) => unitOf(title) !== undefined)
    if (unit === undefined || withUnits.length === 0 || withUnits.some((one) => unitOf(one) === unit)) return undefined
    const detail = `has the column ${quoted(name)}, but ${quoted(withUnits[0]!)} is needed; convert it if you must, and rename it`
    return fault('ambiguous', detail, { of: 'unit', columns: [shortened(name)], keys: [shortened(withUnits[0]!)] })
  }
}

function withoutUmlauts(name: string): string {
  return bare(fold(name).replace(/[äöü]/g, (letter) => UMLAUTS[letter]!))
}

function unitOf(name: string): string | undefined {
  const [, inBrackets, currency] = UNIT.exec(name) ?? []
  const written = inBrackets ?? currency
  const unit = written && fold(written.replace(/^(?:in|en) /i, ''))
  return unit && symbolOf((SAME_UNITS.get(unit) ?? unit).toUpperCase())
}

function twoKeys(name: string, key: string, other: string): Fault {
  const detail = `has a column ${quoted(name)} that could be ${quoted(key)} or ${quoted(other)}; give it one of these names`
  return fault('ambiguous', detail, { of: 'column', columns: [shortened(name)], keys: [key, other].map(shortened) })
}

function twoColumns(names: readonly string[], first: number, second: number, wanted: string): Fault {
  const [one, other] = [names[first]!, names[second]!]
  if (fold(one) === fold(other)) return sameName(first, second)
  const detail = `has two columns that could be ${quoted(wanted)}, ${quoted(one)} and ${quoted(other)}; remove or rename one`
  return fault('ambiguous', detail, { of: 'column', columns: [one, other].map(shortened), keys: [shortened(wanted)] })
}

/** What a column that has no name is called, by its place from 0. */
export function unnamed(index: number): string {
  return `(column ${index + 1})`
}

/** For the columns at these indexes. */
export function sameName(first: number, second: number): Fault {
  const columns = [first + 1, second + 1]
  return fault('duplicate', `has the same name in columns ${columns.join(' and ')}; remove one`, { columns })
}
