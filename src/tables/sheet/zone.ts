import { DAY_MS } from '../../core/deadline.js'
import { remembered } from './remembered.js'

const SECOND_MS = 1000
/** No zone has changed its clocks twice within this. So where a span's ends agree, nothing has happened between them. */
const SPAN_MS = 3 * DAY_MS
/** About 130 years. */
const MAX_SPANS = 2 ** 14
const OFFSET = /GMT([+-])(\d\d):(\d\d)(?::(\d\d))?$/

/** The offsets of one span, and the instant from which the second holds. */
interface Span {
  readonly before: number
  readonly after: number
  readonly changesAt: number
}

/** A time zone. All times are in milliseconds, and a wall time is what the zone's clocks show, counted as if it were UTC. */
export class Zone {
  readonly name: string
  readonly #format: Intl.DateTimeFormat
  readonly #spanAt = remembered(MAX_SPANS, (index: number) => this.#measure(index * SPAN_MS))

  constructor(name: string) {
    this.#format = new Intl.DateTimeFormat('en-US', { timeZone: name, year: 'numeric', timeZoneName: 'longOffset' })
    this.name = name
  }

  offsetAt(instant: number): number {
    const { before, after, changesAt } = this.#spanAt(Math.floor(instant / SPAN_MS))
    return instant < changesAt ? before : after
  }

  /** One as a rule, none for a time that the clocks skipped, and two for one that they repeated. */
  instantsOf(wallTime: number): number[] {
    const early = this.offsetAt(wallTime - DAY_MS)
    const late = this.offsetAt(wallTime + DAY_MS)
    if (early === late) return [wallTime - early]
    return [early, late].filter((offset) => this.offsetAt(wallTime - offset) === offset).map((one) => wallTime - one)
  }

  #measure(start: number): Span {
    let [low, high] = [start, start + SPAN_MS]
    const [before, after] = [this.#ask(low), this.#ask(high)]
    while (before !== after && high - low > SECOND_MS) {
      const middle = low + Math.floor((high - low) / 2 / SECOND_MS) * SECOND_MS
      if (this.#ask(middle) === before) low = middle
      else high = middle
    }
    return { before, after, changesAt: high }
  }

  #ask(instant: number): number {
    const [, sign, hours = 0, minutes = 0, seconds = 0] = OFFSET.exec(this.#format.format(instant)) ?? []
    const size = (3600 * Number(hours) + 60 * Number(minutes) + Number(seconds)) * SECOND_MS
    return sign === '-' ? -size : size
  }
}

/** Gives `undefined` for a name that `Intl` does not know. */
export const zoneOf = remembered(64, (name: string): Zone | undefined => {
  try {
    return new Zone(name)
  } catch {
    return undefined
  }
})
