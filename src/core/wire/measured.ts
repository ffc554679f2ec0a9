import type { Chunk } from '../exchange.js'
import type { Encoder } from '../formats/format.js'

/**
 * An encoder held to the `Content-Length` that its route has set. A response that has all of those bytes is complete
 * whatever happens next, so the last of them wait until the source is known to have ended well.
 */
export function measured(encoder: Encoder, length: number): Encoder {
  let owed = length
  let lastByte: Chunk = ''

  function count(frame: Chunk = ''): Chunk {
    const size = Buffer.byteLength(frame)
    if (size > owed) throw new RangeError('The stream is longer than its Content-Length')
    owed -= size
    if (owed > 0 || size === 0) return frame
    const bytes = Buffer.from(frame)
    lastByte = bytes.subarray(-1)
    return bytes.subarray(0, -1)
  }

  return {
    errorIn: (value) => encoder.errorIn?.(value),
    start: () => count(encoder.start?.()),
    item: (value, event) => count(encoder.item(value, event)),
    end() {
      const frame = count(encoder.end?.())
      if (owed > 0) throw new RangeError(`The stream ended ${owed} bytes short of its Content-Length`)
      return Buffer.concat([Buffer.from(frame), Buffer.from(lastByte)])
    },
  }
}
