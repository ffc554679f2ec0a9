import { spread } from '../deadline.js'
import { isObject, isRecord } from '../values.js'
import { ownError } from './catalog.js'
import { HttpError, isErrorStatus, type HeaderValue } from './http-error.js'
import { OverflowError, ReceivedError } from './kinds.js'

/**
 * Decides what the client may learn of a thrown value. A `status` alone earns no trust: on an SDK's error it is an
 * upstream's answer to us, not our answer to the caller.
 */
export function expose(error: unknown): HttpError {
  if (isMeantForClient(error)) return error
  if (error instanceof OverflowError) return fellBehind()
  if (!isObject(error) || !isErrorStatus(error.statusCode) || !isFrameworkError(error)) {
    return ownError('INTERNAL_SERVER_ERROR', 'The server could not complete the request')
  }

  const { statusCode, message, code, headers } = error
  const shown = statusCode < 500 && error.expose !== false
  return new HttpError(statusCode, shown ? String(message) : undefined, {
    code: shown && statusCode !== 400 && typeof code === 'string' ? code : undefined,
    headers: isRecord(headers) ? (headers as Record<string, HeaderValue>) : undefined,
  })
}

export function isMeantForClient(error: unknown): error is HttpError {
  return error instanceof HttpError && !(error instanceof ReceivedError)
}

function fellBehind(): HttpError {
  return new HttpError(503, 'The stream fell too far behind; try again', { headers: { 'retry-after': spread(1) } })
}

/** Made by `@fastify/error`, or by `http-errors`, which `@fastify/sensible` uses. */
function isFrameworkError(error: Record<string, unknown>): boolean {
  if (!(error instanceof Error)) return false
  return error.name === 'FastifyError' || (typeof error.expose === 'boolean' && error.status === error.statusCode)
}
