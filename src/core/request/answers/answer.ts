import type { Problem } from '../../errors/http-error.js'
import type { Lifecycle } from '../../lifecycle/lifecycle.js'
import type { Work } from '../../lifecycle/work.js'
import type { Phase } from '../../route/end.js'
import type { Reply } from '../../wire/reply.js'

/** What a request does between `before` and its ending. Each kind has a file in this folder, and `choose.ts` picks one. */
export abstract class Answer {
  /** What stands behind `ctx`. A kind that calls neither `handler` nor `stream` has it for `before` and `finally`. */
  abstract readonly work: Work
  protected readonly request: Lifecycle
  protected readonly reply: Reply

  constructor(request: Lifecycle, reply: Reply) {
    this.request = request
    this.reply = reply
  }

  /** How many items the client has been sent. */
  get items(): number {
    return 0
  }

  get phase(): Phase {
    return this.work.phase
  }

  /** Sees to it that the request ends, sooner or later. A rejection fails it. */
  abstract start(): Promise<void> | void
  /** Sends what is left of a response that has gone well. */
  abstract complete(): void
  /** Ends a response that has failed after it opened, which only a stream can. */
  fail?(problem: Problem, retryMs: number | undefined): void
  /** The request has ended, in whatever way. */
  stop?(because: string): void

  /** Runs the route's `handler` or `stream`, and ends the request as that ends. */
  protected runWork(): void {
    this.work.start((ending) => this.request.end(ending))
  }
}
