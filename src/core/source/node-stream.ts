import { IncomingMessage, type ClientRequest } from 'node:http'
import { finished, Readable } from 'node:stream'
import { ignore } from '../values.js'

const DONE: IteratorResult<unknown> = { done: true, value: undefined }

/** How often a stream that keeps a pull waiting is looked at. */
const LOOK_MS = 1000

const destroyedEarly = () => new Error('The stream was destroyed before its end')

/** It has the code that `pipeline` gives a source whose reader has gone, and the name of an abort, which is no failure. */
const closedEarly = () =>
  Object.assign(new Error('Premature close'), { name: 'AbortError', code: 'ERR_STREAM_PREMATURE_CLOSE' })

export function isNodeStream(value: unknown): value is Readable {
  const { pipe, destroy } = value as Partial<Readable>
  return value instanceof Readable || (typeof pipe === 'function' && typeof destroy === 'function')
}

/**
 * A Node stream as a source. A stream emits `error` and `close` only when its `_destroy` calls back, and that of
 * `pg-query-stream` never does once its connection is lost. So a pull that waits also looks at the stream's state.
 */
export class NodeStreamSource {
  readonly #stream: Readable
  readonly #iterator: AsyncIterator<unknown>
  #closing = false
  /** Set if it has emitted `end` only because it was destroyed, as a stream of `mysql2` does. */
  #wasCut = false
  /** Settles the pull that is waiting. */
  #answer: ((step: IteratorResult<unknown> | Promise<IteratorResult<unknown>>) => void) | undefined
  #willLook = false

  constructor(stream: Readable) {
    // Until the first pull nothing else listens, and an `error` without a listener ends the process.
    this.#stream = stream.on('error', ignore)
    // An old stream has no `readableEnded`.
    stream.once('end', () => (this.#wasCut = stream.destroyed && stream.readableEnded === false))
    this.#iterator = stream[Symbol.asyncIterator]()
  }

  next(): Promise<IteratorResult<unknown>> {
    if (!this.#willLook) this.#lookLater()
    return new Promise((resolve) => {
      this.#answer = resolve
      this.#iterator.next().then(this.#onStep, this.#fail)
    })
  }

  close(): Promise<void> {
    this.#closing = true
    return new Promise((resolve, reject) => {
      if (this.#stream.destroyed) return resolve()
      finished(this.#stream, (error) => (!error || isCausedByClosing(error) ? resolve() : reject(error)))
      // The response to an `http.request` hands the error on to that request, where the app may have no listener.
      if (this.#stream instanceof IncomingMessage) (this.#stream as { req?: ClientRequest }).req?.on('error', ignore)
      // With an error, as `pipeline` does it. TypeORM gives its connection back at `error`, and not at `close`.
      this.#stream.destroy(closedEarly())
    })
  }

  readonly #onStep = (step: IteratorResult<unknown>): void => {
    if (step.done && this.#wasCut) this.#fail(destroyedEarly())
    else this.#settle(step)
  }

  #settle(step: IteratorResult<unknown> | Promise<IteratorResult<unknown>>): void {
    this.#answer?.(step)
    this.#answer = undefined
  }

  readonly #fail = (error: unknown): void => {
    if (this.#answer) this.#settle(this.#closing ? DONE : Promise.reject(error))
  }

  #lookLater(): void {
    this.#willLook = true
    setTimeout(() => this.#look(), LOOK_MS).unref()
  }

  #look(): void {
    this.#willLook = false
    if (!this.#answer) return
    const { destroyed, errored, readableEnded } = this.#stream
    if (errored) this.#fail(errored)
    else if (!destroyed) this.#lookLater()
    else if (readableEnded) this.#settle(DONE)
    else this.#fail(destroyedEarly())
  }
}

function isCausedByClosing({ code }: NodeJS.ErrnoException): boolean {
  return (
    code === 'ERR_STREAM_PREMATURE_CLOSE' || code === 'ECONNRESET' || code === 'ABORT_ERR' || code === 'UND_ERR_ABORTED'
  )
}
