import { isObject, isRecord } from '../core/values.js'

/** Writes input so that the server reads back the same values, or throws where a URL or a header cannot carry one. */

/** A `Date` becomes its ISO text. */
function plain(value: unknown): unknown {
  return isObject(value) && typeof value.toJSON === 'function' ? value.toJSON() : value
}

function cannotSend(name: string, why: string): never {
  throw new TypeError(`Cannot send ${name}: ${why}`)
}

/** One value, or a list with commas, as a path segment or a header has it. */
function toList(name: string, value: unknown): string {
  if (!Array.isArray(value)) return String(plain(value))
  const elements = value.map((element) => String(plain(element)))
  if (elements.length === 0 || elements.some((text) => /,|^\s|\s$/.test(text))) {
    cannotSend(name, 'this list must not be empty, or have a comma or outer spaces in an element')
  }
  return elements.join()
}

export function toPath(template: string, params: Record<string, unknown> = {}): string {
  return template.replace(/([:*])(\w+)/g, (_match, sign: string, name: string) => {
    const text = params[name] === undefined ? '' : toList(name, params[name])
    const segments = sign === '*' ? text.split('/') : [text]
    // A URL drops such a segment, escaped or not, and the request would go to another route.
    if (!text || segments.some((segment) => /^\.\.?$/.test(segment)))
      cannotSend(name, 'a path parameter must not be missing, empty, "." or ".."')
    return segments.map(encodeURIComponent).join('/')
  })
}

export function toQuery(query: Record<string, unknown> = {}): string {
  const pairs = Object.entries(query).flatMap(([key, value]) => toPairs(encodeURIComponent(key), value))
  return pairs.length > 0 ? `?${pairs.join('&')}` : ''
}

function toPairs(name: string, given: unknown): string[] {
  const value = plain(given)
  if (value === undefined) return []
  if (isLossy(value)) cannotSend(name, 'a query cannot carry it')
  // As a value, `null` could be the text "null".
  if (value === null) return [`${name}[null]`]
  if (!isObject(value)) return [`${name}=${encodeURIComponent(value as string)}`]

  // Indexes, so that an element with a comma stays one element.
  const pairs = Object.entries(value).flatMap(([key, inner]) => {
    if (isRecord(value) && /^$|[[\]]/.test(key)) cannotSend(name, 'a nested key must not be empty, or have a bracket')
    return toPairs(`${name}[${encodeURIComponent(key)}]`, inner)
  })
  return pairs.length > 0 ? pairs : [`${name}[]`]
}

/** `fetch` takes one character for each byte, and the server reads those as UTF-8. */
export function toHeader(name: string, value: unknown): string {
  return Array.from(new TextEncoder().encode(toList(name, value)), (byte) => String.fromCharCode(byte)).join('')
}

export function toBody(body: unknown): string | undefined {
  return JSON.stringify(body, (key, value: unknown) =>
    isLossy(value) ? cannotSend(key || 'the body', 'JSON would change it') : value,
  )
}

/** JSON writes these as `null` or `{}`. */
function isLossy(value: unknown): boolean {
  return typeof value === 'number' ? !Number.isFinite(value) : isRecord(value) && Symbol.iterator in value
}
