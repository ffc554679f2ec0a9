import type { Problem } from '../errors/http-error.js'
import type { Input } from '../gate/gate.js'
import type { Offer } from '../gate/negotiate.js'
import type { Lifecycle } from '../lifecycle/lifecycle.js'
import type { Work } from '../lifecycle/work.js'
import type { CompiledRoute } from '../route/compile.js'
import type { Phase } from '../route/end.js'
import type { Reply } from '../wire/reply.js'

/** A request that has passed the gate. */
export interface Call {
  readonly request: Lifecycle
  readonly reply: Reply
  readonly work: Work
  /** An answer that reads the body itself puts it here, before `work.ctx` is first asked for. */
  readonly input: Input
  /** The format, if the response is to be a stream. */
  readonly offer: Offer | undefined
  readonly lastEventId: string | undefined
}

/** What a request does between `before` and its ending. The core has two kinds, a value and a stream, and features add theirs. */
export interface Answer {
  /** Sees to it that the request ends, sooner or later. A rejection fails it. */
  start(): Promise<void> | void
  /** Sends what is left of a response that has gone well. */
  complete(): void
  /** Ends a response that has failed after it opened, which only a stream can. */
  fail?(problem: Problem, retryMs: number | undefined): void
  /** The request has ended, in whatever way. */
  stop?(because: string): void
  /** How many items the client has been sent. */
  readonly items?: number
  /** Set if that of the work does not say how far the response has got. */
  readonly phase?: Phase
}

/** A route as a mount serves it. */
export interface AnsweringRoute extends CompiledRoute {
  /** Called once for each request that passes the gate. It throws to refuse. */
  answer(this: void, call: Call): Answer
  /** For a body that the answer would have read, in a request that is refused before it has one. */
  readonly discardBody?: ((request: Lifecycle, reply: Reply) => void) | undefined
}
