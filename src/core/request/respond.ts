import { retryAfterMs } from '../errors/retry-after.js'
import type { Exchange } from '../exchange.js'
import { isEventSource, servesEventSource } from '../formats/event-source.js'
import type { Format } from '../formats/format.js'
import type { Told } from '../lifecycle/ending.js'
import type { Endpoint } from '../lifecycle/lifecycle.js'
import type { Reply } from '../wire/reply.js'
import type { StreamWriter } from '../wire/stream-writer.js'

/** Which answer each ending gets. Only a route that streams has a `writer`. */

export function sendSuccess({ request }: Exchange, reply: Reply, writer: StreamWriter | undefined): void {
  if (writer && request.method === 'HEAD') writer.headOnly()
  else if (writer) writer.complete()
  else if (!reply.isOpen) reply.sendValue()
}

export function sendFailure(
  { problem, headers, forwarded }: Told,
  { route, forwardErrors }: Endpoint,
  { request }: Exchange,
  reply: Reply,
  writer: StreamWriter | undefined,
  chosen: Format | undefined,
): void {
  const retryMs = problem.status === 503 ? retryAfterMs(headers?.get('retry-after')?.toString()) : undefined
  const isPassing = retryMs !== undefined || problem.code === 'SHUTTING_DOWN'
  if (reply.isOpen) {
    writer!.fail(problem, retryMs)
  } else if (isPassing && isEventSource(request) && servesEventSource(route.formats)) {
    reply.sendComeBack(problem, headers, retryMs)
  } else if (forwardErrors) {
    reply.forward(toError(forwarded))
  } else {
    // The clients of an exclusive format get every error in their own shape, however early it comes.
    reply.sendProblem(problem, headers, chosen ?? route.formats?.find(({ exclusive }) => exclusive))
  }
}

/** Express takes `next(null)` and `next('route')` for something else. */
function toError(thrown: unknown): Error {
  return thrown instanceof Error ? thrown : new Error('A route threw a value that is not an Error', { cause: thrown })
}
