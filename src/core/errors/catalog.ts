import { isRecord } from '../values.js'
import { fault, type Fault } from './fault.js'
import { HttpError, type InputPlace, type InputProblem } from './http-error.js'
import { readable } from './pointer.js'

/** The codes that the core sends, with their statuses. docs/reference/errors.md gives the remedy for each. */
export const CORE_CODES = {
  INVALID_REQUEST: 400,
  NOT_ACCEPTABLE: 406,
  STREAM_RESET: 410,
  CONTENT_TOO_LARGE: 413,
  UNSUPPORTED_MEDIA_TYPE: 415,
  INTERNAL_SERVER_ERROR: 500,
  OVERLOADED: 503,
  SHUTTING_DOWN: 503,
  TIMEOUT: 504,
  IDLE_TIMEOUT: 504,
} as const

/** The stack of one of headgate's own errors would show only headgate, and capturing it would cost more than a 400. */
export function withoutStack<Made extends Error>(make: () => Made): Made {
  const { stackTraceLimit } = Error
  Reflect.set(Error, 'stackTraceLimit', 0)
  const error = make()
  Reflect.set(Error, 'stackTraceLimit', stackTraceLimit)
  return error
}

/** Gives the function that makes these errors. */
export function errorsOf<Code extends string>(
  codes: Readonly<Record<Code, number>>,
): (code: Code, detail: string, cause?: unknown) => HttpError {
  return (code, detail, cause) =>
    withoutStack(() => new HttpError(codes[code], detail, cause === undefined ? { code } : { code, cause }))
}

export const ownError = errorsOf(CORE_CODES)

/** An entry of a 400 as headgate makes it. Only one that an app has made may lack a code. */
export type CodedProblem = InputProblem & Fault

export function problemAt(place: InputPlace, pointer: string, { detail, code, params }: Fault): CodedProblem {
  return { in: place, pointer, detail, code, params }
}

/** Gives a code to each entry that an app has listed by hand without one. */
export function withCodes(errors: InputProblem[] | undefined): InputProblem[] | undefined {
  const isBare = (entry: InputProblem) => isRecord(entry) && (entry.code === undefined || entry.params === undefined)
  if (!Array.isArray(errors) || !errors.some(isBare)) return errors
  return errors.map((one) => (isBare(one) ? { ...one, code: one.code ?? 'invalid', params: one.params ?? {} } : one))
}

/** @param remark A sentence about the list as a whole. */
export function invalidRequest(errors: CodedProblem[], remark?: string): HttpError {
  const first = errors[0]!
  const more = errors.length > 1 ? ` (and ${errors.length - 1} more)` : ''
  const summary = `${first.in}${readable(first.pointer).slice(1)} ${first.detail}${more}`
  const error = ownError('INVALID_REQUEST', remark ? `${summary}. ${remark}` : summary)
  error.problem.errors = errors
  return error
}

export function malformedParam(name: string): HttpError {
  const detail = 'is not valid UTF-8; percent-encode its UTF-8 bytes, and a % as %25'
  return invalidRequest([problemAt('params', `#/${name}`, fault('encoding', detail, { encoding: 'utf-8' }))])
}

export function misspeltPath(): HttpError {
  const detail = "is spelt in a way that the app's middleware does not recognise; percent-encode only what must be"
  return invalidRequest([problemAt('params', '#', fault('syntax', detail, { of: 'path' }))])
}

export function shuttingDown(): HttpError {
  return ownError('SHUTTING_DOWN', 'The server is shutting down; try again')
}
