import { pipeline } from 'node:stream'
import { crc32, createInflateRaw } from 'node:zlib'
import yauzl, { type Entry, type ZipFile } from 'yauzl'
import { ignore } from '../../core/values.js'
import { broken, cutShort, otherKind, tooMany } from './faults.js'
import type { Spool } from './spool.js'

const MAX_ENTRIES = 10_000
/** A worksheet packs to about a tenth, and one whose rows are all alike to a hundredth. Deflate can reach a thousandth. */
const MAX_RATIO = 400
const ANY_RATIO_BYTES = 2 ** 24
const CHUNK_BYTES = 2 ** 16
const [STORED, DEFLATED] = [0, 8]

/** The files of a zip, by its central directory. Their names are in lower case, and never reach a file system. */
export class Archive {
  readonly #file: Spool
  readonly #zip: ZipFile
  readonly #entries = new Map<string, Entry>()

  private constructor(file: Spool, zip: ZipFile) {
    this.#file = file
    this.#zip = zip
  }

  static async *open(file: Spool): AsyncGenerator<void, Archive> {
    const options = { lazyEntries: true, autoClose: false, decodeStrings: false }
    const zip = await yauzl
      .fromRandomAccessReaderPromise(new Reader(file), file.size, options)
      .catch(failWith(cutShort))
    if (zip.entryCount > MAX_ENTRIES) throw tooMany(`more than ${MAX_ENTRIES} parts`, 'parts', MAX_ENTRIES)
    const archive = new Archive(file, zip)
    const entries = zip.eachEntry()
    for (;;) {
      const { done, value: entry } = await entries
        .next()
        .catch(failWith(() => broken('a list of parts that cannot be read')))
      if (done) return archive
      const name = entry.fileNameRaw.toString().replaceAll('\\', '/').replace(/^\//, '').toLowerCase()
      // Another program might read the other.
      if (archive.has(name) && !name.endsWith('/')) throw broken('two parts of one name')
      archive.#entries.set(name, entry)
      yield
    }
  }

  has(name: string): boolean {
    return this.#entries.has(name)
  }

  /** Unpacked. Throws if that is out of all proportion. */
  sizeOf(name: string, maxRatio = MAX_RATIO): number {
    return this.#entry(name, maxRatio).uncompressedSize
  }

  /** The last chunk comes only once the whole has been checked. */
  async *read(name: string): AsyncGenerator<Buffer> {
    const entry = this.#entry(name, MAX_RATIO)
    let [left, crc] = [entry.uncompressedSize, 0]
    for await (const chunk of this.#unpacked(entry)) {
      left -= chunk.length
      crc = crc32(chunk, crc)
      if (left < 0 || (left === 0 && crc !== entry.crc32)) throw damagedPart()
      yield chunk
    }
    if (left > 0) throw damagedPart()
  }

  #entry(name: string, maxRatio: number): Entry {
    const entry = this.#entries.get(name)
    if (!entry) throw broken('a link to a part that is missing')
    if (entry.isEncrypted()) throw otherKind('encrypted')
    if (![STORED, DEFLATED].includes(entry.compressionMethod)) throw broken('a part that is packed in an unknown way')
    const limit = Math.max(ANY_RATIO_BYTES, maxRatio * Math.min(entry.compressedSize, this.#file.size))
    if (entry.uncompressedSize > limit)
      throw tooMany(`a part that unpacks to more than ${maxRatio} times its size`, 'bytes', limit)
    return entry
  }

  async *#unpacked(entry: Entry): AsyncGenerator<Buffer> {
    const { fileDataStart } = await this.#zip
      .readLocalFileHeaderPromise(entry, { minimal: true })
      .catch(failWith(damagedPart))
    const packed = this.#range(fileDataStart, fileDataStart + entry.compressedSize)
    if (entry.compressionMethod === STORED) return yield* packed
    try {
      yield* pipeline(packed, createInflateRaw({ chunkSize: CHUNK_BYTES }), ignore)
    } catch (error) {
      failWith(damagedPart)(error)
    }
  }

  async *#range(start: number, end: number): AsyncGenerator<Buffer> {
    for (let at = start; at < end; at += CHUNK_BYTES) yield await this.#file.read(at, Math.min(CHUNK_BYTES, end - at))
  }
}

class Reader extends yauzl.RandomAccessReader {
  readonly #file: Spool

  constructor(file: Spool) {
    super()
    this.#file = file
  }

  override read(
    into: Buffer,
    offset: number,
    length: number,
    position: number,
    done: (error: Error | null, count?: number) => void,
  ): void {
    this.#file.read(position, length).then((bytes) => done(null, bytes.copy(into, offset)), done)
  }
}

function damagedPart(): unknown {
  return broken('a part whose bytes are not those that were saved')
}

/** An error of the server's own disk is no fault of the file. */
function failWith(faultOf: () => unknown): (error: unknown) => never {
  return (error) => {
    throw (error as NodeJS.ErrnoException).syscall ? error : faultOf()
  }
}
