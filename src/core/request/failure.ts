import { HttpError } from '../errors/http-error.js'
import { OverflowError } from '../errors/kinds.js'
import { retryAfterMs } from '../errors/retry-after.js'
import type { Exchange } from '../exchange.js'
import { isEventSource, servesEventSource } from '../formats/event-source.js'
import type { Format } from '../formats/format.js'
import type { ErrorResponse } from '../lifecycle/ending.js'
import type { Endpoint } from '../lifecycle/endpoint.js'
import { isObject } from '../values.js'
import type { Reply } from '../wire/reply.js'
import type { Answer } from './answer.js'

/** Tells the client of an error, in the way that it can still be told. */
export function sendFailure(
  { problem, headers, forwarded }: ErrorResponse,
  { route, forwardErrors }: Endpoint,
  exchange: Exchange,
  reply: Reply,
  answer: Answer | undefined,
  chosen: Format | undefined,
): void {
  const retryMs = problem.status === 503 ? retryAfterMs(headers?.get('retry-after')?.toString()) : undefined
  const isPassing = retryMs !== undefined || problem.code === 'SHUTTING_DOWN'
  if (reply.isOpen) {
    answer!.fail!(problem, retryMs)
  } else if (isPassing && isEventSource(exchange.request) && servesEventSource(route.formats)) {
    reply.sendComeBack(problem, headers, retryMs)
  } else if (forwardErrors === 'foreign' ? isForeign(forwarded) : forwardErrors) {
    reply.forward(exchange.appRoute && isObject(forwarded) ? forwarded : toError(forwarded))
  } else {
    // The clients of an exclusive format get every error in their own shape, however early it comes.
    reply.sendProblem(problem, headers, chosen ?? route.formats?.find(({ exclusive }) => exclusive))
  }
}

/** Whether an error is the app's own, which only its error handler knows how to answer. */
function isForeign(error: unknown): boolean {
  return !(error instanceof HttpError || error instanceof OverflowError)
}

/** Express takes `next(null)` and `next('route')` for something else. */
function toError(thrown: unknown): Error {
  return thrown instanceof Error ? thrown : new Error('A route threw a value that is not an Error', { cause: thrown })
}
