import type { InputSchema } from '../core/gate/input-schema.js'

export const DEFAULT_UPLOAD_LIMIT = 2 ** 30
const DEFAULT_MAX_ITEM_BYTES = 2 ** 20
/** An item is held as one string, and V8 has none much longer. */
const MAX_ITEM_BYTES = 2 ** 28

export const UPLOAD_KEYS = ['maxItemBytes', 'maxSkipped', 'file']

export interface UploadOptions {
  /** The largest item. Default 1 MiB. */
  maxItemBytes?: number | undefined
  /** How many bad or rejected items may be left out, and listed in `body.faults`. Default 0. With `body.onSkip`, it may be `Infinity`. */
  maxSkipped?: number | undefined
  /** Also takes a `multipart/form-data` body, with the file in this field. Any site can make a browser post a form. */
  file?: string | undefined
}

/** What was given to `upload()`, checked and compiled. */
export interface UploadSettings {
  readonly schema: InputSchema
  readonly maxItemBytes: number
  readonly maxSkipped: number
  readonly file: string | undefined
}

export function toSettings(schema: InputSchema, options: UploadOptions): UploadSettings {
  const { maxItemBytes = DEFAULT_MAX_ITEM_BYTES, maxSkipped = 0, file } = options
  if (!Number.isInteger(maxItemBytes) || maxItemBytes < 1 || maxItemBytes > MAX_ITEM_BYTES) {
    throw new TypeError(`maxItemBytes must be a number of bytes from 1 to ${MAX_ITEM_BYTES}`)
  }
  if (!(Number.isInteger(maxSkipped) || maxSkipped === Infinity) || maxSkipped < 0)
    throw new TypeError('maxSkipped must be a count, such as 100')
  if (file !== undefined && (typeof file !== 'string' || file === '')) {
    throw new TypeError("file must be the name of a form's field")
  }
  return { schema, maxItemBytes, maxSkipped, file }
}
