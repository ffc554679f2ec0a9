import type { ItemInfo } from '../output/output-schema.js'
import { listLiterals } from '../schema/messages.js'
import { isObject } from '../values.js'
import { csv } from './csv.js'
import { aiSdk } from './dialects/ai-sdk.js'
import { anthropic } from './dialects/anthropic.js'
import { openaiResponses } from './dialects/openai-responses.js'
import { openai } from './dialects/openai.js'
import type { Format } from './format.js'
import { json } from './json.js'
import { ndjson } from './ndjson.js'
import { bytes, text } from './raw.js'
import { sse } from './sse.js'

const BUILT_IN = {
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

export type FormatName = keyof typeof BUILT_IN

/** The formats that a route's `formats` key stands for. */
export function resolveFormats(
  items: ItemInfo,
  wanted: readonly (FormatName | Format)[] = ['ndjson', 'sse', 'json'],
): Format[] {
  if (!Array.isArray(wanted) || wanted.length === 0) throw new TypeError('must be a list of at least one format')
  const formats = wanted.map(resolve)
  const repeated = formats.find((format, index) => formats.findIndex(({ name }) => name === format.name) < index)
  if (repeated) throw new TypeError(`lists "${repeated.name}" twice; give each format a name of its own`)
  const exclusive = formats.length > 1 && formats.find((format) => format.exclusive)
  if (exclusive) throw new TypeError(`"${exclusive.name}" is served whatever Accept says, so list no other format`)
  for (const format of formats) format.verify?.(items)
  return formats
}

function resolve(format: unknown): Format {
  if (typeof format === 'string') {
    if (Object.hasOwn(BUILT_IN, format)) return BUILT_IN[format as FormatName]
    throw new TypeError(`unknown format "${format}"; use ${listLiterals(Object.keys(BUILT_IN))}, or a Format`)
  }
  if (isFormat(format)) return format
  throw new TypeError('a Format needs a name, mediaTypes such as ["text/xml"], and an encoder function')
}

function isFormat(value: unknown): value is Format {
  if (!isObject(value) || typeof value.name !== 'string' || typeof value.encoder !== 'function') return false
  const { mediaTypes } = value
  return (
    Array.isArray(mediaTypes) && mediaTypes.length > 0 && mediaTypes.every((type) => /^[\w.+-]+\/[ -~]+$/.test(type))
  )
}
