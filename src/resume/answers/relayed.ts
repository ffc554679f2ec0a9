import type { Offer } from '../../core/gate/negotiate.js'
import type { Call } from '../../core/request/answer.js'
import { StreamedAnswer } from '../../core/request/stream-answer.js'
import type { Phase } from '../../core/route/end.js'
import type { StreamWriter } from '../../core/wire/stream-writer.js'
import { Relay } from '../relay.js'
import type { Streams } from '../streams.js'

/** What the answers share whose response is written by a relay. */
export abstract class RelayedAnswer extends StreamedAnswer {
  protected readonly streams: Streams
  protected readonly relay: Relay
  protected readonly writer: StreamWriter

  constructor(call: Call, offer: Offer, streams: Streams) {
    super(call)
    this.streams = streams
    this.relay = new Relay(offer, call.request.endpoint.limits, call.reply)
    this.writer = call.work.writer = this.relay.writer
  }

  get phase(): Phase {
    return this.relay.phase
  }

  override stop(because: string): void {
    super.stop(because)
    this.relay.stop()
  }
}
