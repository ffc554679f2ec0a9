import { InputSchema } from '../gate/input-schema.js'
import { assertKnownKeys, within } from '../keys.js'

export const DEFAULT_UPLOAD_LIMIT = 2 ** 30
const DEFAULT_MAX_ITEM_BYTES = 2 ** 20
/** An item is held as one string, and V8 has none much longer. */
const MAX_ITEM_BYTES = 2 ** 28

/** A route's `body` that is read item by item, made by `upload()`. */
export class Upload<Item = object> {
  readonly item: Item
  readonly maxItemBytes: number
  /** Private, so that no schema has this type by accident. */
  readonly #schema: InputSchema

  constructor(item: Item, maxItemBytes: number) {
    this.item = item
    this.maxItemBytes = maxItemBytes
    this.#schema = new InputSchema('body', item)
  }

  /** For headgate's own use. */
  get schema(): InputSchema {
    return this.#schema
  }
}

/** The `ctx.body` of an upload: its items, each validated. It can be read once, one by one or in pages. */
export interface UploadBody<Item> extends AsyncIterable<Item> {
  /** Arrays of `size` items, or of fewer where they take 2 MiB of the file, and at its end. None is empty. */
  pages(size: number): AsyncIterable<Item[]>
}

/**
 * Declares a `body` that streams in as NDJSON, CSV or a JSON array. A bad item throws a 400 from the loop, after the
 * items before it, and so does an upload that was cut short.
 *
 * @param options.maxItemBytes The largest item. Default 1 MiB.
 * @example
 * body: upload(NewOrder),
 * async handler({ body }) {
 *   for await (const rows of body.pages(500)) await insert(rows)
 * }
 */
export function upload<const Item extends object>(
  item: Item,
  options: { maxItemBytes?: number | undefined } = {},
): Upload<Item> {
  return within('upload()', () => {
    assertKnownKeys(options, ['maxItemBytes'])
    const { maxItemBytes = DEFAULT_MAX_ITEM_BYTES } = options
    if (!Number.isInteger(maxItemBytes) || maxItemBytes < 1 || maxItemBytes > MAX_ITEM_BYTES) {
      throw new TypeError(`maxItemBytes must be a number of bytes from 1 to ${MAX_ITEM_BYTES}`)
    }
    return new Upload(item, maxItemBytes)
  })
}
