import { isTurnedAway } from '../../core/errors/refusal.js'
import type { Offer } from '../../core/gate/negotiate.js'
import type { Ending } from '../../core/lifecycle/ending.js'
import { StreamJob } from '../../core/lifecycle/stream-job.js'
import type { Call } from '../../core/request/answer.js'
import { LOST } from '../../stores/store.js'
import { cancelled, isLost, lost } from '../failures.js'
import { newStreamId, type Cursor } from '../ids.js'
import { Producer } from '../producer.js'
import { Recorder } from '../recorder.js'
import { targetOf } from '../scope.js'
import { StoreReader } from '../store-reader.js'
import type { Streams } from '../streams.js'
import { RelayedAnswer } from './relayed.js'

/**
 * The first request of a resumable stream. It hands its work to a producer, and relays what that stores. For as long as
 * it stays it speaks for the producer, in its response and in its closing line.
 */
export class ProduceAnswer extends RelayedAnswer {
  readonly #start: Cursor = { streamId: newStreamId(), position: 0 }
  readonly #recorder: Recorder
  #producer: Producer | undefined
  #onStopped!: () => void
  /** Resolves when the request has ended. */
  readonly #stopped = new Promise<void>((resolve) => (this.#onStopped = resolve))

  constructor(call: Call, offer: Offer, streams: Streams) {
    super(call, offer, streams)
    const { request, work } = call
    const { streamId } = this.#start
    this.#recorder = new Recorder(streams.store, streamId, offer.format, request.endpoint.route.item, this.writer)
    work.writer = this.#recorder
    work.job = new StreamJob(work, this.#recorder)
    work.streamId = streamId
  }

  override stop(because: string): void {
    super.stop(because)
    // The relay has no reader until the store has taken the stream.
    this.#recorder.tap?.close()
    if (this.#isOutOfReach) this.#producer?.interrupt(cancelled(because))
    this.#onStopped()
  }

  /** A client that was never given an id cannot come back, unless it can find the stream by its name. */
  get #isOutOfReach(): boolean {
    return !this.writer.hasFlowed && !this.#producer?.isNamed
  }

  #wasTurnedAway(ending: Ending): boolean {
    return isTurnedAway(ending) && !this.#recorder.hasBegun
  }

  protected async flow(): Promise<void> {
    const { request, work } = this.call
    const target = await targetOf(this.streams, this.call, this.writer.format)
    if (request.hasEnded) return
    this.relay.beginAt(this.#start)
    // From here on the source, and its `timeoutMs`, are the producer's.
    request.stopClock()
    request.handOverWork()
    const producer = (this.#producer = new Producer(this.call, this.streams, this.#recorder, target))

    const hasSpoken = await this.#speakFor(producer, target.scope)
    const { ending } = await producer.ended
    if (!hasSpoken) work.reporter.outlived(ending, this.#recorder.items)
    if (this.#wasTurnedAway(ending)) await producer.over.then(() => producer.withdraw())
    else if (ending.errorResponse && this.#isOutOfReach) await producer.discard()
  }

  /** Relays the events and then the ending. Says whether the request's closing line tells how the stream did. */
  async #speakFor(producer: Producer, scope: string): Promise<boolean> {
    const { request } = this.call
    try {
      const caughtUp = this.#relayEvents(producer, scope).then(() => producer.ended)
      const produced = await Promise.race([caughtUp, this.#stopped])
      if (!produced || request.hasEnded) return false
      if (!produced.ending.errorResponse) this.writer.finish()
      this.relay.wasTurnedAway = this.#wasTurnedAway(produced.ending)
      request.end(forClient(produced.ending))
      return true
    } catch (error) {
      if (request.hasEnded) return false
      // One line is enough for one outage. But another failure that the producer had before still needs its own.
      const before = producer.result?.ending.errorResponse?.error
      const hadFailed = before !== undefined && !(isLost(before) && isLost(error))
      // The client is told that the stream has failed, and will not come back. So its producer may as well stop.
      producer.end({ outcome: 'failed', error })
      request.interrupt(error as Error)
      return !hadFailed
    }
  }

  /** Resolves when the response has had every event that it will get. */
  async #relayEvents(producer: Producer, scope: string): Promise<void> {
    if (!(await producer.created) || this.call.request.hasEnded) return
    const { store, options } = this.streams
    const { tap } = this.#recorder
    const following = this.relay.follow(tap ?? new StoreReader(store, this.#start, [scope], options.pulseMs))
    const cutShort = producer.ended.then(({ isRecorded }) => {
      tap?.end()
      // A reader of the store would wait in vain for an ending that did not get there.
      return isRecorded || (tap && this.phase === 'stream') ? following : undefined
    })
    if ((await Promise.race([following, cutShort])) === LOST) throw lost()
  }
}

/** Being cancelled is no failure of a producer's, but the response that it cuts short has failed. */
function forClient(ending: Ending): Ending {
  return ending.errorResponse && ending.outcome !== 'refused' ? { ...ending, outcome: 'failed' } : ending
}
