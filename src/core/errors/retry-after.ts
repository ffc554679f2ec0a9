import { MAX_DELAY_MS } from '../deadline.js'

/** The wait that a `Retry-After` header asks for, as seconds or as a date (RFC 9110, section 10.2.3). */
export function retryAfterMs(header: string | null | undefined): number | undefined {
  if (!header) return undefined
  const ms = Number.isNaN(Number(header)) ? Date.parse(header) - Date.now() : Number(header) * 1000
  return Number.isNaN(ms) ? undefined : Math.min(Math.max(Math.ceil(ms), 0), MAX_DELAY_MS)
}
