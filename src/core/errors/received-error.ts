import { HttpError, isErrorStatus, type Problem } from './http-error.js'

/**
 * An error that a client was sent. It is an `HttpError`, but a route that lets one through answers 500: an upstream's
 * 401 is not our caller's 401.
 */
export class ReceivedError extends HttpError {
  /** @param told What the server said, if it said it as a problem. */
  constructor(status: number, told: Partial<Problem> = {}) {
    const text = (value: unknown) => (typeof value === 'string' ? value : undefined)
    super(isErrorStatus(status) ? status : 502, text(told.detail), { code: text(told.code), data: told.data })
    Object.assign(this.problem, told, { status: this.status, detail: this.message, code: this.code })
  }
}
