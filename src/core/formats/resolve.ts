import type { OutputSchema } from '../output/output-schema.js'
import { listLiterals } from '../schema/messages.js'
import { isObject } from '../values.js'
import type { Format } from './format.js'

const DEFAULT_FORMATS = ['ndjson', 'sse', 'json']

/** The formats that a route's `formats` key stands for. */
export function resolveFormats(
  items: OutputSchema,
  named: Readonly<Record<string, Format>>,
  wanted: readonly (string | Format)[] = DEFAULT_FORMATS,
): Format[] {
  if (!Array.isArray(wanted) || wanted.length === 0) throw new TypeError('must be a list of at least one format')
  const formats = wanted.map((format) => resolve(format, named))
  const repeated = formats.find((format, index) => formats.findIndex(({ name }) => name === format.name) < index)
  if (repeated) throw new TypeError(`lists "${repeated.name}" twice; give each format a name of its own`)
  const exclusive = formats.length > 1 && formats.find((format) => format.exclusive)
  if (exclusive) throw new TypeError(`"${exclusive.name}" is served whatever Accept says, so list no other format`)
  // The columns behind a `$ref` to the app's schemas are known once the route is mounted, and it is then compiled again.
  if (!items.shape?.isUnresolved) for (const format of formats) format.verify?.(items)
  return formats
}

function resolve(format: unknown, named: Readonly<Record<string, Format>>): Format {
  if (typeof format === 'string') {
    if (Object.hasOwn(named, format)) return named[format]!
    throw new TypeError(`unknown format "${format}"; use ${listLiterals(Object.keys(named))}, or a Format`)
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
