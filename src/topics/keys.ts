import { createHash } from 'node:crypto'
import { HttpError } from '../core/errors/http-error.js'
import { kindOf } from '../core/values.js'

export type Key = string | number | bigint

const MAX_KEY_LENGTH = 512
const MAX_KEYS = 16

/** The store's key for one of a topic's. It is a hash, so that no text of a caller's can lead to another. */
export function storeKeyOf(topic: string, key: unknown): string {
  const text = key === undefined ? null : textOf(key)
  return createHash('sha256')
    .update(JSON.stringify({ topic, key: text }))
    .digest('base64url')
}

/** Each once, and in an order that does not depend on the caller's, since an id lists its positions in this order. */
export function storeKeysOf(topic: string, given: unknown): string[] {
  if (!Array.isArray(given)) return [storeKeyOf(topic, given)]
  const texts = new Set(Array.from(given, textOf))
  if (texts.size === 0 || texts.size > MAX_KEYS) throw new HttpError(400, `A feed must have from 1 to ${MAX_KEYS} keys`)
  return Array.from(texts, (text) => storeKeyOf(topic, text)).toSorted()
}

/** A key may come from a request, so its length is the caller's fault. Its type is the app's. */
function textOf(key: unknown): string {
  if (typeof key !== 'string' && typeof key !== 'bigint' && !Number.isFinite(key)) {
    throw new TypeError(`A topic's key must be a string or a finite number, not ${kindOf(key)}`)
  }
  const text = String(key)
  if (text.length > MAX_KEY_LENGTH)
    throw new HttpError(400, `A feed's key must have at most ${MAX_KEY_LENGTH} characters`)
  return text
}
