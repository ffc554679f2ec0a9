import type { Path } from '../schema/issues.js'

export const MAX_DEPTH = 64
export const MAX_KEYS = 1000

/** Input that cannot be read at all, so that there is no value to validate. It becomes one entry of a 400. */
export class Unreadable {
  readonly path: Path
  readonly detail: string

  constructor(detail: string, path: Path = []) {
    this.detail = detail
    this.path = path
  }
}

export const TOO_DEEP = `must not be nested more than ${MAX_DEPTH} levels deep`
export const TOO_MANY_KEYS = `must have at most ${MAX_KEYS} keys`
export const PROTO_KEY = 'must not have a key named __proto__'
export const INEXACT_NUMBER = `has more digits than a number can hold exactly; the limit is ${Number.MAX_SAFE_INTEGER}`
