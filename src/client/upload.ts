import { isObject } from '../core/values.js'
import { toBody } from './encode.js'

const JSON_TYPE = 'application/json'

/** By a file's extension, for a file to which the browser has given no type. */
const TYPES: Record<string, string> = { ndjson: 'application/x-ndjson', jsonl: 'application/x-ndjson', json: JSON_TYPE }

/** The `Content-Type` for a route's `body`, and what `fetch` needs to send it. */
export function toContent(body: unknown): [type: string | undefined, init: object] {
  if (body instanceof Blob) {
    const extension = (body as File).name?.split('.').pop()!.toLowerCase()
    return [body.type || (TYPES[extension] ?? 'text/csv'), { body }]
  }
  if (isObject(body) && Symbol.asyncIterator in body) {
    // To follow a redirect, `fetch` would keep a copy of all that it has sent.
    return [
      JSON_TYPE,
      { body: toArray(body as unknown as AsyncIterable<unknown>), duplex: 'half', redirect: 'error', window: null },
    ]
  }
  const text = toBody(body)
  return [text && JSON_TYPE, { body: text }]
}

/** An array says that it is whole, even if it is empty. Each item has its own line. */
async function* toArray(items: AsyncIterable<unknown>): AsyncGenerator<Uint8Array> {
  const encoder = new TextEncoder()
  let before = '['
  for await (const item of items) {
    yield encoder.encode(before + toBody(item))
    before = ',\n'
  }
  yield encoder.encode(before === '[' ? '[]' : ']')
}
