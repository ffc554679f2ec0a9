import { errorsOf } from '../core/errors/catalog.js'
import { HttpError, type Problem } from '../core/errors/http-error.js'
import { ReplayedError } from '../core/errors/kinds.js'
import { CANCELLED, LOST, type StoredEnding } from '../stores/store.js'

export const RESUME_CODES = {
  STREAM_RUNNING: 409,
  STREAM_GONE: 410,
  STREAM_CANCELLED: 410,
  STREAM_LOST: 503,
  STREAM_TOO_LARGE: 507,
} as const

export const resumeError = errorsOf(RESUME_CODES)

/** The same whether the id is unknown, expired, malformed or somebody else's, so that it tells a stranger nothing. */
export function gone(): HttpError {
  return resumeError('STREAM_GONE', 'This stream cannot be resumed; start it again, without Last-Event-ID')
}

/** The vendors' SDKs retry a 409 unless they are told not to, and a retry would be the second run after all. */
export function alreadyRunning(): HttpError {
  return new HttpError(
    RESUME_CODES.STREAM_RUNNING,
    'An earlier request is still being answered; wait for it, or stop it',
    {
      code: 'STREAM_RUNNING',
      headers: { 'x-should-retry': 'false' },
    },
  )
}

export function isAlreadyRunning(error: unknown): boolean {
  return error instanceof HttpError && error.code === 'STREAM_RUNNING'
}

export function lost(why = 'The stream was lost with the server or the store that had it'): HttpError {
  return resumeError('STREAM_LOST', `${why}; start it again`)
}

export function isLost(error: unknown): boolean {
  return error instanceof HttpError && error.code === 'STREAM_LOST'
}

export function cancelled(why = 'The stream was cancelled'): HttpError {
  return replayed(resumeError('STREAM_CANCELLED', why).problem)
}

/** The error of a stream that did not end with `DONE`. */
export function failureOf(ending: StoredEnding): HttpError {
  if (ending === LOST) return lost()
  return ending === CANCELLED ? cancelled() : replayed(JSON.parse(ending) as Problem)
}

function replayed(problem: Problem): HttpError {
  return new ReplayedError(problem, problem.code === 'STREAM_CANCELLED')
}
