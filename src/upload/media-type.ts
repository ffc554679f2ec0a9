import type { MIMEType } from 'node:util'
import { ownError } from '../core/errors/catalog.js'
import type { HttpError } from '../core/errors/http-error.js'
import { charsetOf, parseMediaType } from '../core/gate/body/media-type.js'
import type { UploadSettings } from './options.js'

export interface FileType {
  /** Missing where only its bytes can tell, as one of the upload's own `formats`. */
  readonly format: 'ndjson' | 'json' | 'csv' | 'tsv' | undefined
  readonly charset: string | undefined
}

export interface FormType {
  readonly boundary: string
}

/** Each by its media types, and by the ends of file names. Browsers on Windows call CSV by the program that opens it. */
const FORMATS: readonly [FileType['format'], type: RegExp, name: RegExp][] = [
  ['ndjson', /^application\/(x-)?(ndjson|jsonl|jsonlines)$/, /\.(ndjson|jsonl)$/i],
  ['json', /^application\/json$|\+json$/, /\.json$/i],
  ['tsv', /^text\/tab-separated-values$/, /\.(tsv|tab)$/i],
  ['csv', /^(text\/((x-)?csv|comma-separated-values)|application\/((x-)?csv|vnd\.ms-excel))$/, /\.csv$/i],
]
const WORKBOOK = /^application\/.{0,60}(spreadsheet|ms-excel\.|numbers$)/
/** Any site can make a browser post a body of these types, or of none. */
const OF_FORMS = /^(application\/x-www-form-urlencoded|multipart\/form-data|text\/plain)$/
/** RFC 2046 allows 70. */
const MAX_BOUNDARY_LENGTH = 200

/** A row is an object, so items of another kind have no CSV. */
export function takesCsv({ schema }: UploadSettings): boolean {
  return schema.shape.types.has('object')
}

/**
 * Reads the `Content-Type` of a request, or throws the 415.
 *
 * @param takesForms Whether it is known not to matter which site has made a browser send it.
 */
export function bodyTypeOf(
  header: string | undefined,
  upload: UploadSettings,
  takesForms = upload.file !== undefined,
): FileType | FormType {
  const type = parseMediaType(header)
  if (type?.essence === 'multipart/form-data' && upload.file !== undefined) return formTypeOf(type)
  const format = formatOf(type)
  const isWorkbook = type !== undefined && WORKBOOK.test(type.essence)
  if (!format && upload.formats.length > 0 && (takesForms || (type && !OF_FORMS.test(type.essence)))) {
    // A browser goes by the name, and people rename a CSV file.
    return { format: isWorkbook ? 'csv' : undefined, charset: undefined }
  }
  if (isWorkbook && takesCsv(upload)) {
    throw ownError('UNSUPPORTED_MEDIA_TYPE', 'The file is a workbook; open it, and save the sheet as CSV')
  }
  return fileTypeOf(format, type, upload)
}

/** A form's file often has a vague type, or none. Its name then decides, and what has no known name is CSV. */
export function partTypeOf(header: string | undefined, fileName: string, upload: UploadSettings): FileType {
  const type = parseMediaType(header)
  const format = formatOf(type) ?? FORMATS.find(([, , name]) => name.test(fileName))?.[0] ?? 'csv'
  return fileTypeOf(format, type, upload)
}

function formatOf(type: MIMEType | undefined): FileType['format'] | undefined {
  return type && FORMATS.find(([, essence]) => essence.test(type.essence))?.[0]
}

function fileTypeOf(
  format: FileType['format'] | undefined,
  type: MIMEType | undefined,
  upload: UploadSettings,
): FileType {
  if (!format || ((format === 'csv' || format === 'tsv') && !takesCsv(upload))) throw unsupportedUpload(upload)
  return { format, charset: type && charsetOf(type) }
}

function formTypeOf({ params }: MIMEType): FormType {
  const boundary = params.get('boundary')
  if (boundary && boundary.length <= MAX_BOUNDARY_LENGTH) return { boundary }
  throw ownError(
    'UNSUPPORTED_MEDIA_TYPE',
    "The form's Content-Type has no valid boundary; let the client set that header",
  )
}

export function unsupportedUpload(upload: UploadSettings): HttpError {
  const tables = [...(takesCsv(upload) ? ['text/csv'] : []), ...upload.formats.map(({ mediaTypes }) => mediaTypes[0])]
  const form = upload.file === undefined ? '' : `, or in the field "${upload.file}" of a multipart/form-data body`
  return ownError(
    'UNSUPPORTED_MEDIA_TYPE',
    `Send the file itself as the body, with Content-Type: ${[...tables, 'application/x-ndjson'].join(', ')} or application/json${form}`,
  )
}
