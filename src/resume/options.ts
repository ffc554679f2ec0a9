import { assertFunctions, assertKnownKeys } from '../core/keys.js'
import type { Context } from '../core/route/context.js'
import { assertRetainMs, SETTLE_MS } from '../stores/store.js'
import { isRecord } from '../core/values.js'

export type Owner = string | number | bigint | null | undefined

export type WhenRunning = 'replace' | 'refuse'

export interface ResumeOptions<Ctx = Context> {
  /** Whose stream this is, such as the user's id. Only a request with the same owner can resume it. */
  owner?: ((ctx: Ctx) => Owner | PromiseLike<Owner>) | undefined
  /** Names the stream, such as by the id of its chat, so that a route with `attach` can find it. */
  key?: ((ctx: Ctx) => Owner | PromiseLike<Owner>) | undefined
  /**
   * What a request does whose `key` names a stream that is still running, on any instance. `'replace'` stops that one and
   * waits for its end, and `'refuse'` is a 409 `STREAM_RUNNING`. By default both run.
   */
  whenRunning?: WhenRunning | undefined
  /** How long a stream can still be resumed after its source has ended. Default 5 minutes. */
  retainMs?: number | undefined
  /** How long a source may run with no reader on any instance. Default 1 minute. */
  abandonAfterMs?: number | undefined
}

export interface Resume extends ResumeOptions {
  retainMs: number
  abandonAfterMs: number
  /** How often the producer and each reader tell the store that they are there. */
  pulseMs: number
}

export function resolveResume(given: unknown): Resume | undefined {
  if (given === undefined || given === false) return undefined
  if (given !== true && !isRecord(given))
    throw new TypeError('must be true, or { owner, key, whenRunning, retainMs, abandonAfterMs }')
  const options: ResumeOptions = given === true ? {} : given
  assertKnownKeys(options, ['owner', 'key', 'whenRunning', 'retainMs', 'abandonAfterMs'])
  assertFunctions(options, ['owner', 'key'])

  const { owner, key, whenRunning, retainMs = 300_000, abandonAfterMs = 60_000 } = options
  if (![undefined, 'replace', 'refuse'].includes(whenRunning))
    throw new TypeError("whenRunning must be 'replace' or 'refuse'")
  if (whenRunning && !key) throw new TypeError('whenRunning needs a key, which says what may run only once')
  assertRetainMs(retainMs)
  if (!(typeof abandonAfterMs === 'number' && abandonAfterMs > 0)) {
    throw new TypeError('abandonAfterMs must be a number of milliseconds above 0, or Infinity')
  }
  // A stream that has expired could no longer hold its key until its `finally` has run.
  const keptMs = whenRunning ? Math.max(retainMs, SETTLE_MS) : retainMs
  return {
    owner,
    key,
    whenRunning,
    retainMs: keptMs,
    abandonAfterMs,
    pulseMs: Math.min(1000, Math.ceil(abandonAfterMs / 4)),
  }
}
