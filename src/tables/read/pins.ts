import { fault, type Fault } from '../../core/errors/fault.js'
import { MAX_KEYS } from '../../core/gate/limits.js'
import type { Choice } from '../sheet/fields.js'
import { quoted, shortened } from '../sheet/names.js'

/** The columns of a file that a sheet's list names exactly, by their titles or their places. */

export function isPinned({ title, index }: Choice): boolean {
  return title !== undefined || index !== undefined
}

/** Puts the key of each into `keys`. Gives a fault if it cannot be told which column a title means. */
export function pin(all: readonly Choice[], names: readonly string[], keys: (string | undefined)[]): Fault | undefined {
  const pinned = all.filter(isPinned)
  function isInPlace({ title, index = names.length }: Choice): boolean {
    const name = names[index]?.trim()
    return name !== undefined && (title === undefined || name === '' || name === title.trim())
  }
  // A title outranks a place where the file has another name. If one of its columns has moved, the others may have too.
  const moved = new Set(
    pinned.filter((one) => one.index !== undefined && !isInPlace(one)).map(({ title }) => title?.trim()),
  )
  const byTitle = new Map<string, Choice[]>()
  for (const choice of pinned.toSorted((a, b) => (a.index ?? MAX_KEYS) - (b.index ?? MAX_KEYS))) {
    const title = choice.title?.trim()
    if (isInPlace(choice) && !(title && moved.has(title))) keys[choice.index!] = choice.key
    else if (title !== undefined) addTo(byTitle, title, choice)
  }

  const places = new Map<string, number[]>()
  for (const [index, name] of names.entries()) {
    if (keys[index] === undefined && byTitle.has(name.trim())) addTo(places, name.trim(), index)
  }
  let doubt: Fault | undefined
  for (const [title, found] of places) {
    const titled = byTitle.get(title)!
    // An export has a title as often as its list does, and in that order. A key that has none may be spelt the same.
    const namesake = found.length > titled.length && all.find((one) => one.key === title && !isPinned(one))
    const choices = namesake ? all.filter((one) => one === namesake || titled.includes(one)) : titled
    if (found.length !== choices.length) doubt ??= unclear(title, found.length, choices)
    for (const [nth, index] of found.entries()) keys[index] = choices[nth] === namesake ? undefined : choices[nth]?.key
  }
  return doubt
}

function addTo<Value>(lists: Map<string, Value[]>, name: string, value: Value): void {
  if (!lists.get(name)?.push(value)) lists.set(name, [value])
}

function unclear(title: string, count: number, choices: readonly Choice[]): Fault {
  const keys = choices.slice(0, 2).map(({ key }) => shortened(key))
  const detail = `has ${count} ${count === 1 ? 'column' : 'columns'} named ${quoted(title)}, but ${choices.length} ${choices.length === 1 ? 'is' : 'are'} wanted; rename them, or pick each by its place`
  return fault('ambiguous', detail, { of: 'column', columns: [shortened(title)], keys })
}
