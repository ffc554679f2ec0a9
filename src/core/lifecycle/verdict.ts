import { expose, isMeantForClient } from '../errors/expose.js'
import { ArgumentError, HttpError, type Problem } from '../errors/http-error.js'
import { RecordedError } from '../errors/recorded-error.js'
import { retryAfterMs } from '../errors/retry-after.js'
import type { Exchange } from '../exchange.js'
import type { Endpoint } from '../mount/endpoint.js'
import { toJson } from '../output/plain-json.js'
import { headersOf, type HeaderMap } from '../wire/headers.js'
import type { Reporter } from './reporter.js'

/** What a thrown value means for the client. */
export interface Verdict {
  told: HttpError
  /** Ready to be written as JSON. */
  problem: Problem
  headers: HeaderMap | undefined
  /** The `Retry-After` of a 503. */
  retryMs: number | undefined
  /** What the app's own error handler is given, under `forwardErrors`. */
  forwarded: () => Error
}

export function judge(error: unknown, endpoint: Endpoint, exchange: Exchange, reporter: Reporter): Verdict {
  const { mapError } = endpoint.mount.options
  const answer = mapError && !isMeantForClient(error) ? reporter.guard('mapError', () => mapError(error)) : undefined
  const mapped = answer instanceof HttpError ? answer : error
  const told = answer instanceof HttpError ? answer : expose(error)
  if (told instanceof ArgumentError) told.problem.errors = [endpoint.gate.locate(told, exchange)]

  // The status matters more than data or a header that cannot be written.
  const { type, title, status, detail, code, errors, data } = told.problem
  // A replayed failure keeps the id under which it was logged.
  const requestId = (told instanceof RecordedError && told.problem.requestId) || reporter.requestId
  const problem: Problem = { type, title, status, detail, code, errors, requestId }
  if (data !== undefined && reporter.guard("writing the error's data", () => toJson(data))) problem.data = data
  const headers = told.headers && reporter.guard("writing the error's headers", () => headersOf(told))

  // Express takes `next(null)` and `next('route')` for something else.
  const forwarded = () =>
    mapped instanceof Error ? mapped : new Error('A route threw a value that is not an Error', { cause: mapped })
  const retryMs = status === 503 ? retryAfterMs(headers?.get('retry-after')?.toString()) : undefined
  return { told, problem, headers, retryMs, forwarded }
}
