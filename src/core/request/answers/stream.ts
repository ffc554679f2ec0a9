import type { Offer } from '../../gate/negotiate.js'
import type { Lifecycle } from '../../lifecycle/lifecycle.js'
import { StreamWork } from '../../lifecycle/stream-work.js'
import { isAlreadyRunning } from '../../resume/failures.js'
import { nameOf } from '../../resume/scope.js'
import { assertMayFollow, stopAndWait } from '../../resume/turns.js'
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
    this.work = new StreamWork(endpoint, reporter, reply, this.writer)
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
    const { endpoint, exchange } = this.request
    const { route, store } = endpoint
    const { owner, key } = route.resume!
    const ctx = this.work.ctx!
    const name = nameOf(route.key, route, exchange, await owner?.(ctx), await key!(ctx))
    const found = name === undefined ? undefined : await store.find!(name)
    try {
      if (found) await assertMayFollow(store, found.streamId, whenRunning)
      if (found) await stopAndWait(store, found.streamId)
    } catch (error) {
      if (!isAlreadyRunning(error)) throw error
      this.request.refuse(error)
    }
    if (!this.request.hasEnded) this.runWork()
  }
}
