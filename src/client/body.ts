import { ignore } from '../core/values.js'
import { TruncatedError } from './errors.js'

/** How far the client reads ahead of its caller. */
const READ_AHEAD_BYTES = 1024 * 1024

/** A server that has missed this many heartbeats is taken to be gone. */
export const MISSED_HEARTBEATS = 3
/** Shorter intervals are counted as this, since a busy server or network can be late by as much. */
const MIN_HEARTBEAT_MS = 300

/** The text of a response. It is read ahead, because `fetch` drops what it has queued when the connection is cut. */
export class Body {
  readonly #ahead: ReadableStreamDefaultReader<Uint8Array | Error>
  readonly #decoder = new TextDecoder()

  constructor(stream: ReadableStream<Uint8Array>) {
    const reader = stream.getReader()
    this.#ahead = new ReadableStream<Uint8Array | Error>(
      {
        async pull(queue) {
          // An error waits in the queue like a chunk, so that those before it are still delivered.
          const { value } = await reader.read().catch((cause: unknown) => ({ value: new TruncatedError({ cause }) }))
          if (value) queue.enqueue(value)
          if (!value || value instanceof Error) queue.close()
        },
        cancel: () => reader.cancel(),
      },
      { highWaterMark: READ_AHEAD_BYTES, size: (chunk) => (chunk instanceof Error ? 0 : chunk.length) },
    ).getReader()
  }

  /** Gives `undefined` at the end. Throws if the connection was cut, or has been silent for too many heartbeats. */
  async read(heartbeatMs: number | undefined): Promise<string | undefined> {
    let missed = 0
    // Counted one by one, so that a caller that was itself asleep or busy does not blame the connection.
    const miss = () => {
      if (++missed === MISSED_HEARTBEATS) this.cancel()
    }
    const timer = heartbeatMs && setInterval(miss, Math.max(heartbeatMs, MIN_HEARTBEAT_MS))
    const { value } = await this.#ahead.read()
    clearInterval(timer)
    if (missed >= MISSED_HEARTBEATS) throw new TruncatedError({ cause: new Error('The server has gone silent') })
    if (value instanceof Error) throw value
    return value && this.#decoder.decode(value, { stream: true })
  }

  cancel(): void {
    this.#ahead.cancel().catch(ignore)
  }
}
