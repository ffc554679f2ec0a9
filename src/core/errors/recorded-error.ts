import { HttpError, type Problem } from './http-error.js'

/** The stored failure of a resumable stream. Its producer has logged it, so a request that replays it need not. */
export class RecordedError extends HttpError {
  constructor(problem: Problem) {
    super(problem.status, problem.detail, { code: problem.code, data: problem.data })
    Object.assign(this.problem, problem)
  }
}
