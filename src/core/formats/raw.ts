import { kindOf } from '../values.js'
import type { Encoder, Format } from './format.js'

export const text: Format = { name: 'text', mediaTypes: ['text/plain; charset=utf-8'], mediaRange: 'text/*', encoder }
export const bytes: Format = { name: 'bytes', mediaTypes: ['application/octet-stream'], mediaRange: '*/*', encoder }

/** Passes strings and bytes through as they are. */
function encoder(): Encoder {
  /** The first half of a character that was split between two strings. Written alone, it would become U+FFFD. */
  let half = ''
  return {
    item(value) {
      if (typeof value !== 'string' && !(value instanceof Uint8Array)) {
        throw new TypeError(`The formats 'text' and 'bytes' take a string or a Uint8Array, not ${kindOf(value)}`)
      }
      if (typeof value !== 'string') return half ? incomplete() : value
      const whole = half + value
      const last = whole.charCodeAt(whole.length - 1)
      half = last >= 0xd800 && last <= 0xdbff ? whole.slice(-1) : ''
      return half ? whole.slice(0, -1) : whole
    },
    end: () => (half ? incomplete() : ''),
  }
}

function incomplete(): never {
  throw new TypeError('A string ended with half of a surrogate pair, and the other half did not follow')
}
