import { invalidRequest } from '../errors/catalog.js'
import type { HttpError } from '../errors/http-error.js'
import { MAX_ISSUES } from '../schema/issues.js'
import type { UploadFault } from './upload.js'

/** Whatever `maxSkipped` is, their faults may take this much, which is enough for about 100,000. */
const MAX_LENGTH = 2 ** 24
/** What a fault takes beside its text. */
const OVERHEAD = 100

/** Of its item. The line would not do, since a JSON array may be all on one. */
const indexOf = ({ pointer }: UploadFault): number => Number.parseInt(pointer.slice('#/'.length), 10)

/** The items of an upload that have been left out, by their faults. */
export class Skipped {
  readonly #max: number
  readonly #faults: UploadFault[] = []
  #items = 0
  #length = 0
  #isSorted = true

  constructor(max: number) {
    this.#max = max
  }

  get isTooMany(): boolean {
    return this.#items > this.#max || this.#length > MAX_LENGTH
  }

  /** In the order of the file, which the rejections of a page need not come in. */
  get faults(): readonly UploadFault[] {
    if (!this.#isSorted) this.#faults.sort((a, b) => indexOf(a) - indexOf(b))
    this.#isSorted = true
    return this.#faults
  }

  addItem(faults: readonly UploadFault[]): void {
    this.#items++
    for (const fault of faults) this.addFault(fault)
  }

  /** For an item that has been counted. */
  addFault(fault: UploadFault): void {
    const last = this.#faults.at(-1)
    if (last && indexOf(fault) < indexOf(last)) this.#isSorted = false
    this.#faults.push(fault)
    this.#length += OVERHEAD + fault.pointer.length + fault.detail.length + (fault.column?.length ?? 0)
  }

  /**
   * The 400 for too many.
   *
   * @param further The faults that have been found after these.
   * @param isAll Whether the file has been checked to its end.
   */
  refusal(further: readonly UploadFault[], isAll: boolean): HttpError {
    const faults = [...this.faults.slice(0, MAX_ISSUES + 1), ...further]
    const remarks = [
      this.#max > 0 && `No more than ${Math.min(this.#max, this.#items - 1)} of the items can be left out`,
      (!isAll || faults.length > MAX_ISSUES) && 'The list of faults was cut off, so the file may have more',
    ]
    return invalidRequest(faults.slice(0, MAX_ISSUES), remarks.filter(Boolean).join('. '))
  }
}
