import { withCodes } from '../errors/catalog.js'
import { expose, isMeantForClient } from '../errors/expose.js'
import { ArgumentError, HttpError, type Problem } from '../errors/http-error.js'
import { ReplayedError } from '../errors/kinds.js'
import { Refusal } from '../errors/refusal.js'
import type { Exchange } from '../exchange.js'
import { toJson } from '../output/plain-json.js'
import type { Outcome, Phase } from '../route/end.js'
import { headersOf, type HeaderMap } from '../wire/headers.js'
import type { Endpoint } from './endpoint.js'
import type { Reporter } from './reporter.js'

/** The decision to end. Anything can be thrown, `undefined` too, so it is the key `error` that marks an error. */
export interface Ending {
  readonly outcome: Outcome
  readonly error?: unknown
  /** What the error means for the client. `withErrorResponse` adds it. */
  readonly errorResponse?: ErrorResponse
}

export interface ErrorResponse {
  readonly error: HttpError
  /** Ready to be written as JSON. */
  readonly problem: Problem
  readonly headers: HeaderMap | undefined
  /** What the app's own error handler is given, under `forwardErrors`. */
  readonly forwarded: unknown
}

export const COMPLETED: Ending = { outcome: 'completed' }
export const ABORTED: Ending = { outcome: 'aborted' }

export const CLIENT_LEFT = 499

export function isWhole({ outcome }: Ending): boolean {
  return outcome === 'completed' || outcome === 'recovered'
}

/** Why the work was stopped, for the reason of its signal. */
export function reasonOf({ errorResponse }: Ending): string {
  return errorResponse?.error.message ?? 'The client left'
}

/**
 * Adds what the client is told of an ending's error. The app's `mapError` is asked only once. An error that is not as
 * its route declares it gives another ending, whose error says so.
 */
export function withErrorResponse(
  ending: Ending,
  endpoint: Endpoint,
  exchange: Exchange,
  reporter: Reporter,
  phase: Phase,
): Ending {
  if (ending.errorResponse || isWhole(ending) || !('error' in ending)) return ending
  const mapped = isMeantForClient(ending.error) ? undefined : reporter.mapError(ending.error)
  const exposed = mapped instanceof HttpError ? mapped : expose(ending.error)
  let error = exposed
  try {
    // One that is replayed was held to its declaration when it happened. A refusal is not the app's, whatever its code.
    if (!(exposed instanceof ReplayedError || exposed instanceof Refusal))
      error = endpoint.route.errors.conform(exposed)
  } catch (breach) {
    reporter.raised(breach, phase)
    return respondWith({ outcome: 'failed', error: breach }, expose(breach), breach, reporter)
  }
  if (error instanceof ArgumentError) error.problem.errors = [endpoint.gate.locate(error, exchange)]
  return respondWith(ending, error, mapped instanceof HttpError || error !== exposed ? error : ending.error, reporter)
}

function respondWith(ending: Ending, error: HttpError, forwarded: unknown, reporter: Reporter): Ending {
  // The status matters more than data or a header that cannot be written.
  const { type, title, status, detail, code, errors, data } = error.problem
  // A replayed failure keeps the id under which it was logged.
  const requestId = (error instanceof ReplayedError && error.problem.requestId) || reporter.requestId
  const problem: Problem = { type, title, status, detail, code, errors: withCodes(errors), requestId }
  if (data !== undefined && reporter.guard("writing the error's data", () => toJson(data))) problem.data = data
  const headers = error.headers && reporter.guard("writing the error's headers", () => headersOf(error))
  return { outcome: ending.outcome, error: ending.error, errorResponse: { error, problem, headers, forwarded } }
}
