import { randomUUID } from 'node:crypto'
import fs, { type FileHandle } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { spread } from '../../core/deadline.js'
import { HttpError } from '../../core/errors/http-error.js'

/** A file of up to this size needs no disk. A larger one is written this much at a time. */
const MEMORY_BYTES = 2 ** 18
const NO_ROOM = new Set(['ENOSPC', 'EDQUOT'])

/** Holds a whole file, since a zip can only be read from its end. */
export class Spool {
  size = 0
  /** What has not been written to disk. */
  #held: Buffer = Buffer.allocUnsafe(MEMORY_BYTES)
  #heldSize = 0
  #handle: FileHandle | undefined

  async fill(chunks: AsyncIterable<Buffer>): Promise<void> {
    for await (const chunk of chunks) {
      for (let at = 0; at < chunk.length;) {
        if (this.#heldSize === MEMORY_BYTES) await this.#flush()
        const copied = chunk.copy(this.#held, this.#heldSize, at)
        this.#heldSize += copied
        at += copied
      }
      this.size += chunk.length
    }
    if (this.#handle) await this.#flush()
    this.#held = Buffer.from(this.#held.subarray(0, this.#heldSize))
  }

  /** Gives fewer bytes only at the end of the file. */
  async read(start: number, length: number): Promise<Buffer> {
    if (!this.#handle || start >= this.size) return this.#held.subarray(start, start + length)
    const { buffer, bytesRead } = await this.#handle.read(Buffer.allocUnsafe(length), 0, length, start)
    return buffer.subarray(0, bytesRead)
  }

  async close(): Promise<void> {
    await this.#handle?.close()
  }

  async #flush(): Promise<void> {
    try {
      if (!this.#handle) await this.#create()
      await this.#handle!.appendFile(this.#held.subarray(0, this.#heldSize))
      this.#heldSize = 0
    } catch (cause) {
      if (!NO_ROOM.has((cause as NodeJS.ErrnoException).code!)) throw cause
      const detail = "The server's disk has no room for the workbook; try again later"
      throw new HttpError(503, detail, { headers: { 'retry-after': spread(30) }, cause })
    }
  }

  /** It loses its name at once, so that nobody else can open it, and it is gone even if the process is killed. */
  async #create(): Promise<void> {
    const path = join(tmpdir(), `headgate-${randomUUID()}`)
    this.#handle = await fs.open(path, 'wx+', 0o600)
    await fs.unlink(path)
  }
}
