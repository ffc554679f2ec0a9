import type { Position } from '../stores/topic-store.js'

/**
 * An id is a reader's position in each of its keys, as in `9f86d081884c.42_2c26b46b68ff.7`. An epoch is random, so the
 * id of another topic or key names none of these.
 */

const POSITION = /^([\da-f]{12})\.(0|[1-9]\d{0,14})$/

/** The id of a reader that is in the middle of a snapshot. It is no position, so one that drops there starts again. */
export const NOWHERE = 'headgate-reset'

export function toId(positions: readonly Position[]): string {
  return positions.map(({ epoch, offset }) => `${epoch}.${offset}`).join('_')
}

/** Gives `undefined` unless it has a position for each of so many keys. */
export function parseId(id: string, keys: number): Position[] | undefined {
  const matches = id.split('_', keys + 1).map((part) => POSITION.exec(part))
  if (matches.length !== keys || !matches.every((match) => match !== null)) return undefined
  return matches.map(([, epoch, offset]) => ({ epoch: epoch!, offset: Number(offset) }))
}
