import { HttpError, type InputProblem } from './http-error.js'
import { readable } from './pointer.js'

/** Every code that headgate itself sends, with its status. docs/reference/errors.md gives the remedy for each. */
export const CODES = {
  INVALID_REQUEST: 400,
  NOT_ACCEPTABLE: 406,
  STREAM_RUNNING: 409,
  STREAM_GONE: 410,
  STREAM_CANCELLED: 410,
  STREAM_RESET: 410,
  CONTENT_TOO_LARGE: 413,
  UNSUPPORTED_MEDIA_TYPE: 415,
  INTERNAL_SERVER_ERROR: 500,
  SHUTTING_DOWN: 503,
  STREAM_LOST: 503,
  STORE_FULL: 503,
  STORE_UNAVAILABLE: 503,
  TIMEOUT: 504,
  IDLE_TIMEOUT: 504,
  STREAM_TOO_LARGE: 507,
} as const

type Code = keyof typeof CODES

/** Only a route that asks for their feature sends these. A released app may have declared them for itself, and still may. */
const DECLARABLE = ['STREAM_RESET', 'STREAM_RUNNING'] as const

export type ReservedCode = Exclude<Code, (typeof DECLARABLE)[number]>

export function isReserved(code: string): boolean {
  return Object.hasOwn(CODES, code) && !DECLARABLE.some((one) => one === code)
}

/** One of headgate's own errors. Its stack would show only headgate, and capturing it would cost more than a 400. */
export function ownError(code: Code, detail: string, cause?: unknown): HttpError {
  const { stackTraceLimit } = Error
  Reflect.set(Error, 'stackTraceLimit', 0)
  const error = new HttpError(CODES[code], detail, cause === undefined ? { code } : { code, cause })
  Reflect.set(Error, 'stackTraceLimit', stackTraceLimit)
  return error
}

/** @param remark A sentence about the list as a whole. */
export function invalidRequest(errors: InputProblem[], remark?: string): HttpError {
  const first = errors[0]!
  const more = errors.length > 1 ? ` (and ${errors.length - 1} more)` : ''
  const summary = `${first.in}${readable(first.pointer).slice(1)} ${first.detail}${more}`
  const error = ownError('INVALID_REQUEST', remark ? `${summary}. ${remark}` : summary)
  error.problem.errors = errors
  return error
}

export function malformedParam(name: string): HttpError {
  const detail = 'is not valid UTF-8; percent-encode its UTF-8 bytes, and a % as %25'
  return invalidRequest([{ in: 'params', pointer: `#/${name}`, detail }])
}

export function misspeltPath(): HttpError {
  const detail = "is spelt in a way that the app's middleware does not recognise; percent-encode only what must be"
  return invalidRequest([{ in: 'params', pointer: '#', detail }])
}

export function shuttingDown(): HttpError {
  return ownError('SHUTTING_DOWN', 'The server is shutting down; try again')
}
