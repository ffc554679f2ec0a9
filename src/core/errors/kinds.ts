import { shareAcrossCopies } from '../copies.js'
import { HttpError, isErrorStatus, type Problem } from './http-error.js'

/** Errors that headgate treats in a way of their own. */

/**
 * An error that a client was sent. It is an `HttpError`, but a route that lets one through answers 500: an upstream's
 * 401 is not our caller's 401.
 */
export class ReceivedError extends HttpError {
  static {
    shareAcrossCopies(this, 'ReceivedError')
  }

  /** @param sent What the server said, if it said it as a problem. */
  constructor(status: number, sent: Partial<Problem> = {}, headers?: HttpError['headers']) {
    const text = (value: unknown) => (typeof value === 'string' ? value : undefined)
    super(isErrorStatus(status) ? status : 502, text(sent.detail), { code: text(sent.code), data: sent.data, headers })
    Object.assign(this.problem, sent, { status: this.status, detail: this.message, code: this.code })
  }
}

/** More items came than may wait for a reader. Its message is for the log; the client is asked to come back. */
export class OverflowError extends Error {
  static {
    shareAcrossCopies(this, 'OverflowError')
  }
}

/** A failure that was logged where it happened, perhaps on another instance. A request that repeats it need not log it. */
export class ReplayedError extends HttpError {
  /** Whether somebody asked for this ending, so that it is no error to a trace. */
  readonly wasAskedFor: boolean

  constructor(problem: Problem, wasAskedFor: boolean) {
    super(problem.status, problem.detail, { code: problem.code, data: problem.data })
    Object.assign(this.problem, problem)
    this.wasAskedFor = wasAskedFor
  }
}

/** Ends a response in the ordinary course of things, as a deploy ends a feed. It is no error to the log or to a trace. */
export class RoutineError extends HttpError {
  constructor({ status, message, code }: HttpError) {
    super(status, message, { code })
  }
}

/** Thrown in place of an item that reports the failure of an upstream, such as a model. */
export class UpstreamError extends HttpError {
  constructor(message: string) {
    super(502, message)
  }
}
