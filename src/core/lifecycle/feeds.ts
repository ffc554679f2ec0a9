import { shuttingDown } from '../errors/catalog.js'
import { RoutineError } from '../errors/kinds.js'
import { LAST_EVENT_ID_PARAM, queryOf } from '../gate/gate.js'
import type { Log } from '../log.js'
import type { FeedHost } from './feed-host.js'
import type { Work } from './work.js'

/** The feeds that one `stream` is following. They never end, and so are not worth a grace period. */
export class Feeds implements FeedHost {
  count = 0
  readonly sendAtOnce: FeedHost['sendAtOnce']
  readonly #work: Work

  constructor(work: Work, sendAtOnce: FeedHost['sendAtOnce']) {
    this.#work = work
    this.sendAtOnce = sendAtOnce
  }

  get signal(): AbortSignal {
    return this.#work.signal.current
  }

  get log(): Log {
    return this.#work.reporter.log
  }

  /** The header wins: an `EventSource` keeps its URL, and moves that on. Whatever is sent, the worst is a reset. */
  get lastEventId(): string | undefined {
    const { ctx, reply } = this.#work
    const inQuery = () => new URLSearchParams(queryOf(reply.exchange)).getAll(LAST_EVENT_ID_PARAM).join()
    return ctx.lastEventId ?? (inQuery() || undefined)
  }

  get isBlocked(): boolean {
    return this.#work.writer!.blocked
  }

  inviteBack(isOn: boolean): void {
    this.#work.reply.invitesBack = isOn
  }

  enter(): void {
    this.count++
    this.endIfClosing()
  }

  leave(): void {
    this.count--
  }

  open(): void {
    this.#work.open()
  }

  endIfClosing(): void {
    const work = this.#work
    if (this.count === 0 || !work.endpoint.roster.isClosing || !work.isRunning) return
    work.endEarly({ outcome: 'failed', error: new RoutineError(shuttingDown()) })
  }
}
