import { HttpError } from '../errors/http-error.js'
import type { Body } from '../gate/body/parse.js'
import type { Offer } from '../gate/negotiate.js'
import type { Lifecycle } from '../lifecycle/lifecycle.js'
import { Work } from '../lifecycle/work.js'
import type { Reply } from '../wire/reply.js'
import type { Call } from './answer.js'

/** One request's way through the gate and `streamWhen`. All of it is synchronous. */
export class Admission {
  /** The format, if the response is to be a stream. A refusal is written in it too. */
  offer: Offer | undefined
  #lastEventId: string | undefined

  /** Gives the call, or the 400, or `'seenEnd'` for a client that is only to be told to stop. Throws any other refusal. */
  pass(request: Lifecycle, reply: Reply, body: Body | undefined): Call | HttpError | 'seenEnd' {
    const { endpoint, exchange, reporter } = request
    const { route, gate } = endpoint
    // Where `streamWhen` decides, it is too early to say whether `Accept` must allow a stream.
    if (!route.streamWhen) this.offer = gate.negotiate(exchange)
    const lastEventId = (this.#lastEventId = gate.lastEventId(exchange))
    if (this.#hasSeenEnd) return 'seenEnd'

    const input = gate.admit(exchange, body)
    if (input instanceof HttpError) return input
    const work = new Work(endpoint, reporter, reply, input, lastEventId)
    if (route.streamWhen?.(work.ctx)) this.offer = gate.negotiate(exchange)
    return this.#hasSeenEnd ? 'seenEnd' : { request, reply, work, input, offer: this.offer, lastEventId }
  }

  /** An `EventSource` comes back even after the end of its stream. */
  get #hasSeenEnd(): boolean {
    return this.#lastEventId !== undefined && this.#lastEventId === this.offer?.format.endId
  }
}
