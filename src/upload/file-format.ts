import type { Place } from '../tables/read/row.js'
import type { RowLimit, RowTaker } from '../tables/read/taker.js'

const HEAD_BYTES = 8

/** A kind of file that an upload reads beside its own, as `xlsx()` gives it. */
export interface FileFormat {
  readonly name: string
  readonly mediaTypes: readonly string[]
  /** For headgate's own use. */
  readonly '~reader': FileReader
}

export interface FileReader {
  /** @param head At least the file's first eight bytes, or all of a shorter one. */
  recognises(head: Buffer): boolean
  open(chunks: AsyncIterable<Buffer>, taker: RowTaker, bounds: Bounds): TableFile
}

export interface Bounds {
  readonly row: RowLimit
  /** The most that the table may take as text. */
  readonly maxLength: number
  /** Aborts once nothing more will be read. */
  readonly closed: AbortSignal
}

/** A table in a file that is not text. */
export interface TableFile {
  /** Where in the file it has got to. */
  readonly place: Partial<Place>
  /** How many characters its rows so far would take as text. */
  readonly length: number
  readonly ignoredSheets: readonly string[]
  /** Gives the table to its taker in short steps. It lets go of all that it holds when it ends, throws or is returned. */
  steps(): AsyncIterable<void>
}

/** Looks at the start of a file for one of these formats. Gives its chunks again, from the first. */
export async function recognise(
  chunks: AsyncIterable<Buffer>,
  formats: readonly FileFormat[],
): Promise<{ reader: FileReader | undefined; chunks: AsyncIterable<Buffer> }> {
  if (formats.length === 0) return { reader: undefined, chunks }
  const rest = chunks[Symbol.asyncIterator]()
  let head: Buffer = Buffer.alloc(0)
  while (head.length < HEAD_BYTES) {
    const step = await rest.next()
    if (step.done) break
    head = head.length === 0 ? step.value : Buffer.concat([head, step.value])
  }
  async function* all(): AsyncGenerator<Buffer> {
    yield head
    yield* { [Symbol.asyncIterator]: () => rest }
  }
  return { reader: formats.map((format) => format['~reader']).find((reader) => reader.recognises(head)), chunks: all() }
}
