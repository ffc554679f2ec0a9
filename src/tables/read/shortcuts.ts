import { PLAINLY_VALID_TIME } from '../../core/schema/keywords.js'
import type { Shape } from '../../core/schema/shape.js'
import type { Sheet } from '../sheet/sheet.js'
import type { Days } from './days.js'
import type { Numbers } from './numbers.js'
import { detached } from './row.js'
import type { Times } from './times.js'

/** For each kind of column, the reading of a cell that takes only a look. */
export interface Shortcut {
  /** Gives what `Column.read` would, in a type that the schema takes, or else `undefined`. The cell is not empty. */
  readonly read: (cell: string) => unknown
  /** Whether all that it gives keeps this rule of the schema. */
  readonly assures?: (keyword: string, rule: unknown) => boolean
}

const [SPACE, HASH, APOSTROPHE, ONE, NINE, EQUALS, DELETE] = [0x20, 0x23, 0x27, 0x31, 0x39, 0x3d, 0x7f]

export function ofFreeText(sheet: Sheet | undefined): Shortcut {
  function read(cell: string): string | undefined {
    const first = cell.charCodeAt(0)
    const mayBeRounded = sheet !== undefined && first >= ONE && first <= NINE && cell.includes('E+')
    return first === APOSTROPHE || first === EQUALS || mayBeRounded ? undefined : detached(cell)
  }
  return { read }
}

/** For text with a format that needs no converting, such as a UUID. */
export function ofFormattedText(): Shortcut {
  const isBare = (code: number) =>
    code > SPACE && code < DELETE && code !== HASH && code !== APOSTROPHE && code !== EQUALS
  const read = (cell: string) =>
    isBare(cell.charCodeAt(0)) && isBare(cell.charCodeAt(cell.length - 1)) ? detached(cell) : undefined
  return { read }
}

export function ofWords(words: readonly string[], shape: Shape): Shortcut {
  // Those that begin with a mark are how an export writes some other word.
  const plain = words.filter((word) => !/^['=]/.test(word) && shape.validator(word))
  function read(cell: string): string | undefined {
    for (const word of plain) if (word === cell) return word
    return undefined
  }
  return { read, assures: () => true }
}

export function ofBooleans(words: ReadonlyMap<string, boolean>): Shortcut {
  const usual = new Map(
    [...words].flatMap(([word, value]) => [[word, value] as const, [word.toUpperCase(), value] as const]),
  )
  const read = (cell: string) =>
    cell === 'true' || (cell !== 'false' && (usual.get(cell) ?? words.get(cell.toLowerCase())))
  return { read }
}

export function ofNumbers(numbers: Numbers): Shortcut {
  return { read: (cell) => numbers.readKnown(cell) }
}

export function ofDecimals(numbers: Numbers): Shortcut {
  return { read: (cell) => numbers.readKnownDecimal(cell), assures: hasFormat('decimal') }
}

export function ofDays(days: Days): Shortcut {
  return { read: (cell) => days.readKnown(cell) }
}

export function ofTimes(times: Times): Shortcut {
  function read(cell: string): string | undefined {
    if (cell[10] !== 'T') return times.readKnown(cell)
    return PLAINLY_VALID_TIME.test(cell) ? detached(cell) : undefined
  }
  return { read, assures: hasFormat('date-time') }
}

function hasFormat(format: string): Shortcut['assures'] {
  return (keyword, rule) => keyword === 'format' && rule === format
}
