import { HttpError } from '../errors/http-error.js'
import { isUnstoredSse } from '../formats/event-source.js'
import type { Body } from '../gate/body/parse.js'
import type { Input } from '../gate/gate.js'
import type { Offer } from '../gate/negotiate.js'
import { createContext } from '../lifecycle/context.js'
import { HandlerWork } from '../lifecycle/handler-work.js'
import type { Lifecycle } from '../lifecycle/lifecycle.js'
import type { Work } from '../lifecycle/work.js'
import { gone } from '../resume/failures.js'
import type { Context } from '../route/context.js'
import { synchronous } from '../synchronous.js'
import type { Reply } from '../wire/reply.js'

const ASYNC_LOCALS = 'locals() must be synchronous; await in a hook of the app'

/** One request's way through the gate, `locals`, `streamWhen` and `check`. All of it is synchronous, and throws to refuse. */
export class Admission {
  /** The format, if the response is to be a stream. */
  offer: Offer | undefined
  lastEventId: string | undefined
  readonly #request: Lifecycle
  readonly #reply: Reply
  #picked: { locals: unknown } | undefined

  constructor(request: Lifecycle, reply: Reply) {
    this.#request = request
    this.#reply = reply
  }

  /** Gives the validated input, or the 400, or `'seenEnd'` for a client that is only to be told to stop. */
  pass(body: Body | undefined): Input | HttpError | 'seenEnd' {
    const { endpoint, exchange } = this.#request
    const { route, gate } = endpoint
    // Where `streamWhen` decides, it is too early to say whether `Accept` must allow a stream.
    if (!route.streamWhen) this.offer = gate.negotiate(exchange)
    this.lastEventId = gate.lastEventId(exchange)
    if (this.#hasSeenEnd) return 'seenEnd'

    const input = gate.admit(exchange, body)
    if (input instanceof HttpError || !this.#streamsWhenAsked(input)) return input
    this.offer = gate.negotiate(exchange)
    return this.#hasSeenEnd ? 'seenEnd' : input
  }

  /** Gives the `ctx` for the work of the chosen answer, once the route's `check` has let it through. */
  check(work: Work, input: Input): Context {
    const { route } = this.#request.endpoint
    const ctx = this.#contextOf(work, input)
    const wantsResume = route.resume !== undefined && this.lastEventId !== undefined
    if (wantsResume && this.offer && isUnstoredSse(this.offer.format)) throw gone()
    route.check?.(ctx)
    return ctx
  }

  /** An `EventSource` comes back even after the end of its stream. */
  get #hasSeenEnd(): boolean {
    return this.lastEventId !== undefined && this.lastEventId === this.offer?.format.endId
  }

  /** `streamWhen` is asked before there is an answer, so its `ctx` is that of a handler which never runs. */
  #streamsWhenAsked(input: Input): boolean {
    const { endpoint, reporter } = this.#request
    const { streamWhen } = endpoint.route
    return Boolean(streamWhen?.(this.#contextOf(new HandlerWork(endpoint, reporter, this.#reply), input)))
  }

  #contextOf(work: Work, input: Input): Context {
    const { endpoint, exchange } = this.#request
    this.#picked ??= { locals: synchronous(endpoint.locals?.(exchange.native as never), ASYNC_LOCALS) }
    return createContext(work, input, this.#picked.locals, this.lastEventId)
  }
}
