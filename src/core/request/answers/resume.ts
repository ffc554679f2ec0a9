import { RecordedError } from '../../errors/recorded-error.js'
import type { Offer } from '../../gate/negotiate.js'
import { COMPLETED } from '../../lifecycle/ending.js'
import type { Lifecycle } from '../../lifecycle/lifecycle.js'
import { StreamWork } from '../../lifecycle/stream-work.js'
import { failureOf, gone } from '../../resume/failures.js'
import { parseCursor, type Cursor } from '../../resume/ids.js'
import { Reader } from '../../resume/reader.js'
import { Relay } from '../../resume/relay.js'
import { scopesOf } from '../../resume/scope.js'
import type { Phase } from '../../route/end.js'
import { DONE } from '../../store/store.js'
import type { Reply } from '../../wire/reply.js'
import type { StreamWriter } from '../../wire/stream-writer.js'
import { StreamedAnswer } from './streamed.js'

/** The rest of a stored stream, for a client that comes back with `Last-Event-ID`. The route's `stream` is not called. */
export class ResumeAnswer extends StreamedAnswer {
  readonly work: StreamWork
  protected readonly writer: StreamWriter
  /** Where the client has got to. Missing if it sent no id, or a malformed one. */
  protected readonly cursor: Cursor | undefined
  readonly #relay: Relay

  constructor(request: Lifecycle, reply: Reply, offer: Offer, lastEventId: string | undefined) {
    super(request, reply)
    const { endpoint, reporter } = request
    this.cursor = parseCursor(lastEventId ?? '')
    this.#relay = new Relay(offer, endpoint.limits, reply)
    this.writer = this.#relay.writer
    this.work = new StreamWork(endpoint, reporter, reply, this.writer)
    this.work.streamId = this.cursor?.streamId
  }

  override get phase(): Phase {
    return this.#relay.phase
  }

  override stop(because: string): void {
    super.stop(because)
    this.#relay.stop()
  }

  protected async flow(): Promise<void> {
    const { request, cursor } = this
    if (!cursor) return request.refuse(gone())
    const { route } = request.endpoint
    const owner = await route.resume!.owner?.(this.work.ctx!)
    return this.replay(cursor, scopesOf(route, this.writer.format, request.exchange, owner))
  }

  /** Sends what follows `cursor`, if the stream is stored under one of `scopes`, and then its ending. */
  protected async replay(cursor: Cursor, scopes: readonly string[]): Promise<void> {
    const { request, writer } = this
    const { route, store } = request.endpoint
    if (request.hasEnded) return
    // `timeoutMs` bounds a source, not its readers.
    request.stopClock()
    this.work.streamId = cursor.streamId
    this.#relay.beginAt(cursor)

    const reader = new Reader(store, cursor, scopes, route.resume!.pulseMs)
    const ending = await this.#relay.follow(reader, () => writer.open())
    if (ending === undefined) return
    const wasFound = this.#relay.phase === 'stream'
    if (!wasFound) return request.refuse(gone())
    if (ending === DONE) {
      writer.finish()
      return request.end(COMPLETED)
    }
    const error = failureOf(ending)
    // A failure that was recorded has been reported by its producer.
    if (error instanceof RecordedError) request.end({ outcome: 'failed', error })
    else request.interrupt(error)
  }
}
