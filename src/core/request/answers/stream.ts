import type { Offer } from '../../gate/negotiate.js'
import type { Lifecycle } from '../../lifecycle/lifecycle.js'
import { StreamWork } from '../../lifecycle/stream-work.js'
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

  protected flow(): void {
    this.runWork()
  }
}
