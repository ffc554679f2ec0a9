import { CLEANUP_WAIT_MS, waitAtMost } from '../core/deadline.js'
import { toSource, type Source } from '../core/source/source.js'
import { ignore, isObject, kindOf } from '../core/values.js'
import type { FileType, FormType } from './media-type.js'
import type { Incoming } from './reading.js'

/** A file that is not the body of a request: its bytes, a `Blob`, or a stream of bytes of any kind. */
export type FileSource =
  Uint8Array | ArrayBuffer | Blob | ReadableStream<Uint8Array> | AsyncIterable<Uint8Array | string>

/** Takes a stream over at once, since one that fails with no listener would end the process. */
export function sourceOf(given: unknown): Source {
  if (given instanceof Uint8Array) return toSource([given], 'The file')
  if (given instanceof ArrayBuffer) return toSource([new Uint8Array(given)], 'The file')
  if (given instanceof Blob) return toSource(given.stream(), 'The file')
  if (isObject(given) && Symbol.asyncIterator in given) return toSource(given, 'The file')
  const hint =
    typeof given === 'string' ? '; for a path give fs.createReadStream(path), and for text Buffer.from(text)' : ''
  throw new TypeError(`the file must be bytes, a Blob or a stream, not ${kindOf(given)}${hint}`)
}

/** The bytes of such a file, taken no faster than they are asked for. */
export class Stored implements Incoming {
  readonly type: FileType | FormType
  readonly limit = Infinity
  stopped: unknown
  readonly #closing = new AbortController()
  readonly #source: Source
  readonly #signal: AbortSignal | undefined
  #closed: Promise<unknown> | undefined
  /** Ends the pull that is waiting. A source need not answer one when it is closed. */
  #endPull: (reason: unknown) => void = ignore

  constructor(source: Source, type: FileType | FormType, signal: AbortSignal | undefined) {
    this.type = type
    this.#source = source
    this.#signal = signal
    if (signal?.aborted) this.#onAbort()
    else signal?.addEventListener('abort', this.#onAbort)
  }

  get closed(): AbortSignal {
    return this.#closing.signal
  }

  async *chunks(): AsyncGenerator<Buffer> {
    for (;;) {
      if (this.stopped) throw this.stopped
      const step = await new Promise<IteratorResult<unknown>>((resolve, reject) => {
        this.#endPull = reject
        Promise.resolve(this.#source.next()).then(resolve, reject)
      })
      if (step.done) return
      yield toBuffer(step.value)
    }
  }

  /** What the source says as it closes would only hide why it was closed. */
  close(): Promise<unknown> {
    this.#signal?.removeEventListener('abort', this.#onAbort)
    this.#closing.abort(this.stopped)
    this.#endPull(this.closed.reason)
    return (this.#closed ??= waitAtMost(this.#source.close(), CLEANUP_WAIT_MS))
  }

  readonly #onAbort = (): void => {
    this.stopped = this.#signal!.reason || new DOMException('This operation was aborted', 'AbortError')
    void this.close()
  }
}

function toBuffer(chunk: unknown): Buffer {
  if (chunk instanceof Uint8Array) return Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length)
  if (typeof chunk === 'string') return Buffer.from(chunk)
  throw new TypeError(`The file's stream must give bytes, not ${kindOf(chunk)}`)
}
