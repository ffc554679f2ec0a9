import { notNow, type Refusal } from '../core/errors/refusal.js'

export const LIMITER_CODES = { TOO_MANY_AT_ONCE: 429 } as const

export function tooManyAtOnce(maxPerKey: number): Refusal {
  const detail = `At most ${maxPerKey} of these may run at once; try again when one has ended`
  return notNow(LIMITER_CODES.TOO_MANY_AT_ONCE, 'TOO_MANY_AT_ONCE', detail)
}
