import type { Offer } from '../../gate/negotiate.js'
import type { Ending } from '../../lifecycle/ending.js'
import type { Lifecycle } from '../../lifecycle/lifecycle.js'
import type { StreamWork } from '../../lifecycle/stream-work.js'
import { streamWorkFor } from '../../lifecycle/winding-work.js'
import { cancelled, lost } from '../../resume/failures.js'
import { newStreamId, type Cursor } from '../../resume/ids.js'
import { Producer } from '../../resume/producer.js'
import { Reader } from '../../resume/reader.js'
import { Recorder } from '../../resume/recorder.js'
import { Relay } from '../../resume/relay.js'
import { targetOf, type Target } from '../../resume/scope.js'
import type { Phase } from '../../route/end.js'
import { LOST } from '../../store/store.js'
import type { Reply } from '../../wire/reply.js'
import type { StreamWriter } from '../../wire/stream-writer.js'
import { StreamedAnswer } from './streamed.js'

/**
 * The first request of a resumable stream. It hands its work to a producer, and relays what that stores. For as long as
 * it stays it speaks for the producer, in its response and in its closing line.
 */
export class ProduceAnswer extends StreamedAnswer {
  readonly work: StreamWork
  protected readonly writer: StreamWriter
  /**
   * - `following`: it is relaying events.
   * - `caughtUp`: it has relayed them all, and waits for its producer's word on the ending.
   * - `spoken`: the request has ended, and its closing line tells how the stream did.
   * - `left`: the request has ended without that, so the producer needs a line of its own.
   */
  #state: 'following' | 'caughtUp' | 'spoken' | 'left' = 'following'
  readonly #start: Cursor = { streamId: newStreamId(), position: 0 }
  readonly #relay: Relay
  readonly #recorder: Recorder
  #producer: Producer | undefined
  /** How the producer has ended. */
  #produced: Ending | undefined

  constructor(request: Lifecycle, reply: Reply, offer: Offer) {
    super(request, reply)
    const { endpoint, reporter } = request
    const { streamId } = this.#start
    this.#relay = new Relay(offer, endpoint.limits, reply)
    this.writer = this.#relay.writer
    this.#recorder = new Recorder(endpoint.store, streamId, offer.format, endpoint.route.item, this.writer)
    this.work = streamWorkFor(endpoint, reporter, reply, this.#recorder)
    this.work.streamId = streamId
  }

  override get phase(): Phase {
    return this.#relay.phase
  }

  override stop(because: string): void {
    super.stop(because)
    if (this.#state !== 'spoken') this.#state = 'left'
    this.#relay.stop()
    // The relay has no reader until the store has taken the stream.
    this.#recorder.tap?.close()
    if (this.#produced) this.#onProduced(this.#produced)
    // A client that was never given an id cannot come back, unless it can find the stream by its name.
    else if (!this.writer.hasFlowed && !this.#producer?.isNamed) this.#producer?.interrupt(cancelled(because))
  }

  protected async flow(): Promise<void> {
    const { request } = this
    const target = await targetOf(request, this.work.ctx!, this.writer.format)
    if (request.hasEnded) return
    // From here on the source, and its `timeoutMs`, are the producer's.
    request.stopClock()
    request.handOverWork()
    await this.#produceAndRelay(target).catch((error: Error) => this.#fail(error))
  }

  async #produceAndRelay(target: Target): Promise<void> {
    const { endpoint, exchange } = this.request
    this.#relay.beginAt(this.#start)
    const onProduced = (ending: Ending) => this.#onProduced(ending)
    this.#producer = new Producer(endpoint, exchange, this.work, this.#recorder, target, onProduced)
    // If this fails, the producer says so.
    if (!(await this.#producer.created) || this.request.hasEnded) return

    const { pulseMs } = endpoint.route.resume!
    const reader = this.#recorder.tap ?? new Reader(endpoint.store, this.#start, [target.scope], pulseMs)
    const stored = await this.#relay.follow(reader)
    if (stored === undefined) return
    if (stored === LOST) return this.#fail(lost())
    this.#state = 'caughtUp'
    if (this.#produced) this.#speak(this.#produced)
  }

  #onProduced(ending: Ending): void {
    this.#produced = ending
    if (this.#state === 'left') this.work.reporter.outlived(ending, this.work.sent)
    else if (this.#state === 'caughtUp') this.#speak(ending)
    else if (this.#state === 'following') this.#finishFollowing(ending)
  }

  #finishFollowing(ending: Ending): void {
    const { tap } = this.#recorder
    tap?.end()
    // Otherwise the rest is still to be read, up to the ending.
    const isAllSaid = !this.#producer!.isRecorded && !(tap && this.phase === 'stream')
    if (isAllSaid) this.#speak(ending)
  }

  #speak(ending: Ending): void {
    try {
      if (!ending.told) this.writer.finish()
    } catch (error) {
      return this.#fail(error as Error)
    }
    this.#state = 'spoken'
    this.request.end(ending.told && ending.outcome !== 'refused' ? { ...ending, outcome: 'failed' } : ending)
  }

  /** The client is told that the stream has failed, and will not come back. So its producer may as well stop. */
  #fail(error: Error): void {
    if (this.request.hasEnded) return
    // One line is enough for one outage. But a failure that the producer had before still needs its own.
    this.#state = this.#produced?.told ? 'left' : 'spoken'
    this.#producer?.end({ outcome: 'failed', error })
    this.request.interrupt(error)
  }
}
