import type { RawRequest } from '../../exchange.js'
import { decodeText } from '../charset.js'
import { Field } from './field.js'

/** The declared headers of a request, under the schema's own spelling of their names. */
export function headerFields(request: RawRequest, names: Iterable<string>, headers = request.headers): Field {
  const root = new Field()
  for (const name of names) {
    const lower = name.toLowerCase()
    const value = Object.hasOwn(headers, lower) ? headers[lower] : undefined
    if (value === undefined) continue
    // Node joins repeated lines or keeps the first; either would hide that a single value was given twice.
    const lines = lower === 'cookie' ? [] : rawLines(request.rawHeaders, lower)
    const untouched = lines.length > 1 && (value === lines.join(', ') || value === lines[0])
    root.child(name).texts.push(...(untouched ? lines : [value].flat()).map(decodeHeader))
  }
  return root
}

function rawLines(rawHeaders: readonly string[], name: string): string[] {
  return rawHeaders.filter((_value, index) => index % 2 === 1 && rawHeaders[index - 1]!.toLowerCase() === name)
}

/** Node reads headers as Latin-1, which is what `fetch` sends. curl sends UTF-8. */
function decodeHeader(value: unknown): string {
  const text = String(value)
  if (!/[\x80-\xff]/.test(text) || /[\u0100-\uffff]/.test(text)) return text
  return decodeText(Buffer.from(text, 'latin1'), 'utf-8') ?? text
}
