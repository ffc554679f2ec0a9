import type { HttpError } from '../core/errors/http-error.js'
import { InputSchema } from '../core/gate/input-schema.js'
import { assertKnownKeys, within } from '../core/keys.js'
import type { AnsweringRoute } from '../core/request/answer.js'
import type { Loading } from '../core/schema/load.js'
import type { SheetOf } from '../tables/sheet/sheet.js'
import { discardUpload, UploadAnswer } from './answer.js'
import { takesCsv, unsupportedUpload } from './media-type.js'
import { toSettings, UPLOAD_KEYS, type UploadOptions, type UploadSettings } from './options.js'

/** All that a route needs of its upload. Routes reach this folder's code only through it, so an app with no upload bundles none. */
export interface Serving {
  readonly takesCsv: boolean
  /** Those of its own `formats`. */
  readonly fileTypes: readonly string[]
  /** The 415 for a `Content-Type` that the framework has refused. */
  unsupportedType(): HttpError
  /** The same upload, with its item's schema read as a mount has it. */
  under(loading: Loading): Upload
  partsOfRoute(sheetOf: SheetOf): Pick<AnsweringRoute, 'answer' | 'discardBody'>
}

/** A route's `body` that is read item by item, made by `upload()`. */
export class Upload<Item = object> {
  readonly item: Item
  readonly maxItemBytes: number
  readonly maxSkipped: number
  readonly file: string | undefined
  /** Private, so that no schema has this type by accident. */
  readonly #settings: UploadSettings
  readonly #options: UploadOptions

  constructor(item: Item, options: UploadOptions, loading: Loading = { outside: 'later' }) {
    assertKnownKeys(options, UPLOAD_KEYS)
    const settings = (this.#settings = toSettings(new InputSchema('body', item, loading), options))
    this.#options = { ...options }
    this.item = item
    this.maxItemBytes = settings.maxItemBytes
    this.maxSkipped = settings.maxSkipped
    this.file = settings.file
  }

  /** For headgate's own use. */
  get schema(): InputSchema {
    return this.#settings.schema
  }

  /** For headgate's own use. It is also what tells an upload, of any copy of headgate, from a schema. */
  get '~serving'(): Serving {
    const settings = this.#settings
    return {
      takesCsv: takesCsv(settings),
      fileTypes: settings.formats.map(({ mediaTypes }) => mediaTypes[0]!),
      unsupportedType: () => unsupportedUpload(settings),
      under: (loading) => new Upload(this.item as object, this.#options, loading),
      partsOfRoute: (sheetOf) => ({
        answer: (call) => new UploadAnswer(call, settings, sheetOf),
        discardBody: discardUpload,
      }),
    }
  }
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
  return within('upload()', () => new Upload(item, options))
}
