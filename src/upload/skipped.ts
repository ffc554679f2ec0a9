import { invalidRequest } from '../core/errors/catalog.js'
import type { HttpError } from '../core/errors/http-error.js'
import { MAX_ISSUES } from '../core/schema/issues.js'
import type { CodedFault } from './body.js'

/** Whatever `maxSkipped` is, their faults may take this much, which is enough for about 100,000. */
const MAX_LENGTH = 2 ** 24
/** What a fault takes beside its text. */
const OVERHEAD = 100
const POINTER_BYTES = 8

/** Of its item. The line would not do, since a JSON array may be all on one. */
const indexOf = ({ pointer }: CodedFault): number => Number.parseInt(pointer.slice('#/'.length), 10)

/** The texts in its params are the schema's, or short parts of the sentence. A list of them takes room of its own. */
export function sizeOf({ pointer, detail, column = '', params }: CodedFault): number {
  let size = OVERHEAD + pointer.length + detail.length + column.length
  for (const param of Object.values(params)) if (Array.isArray(param)) size += POINTER_BYTES * param.length
  return size
}

/** The items of an upload that have been left out, by their faults. */
export class Skipped {
  readonly #max: number
  readonly #faults: CodedFault[] = []
  #items = 0
  #length = 0
  #isSorted = true
  /** Set if somebody else is told of each item. A full list is then no reason to stop. */
  mayBeCut = false

  constructor(max: number) {
    this.#max = max
  }

  get isTooMany(): boolean {
    return this.#items > this.#max || (this.#length > MAX_LENGTH && !this.mayBeCut)
  }

  /** In the order of the file, which the rejections of a page need not come in. */
  get faults(): readonly CodedFault[] {
    if (!this.#isSorted) this.#faults.sort((a, b) => indexOf(a) - indexOf(b))
    this.#isSorted = true
    return this.#faults
  }

  addItem(faults: readonly CodedFault[]): void {
    this.#items++
    for (const fault of faults) this.addFault(fault)
  }

  /** For an item that has been counted. */
  addFault(fault: CodedFault): void {
    if (this.mayBeCut && this.#length > MAX_LENGTH) return
    const last = this.#faults.at(-1)
    if (last && indexOf(fault) < indexOf(last)) this.#isSorted = false
    this.#faults.push(fault)
    this.#length += sizeOf(fault)
  }

  /**
   * The 400 for too many.
   *
   * @param further The faults that have been found after these.
   * @param isAll Whether the file has been checked to its end.
   */
  refusal(further: readonly CodedFault[], isAll: boolean): HttpError {
    const faults = [...this.faults.slice(0, MAX_ISSUES + 1), ...further]
    const remarks = [
      this.#max > 0 && `No more than ${Math.min(this.#max, this.#items - 1)} of the items can be left out`,
      (!isAll || faults.length > MAX_ISSUES) && 'The list of faults was cut off, so the file may have more',
    ]
    return invalidRequest(faults.slice(0, MAX_ISSUES), remarks.filter(Boolean).join('. '))
  }
}
