import { MAX_DELAY_MS } from '../deadline.js'

/** Set these on the mount, or on a route to override it. `0` or `Infinity` turns a heartbeat or timeout off. */
export interface LimitOptions {
  /** The largest body, in bytes after decompression. Default: Fastify's own `bodyLimit`, or else 1 MiB. */
  bodyLimit?: number | undefined
  /** When a quiet stream sends its headers, counted from when it gave its iterable. Default 1,000 for SSE, else never. */
  openAfterMs?: number | undefined
  /** How often a quiet SSE stream sends a comment. Default 15,000. On a route, it also keeps NDJSON and JSON alive. */
  heartbeatMs?: number | undefined
  /** How long the whole response may take before it fails with 504. Default: no limit. */
  timeoutMs?: number | undefined
  /** How long a source may be silent before the stream fails with 504. Default: no limit. */
  idleTimeoutMs?: number | undefined
  /** How long a client may read nothing before it is cut off. Default 60,000. */
  stallTimeoutMs?: number | undefined
  /** Sends streams as zstd, gzip or br, by `Accept-Encoding`. Default false. */
  compress?: boolean | undefined
  /**
   * The most requests that may be open on this instance. One more gets a 503 before its body is read. On a mount it counts
   * all routes together, and holds beside a route's own. Default: no limit.
   */
  maxOpen?: number | undefined
}

/** The limits in force. A timer that is off is `undefined`. */
export interface Limits extends Omit<LimitOptions, 'maxOpen'> {
  /** The route's own `heartbeatMs`, which applies to formats that have only white space to send. */
  paddingMs: number | undefined
  compress: boolean
}

export const DEFAULT_BODY_LIMIT = 1024 * 1024

const DURATIONS = ['openAfterMs', 'heartbeatMs', 'timeoutMs', 'idleTimeoutMs', 'stallTimeoutMs'] as const

export const LIMIT_KEYS = ['bodyLimit', ...DURATIONS, 'compress', 'maxOpen'] as const

export function assertLimits(options: LimitOptions): void {
  const { bodyLimit, compress } = options
  if (bodyLimit !== undefined && !(Number.isInteger(bodyLimit) && bodyLimit > 0 && bodyLimit <= 2 ** 32)) {
    throw new TypeError('bodyLimit must be a number of bytes, such as 10 * 1024 * 1024')
  }
  if (compress !== undefined && typeof compress !== 'boolean') throw new TypeError('compress must be true or false')
  for (const key of DURATIONS) assertDuration(key, options[key])
  assertCount('maxOpen', options.maxOpen)
}

export function assertCount(name: string, value: unknown): void {
  if (value === undefined || value === Infinity || (Number.isSafeInteger(value) && (value as number) > 0)) return
  throw new TypeError(`${name} must be a whole number from 1, or Infinity`)
}

export function assertDuration(name: string, value: unknown): void {
  if (value === undefined || value === Infinity || (typeof value === 'number' && value >= 0 && value <= MAX_DELAY_MS))
    return
  throw new TypeError(`${name} must be a number of milliseconds from 0 to ${MAX_DELAY_MS}, or Infinity`)
}

export function resolveLimits(mount: LimitOptions, route: LimitOptions): Limits {
  const timer = (key: (typeof DURATIONS)[number], fallback?: number) => {
    const ms = route[key] ?? mount[key] ?? fallback
    return ms === 0 || ms === Infinity ? undefined : ms
  }
  return {
    bodyLimit: route.bodyLimit ?? mount.bodyLimit,
    openAfterMs: route.openAfterMs ?? mount.openAfterMs,
    heartbeatMs: timer('heartbeatMs', 15_000),
    paddingMs: route.heartbeatMs === undefined ? undefined : timer('heartbeatMs'),
    compress: route.compress ?? mount.compress ?? false,
    timeoutMs: timer('timeoutMs'),
    idleTimeoutMs: timer('idleTimeoutMs'),
    stallTimeoutMs: timer('stallTimeoutMs', 60_000),
  } satisfies Record<keyof Limits, unknown> // So that no option can be left out.
}
