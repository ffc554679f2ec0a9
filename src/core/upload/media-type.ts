import { ownError } from '../errors/catalog.js'
import type { HttpError } from '../errors/http-error.js'
import { charsetOf, parseMediaType } from '../gate/body/media-type.js'
import { CsvReader } from './csv/reader.js'
import type { Findings, Reader } from './findings.js'
import { JsonArrayReader } from './json-array.js'
import { NdjsonReader } from './ndjson.js'
import type { Upload } from './upload.js'

const NDJSON = /^application\/(x-)?(ndjson|jsonl|jsonlines)$/
const JSON_ARRAY = /^application\/json$|\+json$/
/** Browsers on Windows call a CSV file by the program that opens it. */
const CSV = /^(text\/((x-)?csv|(tab|comma)-separated-values)|application\/((x-)?csv|vnd\.ms-excel))$/

/** A row is an object, so items of another kind have no CSV. */
export function takesCsv({ schema }: Upload): boolean {
  return schema.shape.types.has('object')
}

/** Picks by a `Content-Type`, or throws the 415. */
export function readerOf(
  header: string | undefined,
  findings: Findings,
): { reader: Reader; charset: string | undefined } {
  const type = parseMediaType(header)
  let reader: Reader
  if (type && NDJSON.test(type.essence)) reader = new NdjsonReader(findings)
  else if (type && JSON_ARRAY.test(type.essence)) reader = new JsonArrayReader(findings)
  else if (type && CSV.test(type.essence) && takesCsv(findings.upload))
    reader = new CsvReader(findings, type.subtype.startsWith('tab') ? '\t' : ',')
  else throw unsupportedUpload(findings.upload)
  return { reader, charset: charsetOf(type) }
}

export function unsupportedUpload(upload: Upload): HttpError {
  const csv = takesCsv(upload) ? 'text/csv, ' : ''
  return ownError(
    'UNSUPPORTED_MEDIA_TYPE',
    `Send the file itself as the body, with Content-Type: ${csv}application/x-ndjson or application/json`,
  )
}
