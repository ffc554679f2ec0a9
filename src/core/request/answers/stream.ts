import type { Offer } from '../../gate/negotiate.js'
import type { Lifecycle } from '../../lifecycle/lifecycle.js'
import type { StreamWork } from '../../lifecycle/stream-work.js'
import { streamWorkFor } from '../../lifecycle/winding-work.js'
import { alreadyRunning } from '../../resume/failures.js'
import { findByKey } from '../../resume/scope.js'
import { mayFollow, stopAndWait } from '../../resume/turns.js'
import type { WhenRunning } from '../../route/resumable.js'
import type { Reply } from '../../wire/reply.js'
import { StreamWriter } from '../../wire/stream-writer.js'
import { StreamedAnswer } from './streamed.js'

/** The items of the route's `stream`, straight from their source. */
export class StreamAnswer extends StreamedAnswer {
  readonly work: StreamWork
  protected readonly writer: StreamWriter

  constructor(request: Lifecycle, reply: Reply, offer: Offer) {
    super(request, reply)
    const { endpoint, reporter } = request
    this.writer = new StreamWriter(offer, endpoint.route.item, endpoint.limits, reply)
    this.work = streamWorkFor(endpoint, reporter, reply, this.writer)
  }

  override start(): Promise<void> | void {
    try {
      if (this.writer.format.takesSheet) this.writer.sheet = this.request.endpoint.route.sheet(this.work.ctx!)
    } catch (error) {
      return this.request.refuse(error)
    }
    return super.start()
  }

  protected flow(): Promise<void> | void {
    const whenRunning = this.request.endpoint.route.resume?.whenRunning
    return whenRunning ? this.#runInTurn(whenRunning) : this.runWork()
  }

  /** A format that is not stored cannot hold a key, but it heeds a stream that does. */
  async #runInTurn(whenRunning: WhenRunning): Promise<void> {
    const { request } = this
    const { store } = request.endpoint
    const found = await findByKey(request, this.work.ctx!)
    if (found) {
      if (!(await mayFollow(store, found.streamId, whenRunning))) return request.refuse(alreadyRunning())
      await stopAndWait(store, found.streamId)
    }
    if (!request.hasEnded) this.runWork()
  }
}
