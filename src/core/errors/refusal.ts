import { shareAcrossCopies } from '../copies.js'
import { spread } from '../deadline.js'
import { CORE_CODES, withoutStack } from './catalog.js'
import { HttpError } from './http-error.js'

/**
 * Says "not now". Wherever a route's code throws it, the request counts as refused: its client is asked to come back, and
 * neither `catch`, `onError` nor the log takes it for a failure.
 */
export class Refusal extends HttpError {
  static {
    shareAcrossCopies(this, 'Refusal')
  }
}

export function notNow(status: number, code: string, detail: string): Refusal {
  return withoutStack(() => new Refusal(status, detail, { code, headers: { 'retry-after': spread(1) } }))
}

export function overloaded(): Refusal {
  return notNow(CORE_CODES.OVERLOADED, 'OVERLOADED', 'The server is busy; try again')
}

/** Not so for one that `catch` has thrown, which follows a failure. */
export function isTurnedAway({ outcome, error }: { readonly outcome: string; readonly error?: unknown }): boolean {
  return outcome === 'refused' && error instanceof Refusal
}
