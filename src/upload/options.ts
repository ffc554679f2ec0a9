import type { InputSchema } from '../core/gate/input-schema.js'
import { isObject } from '../core/values.js'
import type { FileFormat } from './file-format.js'

export const DEFAULT_UPLOAD_LIMIT = 2 ** 30
const DEFAULT_MAX_ITEM_BYTES = 2 ** 20
/** An item is held as one string, and V8 has none much longer. */
const MAX_ITEM_BYTES = 2 ** 28

export const UPLOAD_KEYS = ['maxItemBytes', 'maxSkipped', 'file', 'formats']

export interface UploadOptions {
  /** The largest item. Default 1 MiB. */
  maxItemBytes?: number | undefined
  /** How many bad or rejected items may be left out, and listed in `body.faults`. Default 0. With `body.onSkip`, it may be `Infinity`. */
  maxSkipped?: number | undefined
  /** Also takes a `multipart/form-data` body, with the file in this field. Any site can make a browser post a form. */
  file?: string | undefined
  /** Kinds of file to read beside CSV, NDJSON and JSON, as in `[xlsx()]`. Each is known by its bytes. */
  formats?: readonly FileFormat[] | undefined
}

/** What was given to `upload()`, checked and compiled. */
export interface UploadSettings {
  readonly schema: InputSchema
  readonly maxItemBytes: number
  readonly maxSkipped: number
  readonly file: string | undefined
  readonly formats: readonly FileFormat[]
}

export function toSettings(schema: InputSchema, options: UploadOptions): UploadSettings {
  const { maxItemBytes = DEFAULT_MAX_ITEM_BYTES, maxSkipped = 0, file, formats = [] } = options
  if (!Number.isInteger(maxItemBytes) || maxItemBytes < 1 || maxItemBytes > MAX_ITEM_BYTES) {
    throw new TypeError(`maxItemBytes must be a number of bytes from 1 to ${MAX_ITEM_BYTES}`)
  }
  if (!(Number.isInteger(maxSkipped) || maxSkipped === Infinity) || maxSkipped < 0)
    throw new TypeError('maxSkipped must be a count, such as 100')
  if (file !== undefined && (typeof file !== 'string' || file === '')) {
    throw new TypeError("file must be the name of a form's field")
  }
  if (!Array.isArray(formats) || !formats.every((format) => isObject(format) && '~reader' in format)) {
    throw new TypeError('formats must be a list such as [xlsx()]; CSV, NDJSON and JSON are read anyway')
  }
  if (formats.length > 0 && !schema.shape.types.has('object')) {
    throw new TypeError('formats is for tables, so the item must be an object')
  }
  return { schema, maxItemBytes, maxSkipped, file, formats }
}
