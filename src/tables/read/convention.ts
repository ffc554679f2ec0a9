/** Why nothing settles a cell: there is no sign of an answer, or there are signs of both, or the locale has the other. */
export type Doubt = 'unshown' | 'mixed' | 'foreign'

const WAYS = { '.': 'a decimal point', ',': 'a decimal comma', day: 'the day first', month: 'the month first' }

export type AnyWay = keyof typeof WAYS

/**
 * One question that a cell may leave open, such as its decimal sign, and what one file has shown of the answer. The
 * cell's own column settles it; else the locale; else the other columns, if they agree.
 */
export class Convention<Way extends AnyWay> {
  /** The columns that have an open cell, and have shown nothing yet. Rows are held back for them, within a bound. */
  readonly awaited = new Set<number>()
  readonly #ofLocale: Way | undefined
  readonly #shown: (Way | 'mixed' | undefined)[] = []
  #anywhere: Way | 'mixed' | undefined
  /** How the open cells of each column have been read. */
  readonly #relied = new Map<number, Way>()

  constructor(ofLocale: Way | undefined) {
    this.#ofLocale = ofLocale
  }

  shownBy(column: number): Way | 'mixed' | undefined {
    return this.#shown[column]
  }

  /** For a cell that could be read either way. */
  leaveOpen(column: number): void {
    if (this.#shown[column] === undefined && !this.#relied.has(column)) this.awaited.add(column)
  }

  /** For a cell that can be read one way only. Gives a column whose open cells may now have been misread. */
  show(column: number, way: Way): number | undefined {
    const shown = joined(this.#shown[column], way)
    if (shown === this.#shown[column]) return undefined
    this.#shown[column] = shown
    this.#anywhere = joined(this.#anywhere, way)
    this.awaited.delete(column)
    for (const [other, relied] of this.#relied) if (![relied, 'unshown'].includes(this.#answerFor(other))) return other
    return undefined
  }

  /** @param usual How the cell is read if nothing at all speaks for or against that. */
  settle(column: number, usual?: Way): Way | Doubt {
    const found = this.#answerFor(column)
    const answer = found === 'unshown' ? (usual ?? found) : found
    if (!isDoubt(answer)) this.#relied.set(column, answer)
    return answer
  }

  /** The words for an open cell that nothing has settled. */
  explain(question: string, doubt: Doubt, remedy: string): string {
    const reasons = {
      unshown: '',
      mixed: ', and the file has it both ways',
      foreign: `, and its column is not written as expected, with ${WAYS[this.#ofLocale!]}`,
    }
    return `is ambiguous, since ${question}${reasons[doubt]}; ${remedy}`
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
