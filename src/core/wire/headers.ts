import { validateHeaderName, validateHeaderValue } from 'node:http'
import type { HeaderValue, HttpError } from '../errors/http-error.js'

/** Checked headers, by their names in lower case. */
export type HeaderMap = Map<string, string | string[]>

/** These belong to the connection. Node sets them, and HTTP/2 forbids them. */
const HOP_BY_HOP = new Set(['connection', 'keep-alive', 'transfer-encoding', 'upgrade'])

/** The headers of an error, checked as a route's own are. */
export function headersOf({ headers }: HttpError): HeaderMap | undefined {
  if (!headers) return undefined
  const map: HeaderMap = new Map()
  for (const [name, value] of Object.entries(headers)) addHeader(map, name, value)
  for (const name of ['content-type', 'content-length', 'content-encoding']) map.delete(name)
  return map
}

export function addHeader(headers: HeaderMap, name: string, value: HeaderValue): void {
  validateHeaderName(name)
  const lines = typeof value === 'object' ? [...value] : [value]
  for (const line of lines) validateHeaderValue(name, line as string)
  // Node lets Latin-1 through, but writes it as UTF-8, as Latin-1 or not at all, depending on the body.
  if (/[\x80-\xff]/.test(lines.join()))
    throw new TypeError(`The header ${name} must be ASCII; percent-encode other text`)
  const key = name.toLowerCase()
  if (HOP_BY_HOP.has(key)) return
  if (key === 'content-length' && !/^\d+$/.test(String(value)))
    throw new TypeError('Content-Length must be a number of bytes')
  const all = [...(key === 'set-cookie' ? [headers.get(key) ?? []].flat() : []), ...lines.map(String)]
  headers.set(key, all.length === 1 ? all[0]! : all)
}

/** Adds to a header that is a list, such as `Vary`, keeping what the app has put there. */
export function withToken(header: HeaderValue | undefined, token: string): string {
  if (header === undefined) return token
  const list = [header].flat().join(', ')
  return list.split(',').some((known) => known.trim().toLowerCase() === token.toLowerCase())
    ? list
    : `${list}, ${token}`
}
