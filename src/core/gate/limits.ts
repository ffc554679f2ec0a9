import { shareAcrossCopies } from '../copies.js'
import { fault, type Fault } from '../errors/fault.js'
import type { Path } from '../schema/issues.js'

export const MAX_DEPTH = 64
export const MAX_KEYS = 1000

/** Input that cannot be read at all, so that there is no value to validate. It becomes one entry of a 400. */
export class Unreadable implements Fault {
  static {
    shareAcrossCopies(this, 'Unreadable')
  }

  readonly path: Path
  readonly detail: string
  readonly code: Fault['code']
  readonly params: Fault['params']

  constructor({ detail, code, params }: Fault, path: Path = []) {
    this.detail = detail
    this.code = code
    this.params = params
    this.path = path
  }
}

export const TOO_DEEP = fault('tooMany', `must not be nested more than ${MAX_DEPTH} levels deep`, {
  of: 'levels',
  limit: MAX_DEPTH,
})
export const TOO_MANY_KEYS = fault('tooMany', `must have at most ${MAX_KEYS} keys`, { of: 'keys', limit: MAX_KEYS })
export const PROTO_KEY = fault('unsafe', 'must not have a key named __proto__', { text: '__proto__' })
export const GIVEN_TWICE = fault('duplicate', 'must be given only once')
export const BROKEN_OFF = fault('truncated', 'could not be read')
export const INEXACT_NUMBER = fault(
  'precision',
  `has more digits than a number can hold exactly; the limit is ${Number.MAX_SAFE_INTEGER}`,
  { limit: Number.MAX_SAFE_INTEGER },
)
