import { fault } from '../../errors/fault.js'
import { decodeText } from '../charset.js'
import { MAX_DEPTH, MAX_KEYS, PROTO_KEY, TOO_DEEP, TOO_MANY_KEYS, Unreadable } from '../limits.js'
import { Field } from './field.js'

/**
 * Parses a query string or a form, given as one character for each byte. `URLSearchParams` and `qs` replace what they
 * cannot decode, and the frameworks disagree on brackets and on keys past the thousandth.
 */
export function parseUrlEncoded(input: string, declared: ReadonlyMap<string, unknown>, charset = 'utf-8'): Field {
  const root = new Field()
  for (let start = 0, count = 0, end; start < input.length; start = end + 1) {
    end = input.indexOf('&', start)
    if (end === -1) end = input.length
    if (end === start) continue
    if (++count > MAX_KEYS) throw new Unreadable(TOO_MANY_KEYS)

    const pair = input.slice(start, end)
    const equals = pair.indexOf('=')
    const key = decodeComponent(equals === -1 ? pair : pair.slice(0, equals), charset)
    if (key instanceof Unreadable)
      throw new Unreadable(fault('encoding', `has a key that ${key.detail}`, { encoding: charset }))

    locate(root, key, declared).texts.push(equals === -1 ? null : decodeComponent(pair.slice(equals + 1), charset))
  }
  return root
}

/** The field that `key` leads to. A declared key that has brackets of its own, such as `page[size]`, is taken whole. */
export function locate(root: Field, key: string, declared: ReadonlyMap<string, unknown>): Field {
  let field = root
  for (const name of declared.has(key) ? [key] : splitKey(key)) {
    if (name === '__proto__') throw new Unreadable(PROTO_KEY)
    field = field.child(name)
  }
  return field
}

const NEEDS_DECODING = /[%+\x80-\xff]/

export function decodeComponent(component: string, charset: string): string | Unreadable {
  if (!NEEDS_DECODING.test(component)) return component
  const bytes = Buffer.from(component, 'latin1')
  let length = 0
  for (let index = 0; index < bytes.length; index++) {
    const byte = bytes[index]!
    // A `%` that begins no escape is a percent sign that somebody typed.
    const escaped = byte === 0x25 ? hex(bytes[index + 1]) * 16 + hex(bytes[index + 2]) : Number.NaN
    if (escaped >= 0) {
      bytes[length++] = escaped
      index += 2
    } else {
      bytes[length++] = byte === 0x2b ? 0x20 : byte
    }
  }
  const text = decodeText(bytes.subarray(0, length), charset)
  return (
    text ??
    new Unreadable(
      fault('encoding', `is not valid ${charset.toUpperCase()}; percent-encode its UTF-8 bytes, and a % as %25`, {
        encoding: charset,
      }),
    )
  )
}

function hex(byte = 0): number {
  if (byte >= 0x30 && byte <= 0x39) return byte - 0x30
  const lower = byte | 0x20
  return lower >= 0x61 && lower <= 0x66 ? lower - 0x57 : Number.NaN
}

/** `a[b][0]` is `a`, `b`, `0`. A key whose brackets do not pair up is just a name. */
function splitKey(key: string): string[] {
  const open = key.indexOf('[')
  if (open <= 0 || !key.endsWith(']')) return [key]
  const names = key.slice(open + 1, -1).split('][', MAX_DEPTH)
  if (names.length === MAX_DEPTH) throw new Unreadable(TOO_DEEP)
  return names.some((name) => name.includes('[') || name.includes(']')) ? [key] : [key.slice(0, open), ...names]
}
