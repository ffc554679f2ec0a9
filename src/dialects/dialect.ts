import { HttpError } from '../core/errors/http-error.js'
import { UNCHECKED, type ItemInfo } from '../core/output/output-schema.js'
import { isObject } from '../core/values.js'
import { SSE_TYPE, withId } from '../core/formats/sse.js'
import type { ResumableFormat } from '../resume/format.js'

/** What the dialects of SSE share. Their clients send `Accept: application/json`, or none that helps. */
export const DIALECT = {
  mediaTypes: [SSE_TYPE],
  exclusive: true,
  heartbeat: ':\n\n',
  resume: {
    // None of their clients keeps an id that comes with no data, so none is sent.
    begin: () => '',
    event: withId,
    // Once Python's `openai` has seen an id, it takes any blank line for the end of an event, and fails on its empty data.
    heartbeat: ':\n',
    // An append for each token would cost more than all the rest, and most answers are never read from the store.
    lagMs: 250,
  },
} satisfies Partial<ResumableFormat>

const ERROR_TYPES: Readonly<Record<number, string>> = {
  401: 'authentication_error',
  403: 'permission_error',
  404: 'not_found_error',
  429: 'rate_limit_error',
}

/** Both vendors name a 4xx alike. */
export function errorTypeOf(status: number, serverError: string): string {
  return status >= 500 ? serverError : (ERROR_TYPES[status] ?? 'invalid_request_error')
}

export function messageOf(error: unknown): string {
  const message = isObject(error) ? error.message : error
  return typeof message === 'string' && message !== '' ? message : 'The model failed'
}

/** For a dialect that names each event by its item's `type`. Its clients drop an event that has no name. */
export function eventNameOf(item: unknown, format: string): string {
  if (isObject(item) && typeof item.type === 'string' && /^[^\r\n\0]+$/.test(item.type)) return item.type
  throw new TypeError(`An item of the format '${format}' needs a type, as one line of text`)
}

export function typeOf(item: unknown): unknown {
  return isObject(item) ? item.type : undefined
}

/**
 * With no `item` schema, a chunk is written as the vendor's SDK writes it, which makes `null` of a tool's `NaN`. What is
 * no chunk at all, such as bytes or a promise, is still an error.
 */
export function jsonWriterOf(items: ItemInfo): (item: unknown) => string {
  if (items !== UNCHECKED) return items.itemJson
  return (item) => (isObject(item) && !(Symbol.toStringTag in item) ? JSON.stringify(item) : items.itemJson(item))
}

/** The SDKs end quietly when an upstream closes its response early. */
export function endedEarly(lacking: string): HttpError {
  return new HttpError(502, `The model's answer ended without ${lacking}`)
}
