import { isObject, isThenable, kindOf } from '../values.js'
import { isNodeStream, NodeStreamSource } from './node-stream.js'

type Step = IteratorResult<unknown>

/** Any iterable or stream, behind one way to pull from it and one way to close it. */
export interface Source {
  /** A synchronous source makes no promise. */
  next(): Step | Promise<Step>
  /** Releases the source, even while a pull is waiting where the source allows that. Rejects if its clean-up does. */
  close(reason?: unknown): Promise<unknown>
  /** Is told why it is no longer pulled, if that is an error, before it is closed. */
  onFailure?(error: unknown): void
}

function isSource(value: unknown): boolean {
  if (!isObject(value) || value instanceof Uint8Array) return false
  return Symbol.asyncIterator in value || Symbol.iterator in value
}

/** @param origin What gave the value, for the message. */
export function toSource(value: unknown, origin: string): Source {
  if (!isSource(value))
    throw new TypeError(`${origin} must give an iterable or a stream, not ${kindOf(value)}${hint(value)}`)
  if (isWebStream(value)) return webStreamSource(value)
  if (isNodeStream(value)) return new NodeStreamSource(value)
  const iterable = value as Iterable<unknown> | AsyncIterable<unknown>
  if (!(Symbol.asyncIterator in iterable)) return new SyncSource(iterable)
  const iterator = iterable[Symbol.asyncIterator]()
  return isSdkStream(iterable) ? new SdkStreamSource(iterable, iterator) : new AsyncSource(iterator)
}

function hint(value: unknown): string {
  if (typeof value === 'string' || value instanceof Uint8Array) return '; to send it as one item, put it in an array'
  return kindOf(value) === 'a Response' ? '; give its body' : ''
}

class AsyncSource implements Source {
  readonly #iterator: AsyncIterator<unknown>

  constructor(iterator: AsyncIterator<unknown>) {
    this.#iterator = iterator
  }

  next(): Promise<Step> {
    // A hand-written iterator may give a promise of another library, or none.
    return Promise.resolve(this.#iterator.next())
  }

  async close(): Promise<unknown> {
    return this.#iterator.return?.()
  }
}

type SdkStream = AsyncIterable<unknown> & { controller: AbortController }

/** A stream of the `openai` package or of Anthropic's, or one of their helpers. */
function isSdkStream(value: AsyncIterable<unknown>): value is SdkStream {
  return (value as Partial<SdkStream>).controller instanceof AbortController && ('tee' in value || 'emitted' in value)
}

/** Its `return()` waits for the model's next word, and does nothing before the first. Its controller ends the request. */
class SdkStreamSource extends AsyncSource {
  readonly #controller: AbortController
  /** The halves from `tee()` share a controller, and the other one may still be read. Only they are no generators. */
  readonly #isHalf: boolean

  constructor(stream: SdkStream, iterator: AsyncIterator<unknown>) {
    super(iterator)
    this.#controller = stream.controller
    this.#isHalf = 'tee' in stream && !(Symbol.toStringTag in iterator)
  }

  override async next(): Promise<Step> {
    const step = await super.next()
    // It ends quietly when it is aborted, as by a timeout of the app's, and would pass for complete.
    if (step.done) this.#controller.signal.throwIfAborted()
    return step
  }

  override close(): Promise<unknown> {
    if (!this.#isHalf) this.#controller.abort()
    return super.close()
  }
}

class SyncSource implements Source {
  readonly #iterator: Iterator<unknown>

  constructor(iterable: Iterable<unknown>) {
    this.#iterator = iterable[Symbol.iterator]()
  }

  next(): Step | Promise<Step> {
    const step = this.#iterator.next()
    // An item that is a promise is awaited, as in `for await`.
    return step.done || !isThenable(step.value) ? step : Promise.resolve(step.value).then((value) => ({ value }))
  }

  async close(): Promise<unknown> {
    return this.#iterator.return?.()
  }
}

// A stream's iterator would queue `return()` behind a waiting pull, so streams are closed directly.

export function isWebStream(value: unknown): value is ReadableStream<unknown> {
  return typeof (value as Partial<ReadableStream>).getReader === 'function'
}

function webStreamSource(stream: ReadableStream<unknown>): Source {
  const reader = stream.getReader()
  let failure: unknown
  reader.closed.catch((error: unknown) => (failure = error))
  return {
    next: () => reader.read(),
    // Cancelling a stream that has failed repeats its error, which a pull has already reported or an abort caused.
    close: (reason) =>
      reader.cancel(reason).catch((error: unknown) => (error === failure ? undefined : Promise.reject(error))),
  }
}
