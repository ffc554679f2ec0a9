import { invalidRequest, ownError } from '../core/errors/catalog.js'
import { InputSchema } from '../core/gate/input-schema.js'
import { Unreadable } from '../core/gate/limits.js'
import { assertKnownKeys, within } from '../core/keys.js'
import type { Received, Schema } from '../core/route/infer.js'
import { ignore } from '../core/values.js'
import { Previewer, type Preview } from '../tables/read/preview.js'
import { termsOf } from '../tables/read/table.js'
import { toSheet, type SheetOptions } from '../tables/sheet/sheet.js'
import type { UploadBody } from './body.js'
import { fatalFault } from './findings.js'
import { Items } from './items.js'
import { bodyTypeOf } from './media-type.js'
import { toSettings, UPLOAD_KEYS, type UploadOptions, type UploadSettings } from './options.js'
import { Reading } from './reading.js'
import { sourceOf, Stored, type FileSource } from './stored.js'

export interface ReadOptions extends UploadOptions {
  /** Whose spreadsheet the file is, and which of its columns to take. */
  sheet?: SheetOptions | undefined
  /** Ends the reading with its reason, and closes the source. */
  signal?: AbortSignal | undefined
  /** The file's media type, as an upload's `Content-Type` would give it. Default `text/csv`. */
  type?: string | undefined
}

/**
 * `upload()` without a request. It gives what `ctx.body` would, and closes the source however the loop ends.
 *
 * @example
 * const body = readRows(createReadStream(path), Contact, { sheet: { columns }, maxSkipped: 100 })
 * for await (const contacts of body.pages(500)) await insert(contacts)
 */
export function readRows<const Item extends Schema>(
  source: FileSource,
  item: Item,
  options: ReadOptions = {},
): UploadBody<Received<Item>> {
  const { upload, stored } = open('readRows()', source, item, options)
  return new Items(upload, stored, () => toSheet(options.sheet)).body as UploadBody<Received<Item>>
}

/**
 * Reads the start of a table, for its owner to look at and to map, and closes the source. It checks no cell.
 *
 * @example
 * const { header, rows, columns } = await previewRows(file, Contact, { sheet: { locale } })
 */
export async function previewRows(source: FileSource, item: Schema, options: ReadOptions = {}): Promise<Preview> {
  const { upload, stored } = open('previewRows()', source, item, options)
  try {
    const previewer = new Previewer(termsOf(upload.schema, toSheet(options.sheet)))
    const reading = new Reading(stored, upload, { forTable: () => previewer, forJson: refuseJson })
    while (reading.state === 'reading' && !previewer.isFull) await reading.read()
    if (stored.stopped) throw stored.stopped
    if (reading.state !== 'broken' || previewer.isFull) return previewer.preview
    throw reading.error instanceof Unreadable
      ? invalidRequest([fatalFault(reading.error, reading.place)])
      : reading.error
  } finally {
    await stored.close()
  }
}

function open(
  name: string,
  given: unknown,
  item: object,
  options: ReadOptions,
): { upload: UploadSettings; stored: Stored } {
  const source = within(name, () => sourceOf(given))
  try {
    const upload = within(name, () => {
      assertKnownKeys(options, [...UPLOAD_KEYS, 'sheet', 'signal', 'type'])
      return toSettings(schemaOf(item), options)
    })
    return { upload, stored: new Stored(source, bodyTypeOf(options.type || 'text/csv', upload, true), options.signal) }
  } catch (error) {
    source.close().catch(ignore)
    throw error
  }
}

const schemas = new WeakMap<object, InputSchema>()

/** A stored file is still a customer's, so it is read as a strict body is. */
function schemaOf(item: object): InputSchema {
  const schema = schemas.get(item) ?? new InputSchema('body', item, { strict: { skipsDefaults: false } })
  schemas.set(item, schema)
  return schema
}

function refuseJson(): never {
  throw ownError('UNSUPPORTED_MEDIA_TYPE', 'Only a table has a preview; JSON names its keys itself')
}
