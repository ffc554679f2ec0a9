import type { Connection } from '../wire/connection.js'
import type { Ending, Phase } from './ending.js'
import type { Verdict } from './verdict.js'
import type { Exchange } from '../exchange.js'
import type { Context, ContextHost } from './context.js'
import type { WorkOwner } from './work.js'

/** What a request does once it has passed the gate: the route's own code, or the relay of a resumable stream. */
export interface Run {
  readonly host: ContextHost
  readonly phase: Phase
  start(ctx: Context): void
  /**
   * Ends the run, aborting its signal if `because` is given. Returns a promise if there is something to wait for; that
   * settles when the user's code has let go, or has had its time to do so.
   */
  stop(because: string | undefined): Promise<void> | undefined
}

/** The request, as a relay needs it. */
export interface RunOwner extends WorkOwner {
  readonly connection: Connection
  readonly exchange: Exchange
  /** @param verdict The judgement of the ending's error, if that has been made already. */
  end(ending: Ending, verdict?: Verdict): void
  refuse(error: unknown): void
  judge(error: unknown): Verdict
  /** `timeoutMs` and `finally` belong with the source, and so with its producer. */
  liftTimeout(): void
  handOverFinally(): void
}
