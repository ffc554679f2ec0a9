import { sleep } from '../core/deadline.js'
import { toBody } from './encode.js'

const JSON_TYPE = 'application/json'

/** What has gathered is sent at this length, or with the first item that comes this long after the last write. */
const GROUP_LENGTH = 64 * 1024
const GROUP_MS = 20

/**
 * The `Content-Type` for a route's `body`, and what `fetch` needs to send it.
 *
 * @param isOver Whether the request has its answer or has failed. `fetch` would pull an iterable to its end anyway.
 */
export function toContent(body: unknown, isOver: () => boolean): [type: string | undefined, init: object] {
  if (body instanceof Blob) return [typeOf(body), { body }]
  if (Symbol.asyncIterator in Object(body)) {
    // To follow a redirect, `fetch` would keep a copy of all that it has sent.
    return [
      JSON_TYPE,
      { body: toArray(body as AsyncIterable<unknown>, isOver), duplex: 'half', redirect: 'error', window: null },
    ]
  }
  const text = toBody(body)
  return [text && JSON_TYPE, { body: text }]
}

/** Browsers have no type for some extensions, and only a vague one for others. */
function typeOf({ type, name = '' }: Blob & { name?: string }): string {
  if (type && !/plain$|stream$/.test(type)) return type
  if (/\.(ndjson|jsonl)$/i.test(name)) return 'application/x-ndjson'
  return /\.json$/i.test(name) ? JSON_TYPE : 'text/csv'
}

/** An array says that it is whole, even if it is empty. Each item has its own line. */
async function* toArray(items: AsyncIterable<unknown>, isOver: () => boolean): AsyncGenerator<Uint8Array> {
  const encoder = new TextEncoder()
  let text = '['
  let separator = ''
  let sentAt = 0
  for await (const item of items) {
    if (isOver()) return
    if (item instanceof Uint8Array) throw new TypeError('Cannot send bytes as items: use fs.openAsBlob() for a file')
    text += separator + toBody(item)
    separator = ',\n'
    if (text.length < GROUP_LENGTH && Date.now() - sentAt < GROUP_MS) continue
    yield encoder.encode(text)
    text = ''
    // A source that never waits would keep the answer from being read.
    await sleep(0)
    sentAt = Date.now()
  }
  yield encoder.encode(`${text}]`)
}
