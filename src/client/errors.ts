import { shareAcrossCopies } from '../core/copies.js'
import { HttpError, type Problem } from '../core/errors/http-error.js'
import { ReceivedError } from '../core/errors/kinds.js'

/** The response ended before the server had said that it was complete, or why it was not. */
export class TruncatedError extends Error {
  static {
    shareAcrossCopies(this, 'TruncatedError')
  }

  override name = 'TruncatedError'

  constructor(options?: ErrorOptions) {
    super('The response was cut short', options)
  }
}

/** The error of a response that is not OK. A gateway's own page has no problem in it, and gives only its status. */
export async function errorOf(response: Response): Promise<Error> {
  const told = (await response.json().catch(() => undefined)) as Partial<Problem> | null | undefined
  const problem = typeof told === 'object' && !Array.isArray(told) ? { ...told } : {}
  const wait = response.headers.get('retry-after')
  return new ReceivedError(response.status, problem, wait ? { 'retry-after': wait } : undefined)
}

/** The route that each error came from. Two routes may give one code different data. */
const routes = new WeakMap<HttpError, string>()

export function noteRoute(error: unknown, key: string): unknown {
  if (error instanceof HttpError) routes.set(error, key)
  return error
}

/** An error that no client has received, as in a test of the app's, may be of any route. */
export function isError(key: string, error: unknown, code: string): error is HttpError {
  return error instanceof HttpError && error.code === code && (routes.get(error) ?? key) === key
}
