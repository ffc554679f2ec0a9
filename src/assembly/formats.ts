import { json } from '../core/formats/json.js'
import { ndjson } from '../core/formats/ndjson.js'
import { bytes, text } from '../core/formats/raw.js'
import { sseFormat, type SseOptions } from '../core/formats/sse.js'
import type { ItemInfo } from '../core/output/output-schema.js'
import { aiSdk } from '../dialects/ai-sdk.js'
import { anthropic } from '../dialects/anthropic.js'
import { openaiResponses } from '../dialects/openai-responses.js'
import { openai } from '../dialects/openai.js'
import { resumableSse, type Resumable, type ResumableEncoder } from '../resume/format.js'
import { csvFormat, type CsvOptions } from '../tables/csv-out/format.js'
import type { TableFormat } from '../tables/sheet/format.js'
import type { Sheet } from '../tables/sheet/sheet.js'

/**
 * A way to write a stream of items. It needs `name`, `mediaTypes` and `encoder`; all else is for special clients. The built-in
 * formats have this interface too.
 *
 * @example
 * const lines: Format = {
 *   name: 'lines',
 *   mediaTypes: ['text/plain; charset=utf-8'],
 *   encoder: ({ json }) => ({ item: (value) => `${json(value)}\n` }),
 * }
 */
export interface Format extends TableFormat, Resumable {
  /** Called once for each response. A format that wraps the encoder of `csv()` should pass `sheet` on. */
  encoder(items: ItemInfo, sheet?: Sheet): Encoder
}

/** Writes one response. It needs `item`. If that throws, the stream fails, or goes on with what the route's `catch` returns. */
export interface Encoder extends ResumableEncoder {}

/**
 * Server-sent events, for a route's `formats`. `'sse'` is the same with no options.
 *
 * @example
 * formats: [sse({ data: 'text', retryMs: 500 })]
 */
export function sse(options: SseOptions = {}): Format {
  return resumableSse(sseFormat(options))
}

/**
 * CSV as in RFC 4180, for a route's `formats`. `'csv'` is the same with no options.
 *
 * @example
 * formats: [csv({ delimiter: ';', bom: true })]
 */
export function csv(options: CsvOptions = {}): Format {
  return csvFormat(options)
}

export const NAMED_FORMATS = {
  ndjson,
  sse: sse(),
  json,
  csv: csv(),
  text,
  bytes,
  openai,
  'openai-responses': openaiResponses,
  anthropic,
  'ai-sdk': aiSdk,
}

export type FormatName = keyof typeof NAMED_FORMATS
