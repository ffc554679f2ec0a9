import { fault, type Fault } from '../../core/errors/fault.js'

export type Question = 'decimalSign' | 'year' | 'dateOrder'

/** Why nothing settles a cell: there is no sign of an answer, or there are signs of both, or the locale has the other. */
export type Doubt = 'unshown' | 'mixed' | 'foreign'

const WAYS = { '.': 'a decimal point', ',': 'a decimal comma', day: 'the day first', month: 'the month first' }

export type AnyWay = keyof typeof WAYS

/** What a cell that can be read one way only does to the rows above it. */
export type Clash =
  /** Its own column has shown the other way, and rows were read by that. Only this cell is wrong. */
  | { readonly isStray: true }
  /** The open cells of this column were read on a guess that no longer holds. */
  | { readonly isStray: false; readonly column: number; readonly wasByLocale: boolean }

/**
 * One question that a cell may leave open, such as its decimal sign, and what one file has shown of the answer. The
 * cell's own column settles it; else the locale; else the other columns, if they agree.
 */
export class Convention<Way extends AnyWay> {
  /** The columns that have an open cell, and have shown nothing yet. Rows are held back for them, within a bound. */
  readonly awaited = new Set<number>()
  readonly #ofLocale: Way | undefined
  readonly #locale: string | undefined
  readonly #shown: (Way | 'mixed' | undefined)[] = []
  #anywhere: Way | 'mixed' | undefined
  /** How the open cells of each column have been read, and for which that was before they had shown it themselves. */
  readonly #relied: (Way | undefined)[] = []
  readonly #guessed = new Set<number>()

  /** @param locale The name of the one that has a say, even if it has both ways. */
  constructor(ofLocale: Way | undefined, locale?: string) {
    this.#ofLocale = ofLocale
    this.#locale = locale
  }

  shownBy(column: number): Way | 'mixed' | undefined {
    return this.#shown[column]
  }

  /** Whether the locale, if it has a say, agrees with what a column has shown. */
  isAgreed(column: number): boolean {
    return !isDoubt(this.#answerFor(column))
  }

  /** The name of the locale, if that is what settles the open cells of a column. */
  localeBehind(column: number): string | undefined {
    return this.#ofLocale && (this.#shown[column] === undefined || this.#guessed.has(column)) ? this.#locale : undefined
  }

  /** For a cell that could be read either way. */
  leaveOpen(column: number): void {
    if (this.#shown[column] === undefined && !this.#relied[column]) this.awaited.add(column)
  }

  /** For a cell that can be read one way only. */
  show(column: number, way: Way): Clash | undefined {
    const shown = joined(this.#shown[column], way)
    if (shown === this.#shown[column]) return undefined
    const wasByLocale = this.localeBehind(column) !== undefined
    const isStray = this.#relied[column] !== undefined && !this.#guessed.has(column)
    if (isStray && this.#anywhere === 'mixed') return { isStray }
    if (!isStray) this.#shown[column] = shown
    this.#anywhere = joined(this.#anywhere, way)
    this.awaited.delete(column)
    for (const other of this.#guessed) {
      if (![this.#relied[other], 'unshown'].includes(this.#answerFor(other))) {
        return { isStray: false, column: other, wasByLocale: wasByLocale && other === column }
      }
    }
    return isStray ? { isStray } : undefined
  }

  /** @param usual How the cell is read if nothing at all speaks for or against that. */
  settle(column: number, usual?: Way): Way | Doubt {
    const found = this.#answerFor(column)
    const answer = found === 'unshown' ? (usual ?? found) : found
    if (isDoubt(answer)) return answer
    this.#relied[column] = answer
    if (this.#shown[column] === undefined) this.#guessed.add(column)
    return answer
  }

  /** The fault of an open cell that nothing has settled. */
  explain(of: Question, question: string, doubt: Doubt, remedy: string): Fault {
    const locale = doubt === 'mixed' ? undefined : this.#locale
    const reasons = {
      unshown: locale ? `, and ${locale} has it both ways` : '',
      mixed: ', and the file has it both ways',
      foreign: `, and its column is not written as expected${locale ? ` for ${locale}` : ''}, with ${WAYS[this.#ofLocale!]}`,
    }
    return fault('ambiguous', `is ambiguous, since ${question}${reasons[doubt]}; ${remedy}`, {
      of,
      ...(locale && { locale }),
    })
  }

  /** The fault of a stray cell. */
  explainStray(of: Question, column: number, way: Way): Fault {
    const detail = `has ${WAYS[way]}, but its column has ${WAYS[this.#shown[column] as Way]}; write it as the others are`
    return fault('ambiguous', detail, { of })
  }

  #answerFor(column: number): Way | Doubt {
    const own = this.#shown[column]
    if (own === undefined) return this.#ofLocale ?? this.#anywhere ?? 'unshown'
    return own === 'mixed' || own === (this.#ofLocale ?? own) ? own : 'foreign'
  }
}

export function isDoubt(answer: string): answer is Doubt {
  return answer === 'unshown' || answer === 'mixed' || answer === 'foreign'
}

function joined<Way>(known: Way | 'mixed' | undefined, way: Way): Way | 'mixed' {
  return known === undefined || known === way ? way : 'mixed'
}
