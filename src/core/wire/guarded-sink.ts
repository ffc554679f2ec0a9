import type { Chunk, Sink } from '../exchange.js'

/** The app may have wrapped a response's `write` or `end`. Most writes come from a timer or an event, with nobody to throw to. */
export class GuardedSink implements Sink {
  readonly #sink: Sink
  readonly #onError: (error: unknown) => void

  constructor(sink: Sink, onError: (error: unknown) => void) {
    this.#sink = sink
    this.#onError = onError
  }

  flushHeaders(): void {
    this.#sink.flushHeaders()
  }

  write(chunk: Chunk, encoding: 'utf8' | 'latin1'): boolean {
    try {
      return this.#sink.write(chunk, encoding)
    } catch (error) {
      this.#onError(error)
      return false
    }
  }

  on(event: 'drain', listener: () => void): void {
    this.#sink.on(event, listener)
  }

  end(): void {
    try {
      this.#sink.end()
    } catch (error) {
      this.#onError(error)
    }
  }
}
