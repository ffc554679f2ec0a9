import type { Place } from '../tables/read/row.js'
import type { Steps } from '../tables/read/taker.js'

/** Reads one format from text that may be cut anywhere. It throws `Unreadable` where it cannot go on. */
export interface Parser {
  /** Where in the file it has got to. */
  readonly place: Partial<Place>
  push(text: string): Steps
  end(): Steps
  /** No more is to come, and the file is not whole. Gives up the whole items that it has held back. */
  cut?(): Steps
}
