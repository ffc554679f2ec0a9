import type { Chunk } from '../exchange.js'
import { bytes, copyOf, FAILED, item, LIMIT, type Write } from './scratch.js'

/** The group whose latest frames are in the scratch buffer, from `from` to `to`. */
let owner: Group | undefined
let from = 0
let to = 0
/** A writer runs the user's getters. Should one of those write to a stream, it must leave the buffer alone. */
let isWriting = false

/** Frames that wait to be written together. One write for many items is most of what makes a stream fast. */
export class Group {
  /** In characters or bytes, whichever the frames came in. */
  size = 0
  /** The frames are these, then what the group has in the scratch buffer, then `#text`. */
  #parts: Uint8Array[] | undefined
  #text = ''
  #hasBytes = false

  /** Adds what `write` makes of a value. If that fails it adds nothing, and the caller takes the general path. */
  write<Extra>(write: Write<Extra>, value: unknown, extra: Extra): boolean {
    if (isWriting) return false
    if (owner !== this || this.#text !== '' || to > LIMIT / 2) this.#claim()

    const start = to
    let end = FAILED
    item.start = start
    isWriting = true
    try {
      end = write(value, start, extra)
    } catch {
      // The general path meets the same fault, and names its place.
    }
    isWriting = false
    const { spilled } = item
    item.spilled = undefined
    if (end === FAILED || owner !== this) return false

    if (spilled) {
      this.#moveOut()
      for (const part of spilled) this.#addPart(part)
    }
    to = end
    this.size += end - start
    return true
  }

  add(frame: Chunk): void {
    if (typeof frame === 'string') {
      this.size += frame.length
      this.#text += frame
      return
    }
    this.#moveOut()
    this.#hasBytes = true
    // Copied, because a source may fill the same buffer again before this one has been written.
    this.#addPart(Buffer.from(frame))
  }

  take(): Chunk {
    return owner === this || this.#parts ? this.#takeBytes() : this.takeWhole()
  }

  /** For a whole body, which the app's hooks expect as a string unless its source gave bytes. */
  takeWhole(): Chunk {
    if (this.#hasBytes) return this.#takeBytes()
    const before = this.#parts ? Buffer.concat(this.#parts).toString() : ''
    const text = before + (owner === this ? bytes.toString('utf8', from, to) : '') + this.#text
    this.clear()
    return text
  }

  clear(): void {
    if (owner === this) owner = undefined
    this.size = 0
    this.#parts = undefined
    this.#text = ''
    this.#hasBytes = false
  }

  #takeBytes(): Uint8Array {
    this.#moveOut()
    const parts = this.#parts ?? []
    this.clear()
    return parts.length === 1 ? parts[0]! : Buffer.concat(parts)
  }

  #claim(): void {
    if (owner) owner.#moveOut()
    this.#moveOut()
    // oxlint-disable-next-line no-this-alias
    owner = this
    from = to = 0
  }

  /** Turns all frames into parts. */
  #moveOut(): void {
    if (owner === this && to > from) {
      this.#parts ??= []
      this.#parts.push(copyOf(from, to))
      from = to
    }
    if (this.#text === '') return
    this.#parts ??= []
    this.#parts.push(Buffer.from(this.#text))
    this.#text = ''
  }

  #addPart(part: Buffer): void {
    this.size += part.length
    this.#parts ??= []
    this.#parts.push(part)
  }
}
