import type { Shape } from '../../core/schema/shape.js'
import type { Choice } from './fields.js'
import { fold, titlesOf, zoneNamedBy } from './names.js'
import type { Sheet } from './sheet.js'
import type { Zone } from './zone.js'

/** What a sheet makes of the header of one export. */
export interface Heading {
  /** The zone of the times below it. With none, they are written as ISO text. */
  readonly zone: Zone | undefined
  namesOf(keys: readonly string[]): string[]
}

/** @param choices The sheet's `columns`, if it has any. */
export function headingOf(shape: Shape | undefined, sheet: Sheet, choices: readonly Choice[] | undefined): Heading {
  const declared = shape && !choices ? titlesOf(shape, sheet.titles) : new Map<string, string[]>()
  const chosen = choices?.map(({ key, title, titles }) => [key, title === undefined ? titles : [title]] as const)
  const titles = new Map<string, readonly string[]>(chosen ?? [...sheet.titles, ...declared])
  const exact = new Map(choices?.map(({ key, title }) => [key, title]))

  /** A title that an import could take for another column's gives way to its key, unless the list has asked for it. */
  function namesOf(keys: readonly string[]): string[] {
    const owners = new Map<string, Set<string>>()
    for (const key of new Set([...keys, ...declared.keys()])) {
      for (const name of [key, ...(titles.get(key) ?? [])].map(fold))
        owners.set(name, (owners.get(name) ?? new Set<string>()).add(key))
    }
    const isOwn = (title: string) => fold(title) !== '' && owners.get(fold(title))!.size === 1
    return keys.map((key) => exact.get(key) ?? titles.get(key)?.find(isOwn) ?? key)
  }

  // Local times must not stand under a header that names a zone.
  return { zone: [...titles].flat(2).some(zoneNamedBy) ? undefined : sheet.zone, namesOf }
}
