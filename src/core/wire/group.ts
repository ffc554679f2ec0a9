import type { Chunk } from '../exchange.js'

/** Frames that wait to be written together. One write for many items is most of what makes a stream fast. */
export class Group {
  /** In characters or bytes, whichever the frames came in. */
  size = 0
  #text = ''
  /** What came before `#text`, once there have been bytes. */
  #bytes: Uint8Array[] | undefined

  add(frame: Chunk): void {
    this.size += frame.length
    if (typeof frame === 'string') {
      this.#text += frame
      return
    }
    this.#bytes ??= []
    if (this.#text) this.#bytes.push(Buffer.from(this.#text))
    this.#text = ''
    // Copied, because a source may fill the same buffer again before this one has been written.
    this.#bytes.push(Buffer.from(frame))
  }

  take(): Chunk {
    const [text, bytes] = [this.#text, this.#bytes]
    this.size = 0
    this.#text = ''
    this.#bytes = undefined
    if (!bytes) return text
    if (text) bytes.push(Buffer.from(text))
    return bytes.length === 1 ? bytes[0]! : Buffer.concat(bytes)
  }
}
