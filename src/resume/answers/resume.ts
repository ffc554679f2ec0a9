import { ReplayedError } from '../../core/errors/kinds.js'
import type { Offer } from '../../core/gate/negotiate.js'
import { COMPLETED } from '../../core/lifecycle/ending.js'
import type { Call } from '../../core/request/answer.js'
import { DONE } from '../../stores/store.js'
import { failureOf, gone } from '../failures.js'
import { parseCursor, type Cursor } from '../ids.js'
import { scopesOf } from '../scope.js'
import { StoreReader } from '../store-reader.js'
import type { Streams } from '../streams.js'
import { RelayedAnswer } from './relayed.js'

/** The rest of a stored stream, for a client that comes back with `Last-Event-ID`. The route's `stream` is not called. */
export class ResumeAnswer extends RelayedAnswer {
  /** Where the client has got to. Missing if it sent no id, or a malformed one. */
  protected readonly cursor: Cursor | undefined

  constructor(call: Call, offer: Offer, streams: Streams) {
    super(call, offer, streams)
    this.cursor = parseCursor(call.lastEventId ?? '')
    call.work.streamId = this.cursor?.streamId
  }

  protected async flow(): Promise<void> {
    const { cursor } = this
    const { request, work } = this.call
    if (!cursor) return request.refuse(gone())
    const { route } = request.endpoint
    const owner = await this.streams.options.owner?.(work.ctx)
    return this.replay(cursor, scopesOf(route, this.writer.format, request.exchange, owner))
  }

  /** Sends what follows `cursor`, if the stream is stored under one of `scopes`, and then its ending. */
  protected async replay(cursor: Cursor, scopes: readonly string[]): Promise<void> {
    const { writer, relay } = this
    const { request, work } = this.call
    const { store, options } = this.streams
    if (request.hasEnded) return
    // `timeoutMs` bounds a source, not its readers.
    request.stopClock()
    work.streamId = cursor.streamId
    relay.beginAt(cursor)

    const reader = new StoreReader(store, cursor, scopes, options.pulseMs)
    const ending = await relay.follow(reader, () => writer.open())
    if (ending === undefined) return
    const wasFound = relay.phase === 'stream'
    if (!wasFound) return request.refuse(gone())
    if (ending === DONE) {
      writer.finish()
      return request.end(COMPLETED)
    }
    const error = failureOf(ending)
    // A failure that was recorded has been reported by its producer.
    if (error instanceof ReplayedError) request.end({ outcome: 'failed', error })
    else request.interrupt(error)
  }
}
