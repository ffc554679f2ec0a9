import { constants, crc32, deflateRawSync } from 'node:zlib'

/** More would need zip64, which Excel may refuse in a file that was streamed. */
const MAX_BYTES = 2 ** 32 - 1
/** Each block stands alone and ends on a whole byte, so that they join into one entry with no compressor kept open. */
const BLOCK = { level: 1, finishFlush: constants.Z_SYNC_FLUSH }
const LAST_BLOCK = { level: 1 }

const [LOCAL_HEADER, DESCRIPTOR, CENTRAL_HEADER, DIRECTORY_END] = [0x04034b50, 0x08074b50, 0x02014b50, 0x06054b50]
const [VERSION, SIZES_FOLLOW, DEFLATE] = [20, 0x08, 8]
/** 1 January 1980, the first that a zip has. The same rows then give the same bytes. */
const DATE = 0x21

interface Entry {
  readonly name: Buffer
  readonly offset: number
  crc: number
  packedSize: number
  size: number
}

/** Writes a zip from its first byte to its last, without going back. It is no valid zip until `end` has been called. */
export class ZipWriter {
  readonly #entries: Entry[] = []
  #ready: Buffer[] = []
  #offset = 0

  /** The unpacked size of the entry that is being written. */
  get entrySize(): number {
    return this.#entries.at(-1)!.size
  }

  addFile(name: string, text: string): void {
    this.open(name)
    this.close(Buffer.from(text))
  }

  open(name: string): void {
    const entry = { name: Buffer.from(name), offset: this.#offset, crc: 0, packedSize: 0, size: 0 }
    this.#entries.push(entry)
    this.#put(long(LOCAL_HEADER), description(entry), entry.name)
  }

  write(bytes: Buffer): void {
    this.#deflate(bytes, BLOCK)
  }

  close(bytes: Buffer): void {
    const { crc, packedSize, size } = this.#deflate(bytes, LAST_BLOCK)
    this.#put(long(DESCRIPTOR, crc, packedSize, size))
  }

  end(): void {
    const [start, count] = [this.#offset, this.#entries.length]
    for (const entry of this.#entries) {
      // The zeros say that it has no comment, one disk, and no attributes.
      this.#put(
        long(CENTRAL_HEADER),
        short(VERSION),
        description(entry),
        Buffer.alloc(10),
        long(entry.offset),
        entry.name,
      )
    }
    this.#put(long(DIRECTORY_END), short(0, 0, count, count), long(this.#offset - start, start), short(0))
  }

  /** The bytes that have become ready since the last call. */
  take(): Buffer | '' {
    if (this.#ready.length === 0) return ''
    const ready = this.#ready
    this.#ready = []
    return ready.length === 1 ? ready[0]! : Buffer.concat(ready)
  }

  #deflate(bytes: Buffer, options: object): Entry {
    const entry = this.#entries.at(-1)!
    const packed = deflateRawSync(bytes, options)
    entry.crc = crc32(bytes, entry.crc)
    entry.packedSize += packed.length
    entry.size += bytes.length
    this.#put(packed)
    return entry
  }

  #put(...parts: Buffer[]): void {
    for (const part of parts) this.#offset += part.length
    if (this.#offset >= MAX_BYTES) throw new RangeError('A workbook must be under 4 GiB; export fewer rows, or as CSV')
    this.#ready.push(...parts)
  }
}

/** What the header of an entry and its line in the directory both have. */
function description({ name, crc, packedSize, size }: Entry): Buffer {
  return Buffer.concat([
    short(VERSION, SIZES_FOLLOW, DEFLATE, 0, DATE),
    long(crc, packedSize, size),
    short(name.length, 0),
  ])
}

function short(...values: number[]): Buffer {
  const bytes = Buffer.alloc(2 * values.length)
  values.forEach((value, index) => bytes.writeUInt16LE(value, 2 * index))
  return bytes
}

function long(...values: number[]): Buffer {
  const bytes = Buffer.alloc(4 * values.length)
  values.forEach((value, index) => bytes.writeUInt32LE(value, 4 * index))
  return bytes
}
