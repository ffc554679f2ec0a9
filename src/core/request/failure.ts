import { atLeast, spread } from '../deadline.js'
import { HttpError } from '../errors/http-error.js'
import { OverflowError } from '../errors/kinds.js'
import { Refusal } from '../errors/refusal.js'
import { retryAfterMs } from '../errors/retry-after.js'
import type { Exchange } from '../exchange.js'
import { isEventSource, servesEventSource } from '../formats/event-source.js'
import type { Format } from '../formats/format.js'
import { COME_BACK_MS } from '../formats/sse.js'
import type { ErrorResponse } from '../lifecycle/ending.js'
import type { Endpoint } from '../lifecycle/endpoint.js'
import { isObject } from '../values.js'
import type { Reply } from '../wire/reply.js'
import type { Answer } from './answer.js'

/** Tells the client of an error, in the way that it can still be told. */
export function sendFailure(
  response: ErrorResponse,
  { route, forwardErrors }: Endpoint,
  exchange: Exchange,
  reply: Reply,
  answer: Answer | undefined,
  chosen: Format | undefined,
): void {
  const { problem, headers, forwarded } = response
  const isForApp = !reply.isOpen && (forwardErrors === 'foreign' ? isForeign(forwarded) : forwardErrors)
  // Only the app's own error handler knows what its errors mean, but one that names a 4xx is unlikely to pass.
  const isInterruption = reply.invitesBack && problem.status >= 500 && !(isForApp && namesClientError(forwarded))
  const isShutdown = problem.code === 'SHUTTING_DOWN'
  const retryMs = waitAskedFor(response) ?? (isInterruption && !isShutdown ? spread(COME_BACK_MS) : undefined)
  const isPassing = retryMs !== undefined || isShutdown
  const needsEvent = isInterruption
    ? chosen !== undefined && servesEventSource([chosen])
    : isPassing && isEventSource(exchange.request) && servesEventSource(route.formats)

  if (reply.isOpen) {
    answer!.fail!(problem, retryMs)
  } else if (needsEvent) {
    reply.sendComeBack(problem, headers, retryMs)
  } else if (isForApp) {
    reply.forward(exchange.appRoute && isObject(forwarded) ? forwarded : toError(forwarded))
  } else {
    // The clients of an exclusive format get every error in their own shape, however early it comes.
    reply.sendProblem(problem, headers, chosen ?? route.formats?.find(({ exclusive }) => exclusive))
  }
}

/** A 429 of the app's own keeps its status, and so stops an `EventSource`. */
function waitAskedFor({ error, headers }: ErrorResponse): number | undefined {
  if (error.status !== 503 && !(error instanceof Refusal)) return undefined
  const ms = retryAfterMs(headers?.get('retry-after')?.toString())
  return ms && atLeast(ms)
}

function namesClientError(error: unknown): boolean {
  return isObject(error) && Number(error.statusCode ?? error.status) < 500
}

/** Whether an error is the app's own, which only its error handler knows how to answer. */
function isForeign(error: unknown): boolean {
  return !(error instanceof HttpError || error instanceof OverflowError)
}

/** Express takes `next(null)` and `next('route')` for something else. */
function toError(thrown: unknown): Error {
  return thrown instanceof Error ? thrown : new Error('A route threw a value that is not an Error', { cause: thrown })
}
