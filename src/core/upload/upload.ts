import type { InputProblem } from '../errors/http-error.js'
import { InputSchema } from '../gate/input-schema.js'
import { assertKnownKeys, within } from '../keys.js'

export const DEFAULT_UPLOAD_LIMIT = 2 ** 30
const DEFAULT_MAX_ITEM_BYTES = 2 ** 20
/** An item is held as one string, and V8 has none much longer. */
const MAX_ITEM_BYTES = 2 ** 28

export interface UploadOptions {
  /** The largest item. Default 1 MiB. */
  maxItemBytes?: number | undefined
  /** How many bad or rejected items may be left out, and listed in `body.faults`. Default 0. */
  maxSkipped?: number | undefined
  /** Also takes a `multipart/form-data` body, with the file in this field. Any site can make a browser post a form. */
  file?: string | undefined
}

/** A route's `body` that is read item by item, made by `upload()`. */
export class Upload<Item = object> {
  readonly item: Item
  readonly maxItemBytes: number
  readonly maxSkipped: number
  readonly file: string | undefined
  /** Private, so that no schema has this type by accident. */
  readonly #schema: InputSchema

  constructor(item: Item, { maxItemBytes = DEFAULT_MAX_ITEM_BYTES, maxSkipped = 0, file }: UploadOptions) {
    if (!Number.isInteger(maxItemBytes) || maxItemBytes < 1 || maxItemBytes > MAX_ITEM_BYTES) {
      throw new TypeError(`maxItemBytes must be a number of bytes from 1 to ${MAX_ITEM_BYTES}`)
    }
    if (!Number.isInteger(maxSkipped) || maxSkipped < 0) throw new TypeError('maxSkipped must be a count, such as 100')
    if (file !== undefined && (typeof file !== 'string' || file === '')) {
      throw new TypeError("file must be the name of a form's field")
    }
    this.item = item
    this.maxItemBytes = maxItemBytes
    this.maxSkipped = maxSkipped
    this.file = file
    this.#schema = new InputSchema('body', item)
  }

  /** For headgate's own use. */
  get schema(): InputSchema {
    return this.#schema
  }
}

/** What is wrong with an item of an upload, and where that stands in the file. */
export interface UploadFault extends InputProblem {
  line: number
}

type FieldOf<Item> = Item extends object ? keyof Item & string : never

/** The `ctx.body` of an upload: its items, each validated. It can be read once, one by one or in pages. */
export interface UploadBody<Item> extends AsyncIterable<Item> {
  /** Arrays of `size` items, or of fewer where they take 2 MiB of the file, and at its end. None is empty. */
  pages(size: number): AsyncIterable<Item[]>
  /**
   * Makes a fault of the current item, or of one of the current page. Past `maxSkipped`, it throws the 400.
   *
   * @example
   * if (!(await insert(product))) body.reject(product, 'sku', 'exists already')
   */
  reject<Given extends Item>(item: Given, field: FieldOf<Given> | undefined, detail: string): void
  /** The faults of the items that have been left out so far, in the order of the file. */
  readonly faults: readonly UploadFault[]
  /** The columns of a CSV file that no key took, as the file spells them. */
  readonly ignoredColumns: readonly string[]
}

/**
 * Declares a `body` that streams in as NDJSON, CSV or a JSON array. A bad item throws a 400 from the loop, after the
 * items before it, and so does an upload that was cut short.
 *
 * @example
 * body: upload(NewOrder),
 * async handler({ body }) {
 *   for await (const rows of body.pages(500)) await insert(rows)
 * }
 */
export function upload<const Item extends object>(item: Item, options: UploadOptions = {}): Upload<Item> {
  return within('upload()', () => {
    assertKnownKeys(options, ['maxItemBytes', 'maxSkipped', 'file'])
    return new Upload(item, options)
  })
}
