import { atLeast, jittered, sleep } from '../core/deadline.js'
import { HttpError } from '../core/errors/http-error.js'
import { retryAfterMs } from '../core/errors/retry-after.js'
import { Body, MISSED_HEARTBEATS } from './body.js'
import { decoderOf, type Position } from './decode.js'
import { TruncatedError } from './errors.js'

/** Resolves to a response that is OK, or rejects. */
export type Connect = (signal: AbortSignal, lastEventId?: string) => Promise<Response>

/** In a row, with no item between them. In all they take about twenty seconds. */
const MAX_RECONNECTS = 10
const FIRST_DELAY_MS = 100
/** Also how long a quiet connection must last to count as a success, and how long a route has to open. */
const MAX_BACKOFF_MS = 5000

/** Says whether to try again after a drop, or a "not now". `attempt` counts the tries in a row, from 1. */
export type Reconnect = (error: unknown, attempt: number) => boolean | PromiseLike<boolean>

/** How one stream is asked for, and asked for again. */
export interface Line {
  readonly connect: Connect
  readonly isGet: boolean
  readonly reconnect: Reconnect | undefined
}

const upToTheLimit: Reconnect = (_error, attempt) => attempt <= MAX_RECONNECTS

/** The first response. A server that says "not now" is asked again only if the caller's `reconnect` says so. */
export async function connectFirst(
  { connect, isGet, reconnect }: Line,
  lastEventId: string | undefined,
  signal: AbortSignal,
): Promise<Response> {
  for (let failures = 1; ; failures++) {
    try {
      return await connect(signal, lastEventId)
    } catch (error) {
      signal.throwIfAborted()
      const mayRepeat = error instanceof HttpError && isPassing(error, false) && (isGet || wasTurnedAway(error))
      if (!mayRepeat || !(await reconnect?.(error, failures))) throw error
      await backOff(failures, waitAskedFor(error), signal)
    }
  }
}

/** The items of a stream as they arrive together, over as many connections as it takes. */
export async function* reconnecting(
  first: AsyncIterable<unknown[]>,
  { connect, isGet, reconnect }: Line,
  position: Position,
  signal: AbortSignal,
): AsyncGenerator<unknown[], undefined> {
  let pages: AsyncIterable<unknown[]> | undefined = first
  let wasInvited = false
  for (let failures = 0; ; pages = undefined) {
    let openedAt = Infinity
    try {
      pages ??= await connectAgain(connect, position, signal)
      openedAt = Date.now()
      for await (const page of pages) {
        failures = 0
        yield page
      }
      return
    } catch (error) {
      signal.throwIfAborted()
      const { lastEventId, retryMs, invitedMs } = position
      position.retryMs = position.invitedMs = undefined
      if (pages) wasInvited = invitedMs !== undefined
      // Without an id, a second request would run the route a second time. One side or the other must have asked for that.
      const mayRepeat = lastEventId || (isGet && (reconnect || wasInvited))
      if (!mayRepeat || (retryMs === undefined && !isPassing(error, pages !== undefined))) throw error

      if (invitedMs !== undefined || Date.now() - openedAt > MAX_BACKOFF_MS) failures = 0
      if (invitedMs === undefined && !(await (reconnect ?? upToTheLimit)(error, ++failures))) {
        throw error instanceof HttpError ? error : new TruncatedError({ cause: error })
      }
      await backOff(failures, invitedMs ?? retryMs ?? waitAskedFor(error), signal)
    }
  }
}

function backOff(failures: number, askedMs: number | undefined, signal: AbortSignal): Promise<void> {
  const ownMs = jittered(Math.min(FIRST_DELAY_MS * 2 ** (failures - 1), MAX_BACKOFF_MS))
  return sleep(Math.max(askedMs ?? 0, ownMs), signal)
}

/** A gateway may give all of its callers the same `Retry-After`. */
function waitAskedFor(error: unknown): number | undefined {
  const ms = error instanceof HttpError ? retryAfterMs(error.headers?.['retry-after'] as string | undefined) : undefined
  return ms && atLeast(ms)
}

/** Whether the request has surely not run. Across origins, `Retry-After` may be hidden. */
function wasTurnedAway({ status, code, headers }: HttpError): boolean {
  return status === 429 || (status === 503 && (code === 'OVERLOADED' || headers !== undefined))
}

/** A new request may go out on a connection that is as dead as the last one. */
async function connectAgain(
  connect: Connect,
  position: Position,
  signal: AbortSignal,
): Promise<AsyncIterable<unknown[]>> {
  const { lastEventId, heartbeatMs } = position
  const attempt = new AbortController()
  const abort = () => attempt.abort()
  const timer = heartbeatMs && setTimeout(abort, Math.min(MISSED_HEARTBEATS * heartbeatMs + MAX_BACKOFF_MS, 2 ** 30))
  signal.addEventListener('abort', abort)
  try {
    return pagesOf(await connect(attempt.signal, lastEventId), position, signal)
  } finally {
    clearTimeout(timer)
    signal.removeEventListener('abort', abort)
  }
}

/** The items of one response, which is read from this moment on. They end only if the stream is complete. */
export function pagesOf(response: Response, position: Position, signal: AbortSignal): AsyncIterable<unknown[]> {
  const body = response.body && new Body(response.body)
  const cancel = () => body?.cancel()
  signal.addEventListener('abort', cancel)

  async function* pages(): AsyncGenerator<unknown[]> {
    try {
      if (response.status === 204) return
      const decode = decoderOf(response, position)
      for (let isDone = false; !isDone;) {
        signal.throwIfAborted()
        const items: unknown[] = []
        try {
          isDone = decode(await body?.read(position.heartbeatMs), items)
        } finally {
          // The items that came before a failure are delivered before it.
          if (items.length > 0) yield items
        }
      }
    } finally {
      signal.removeEventListener('abort', cancel)
      cancel()
    }
  }
  return pages()
}

/** Whether an error lies with the way to the server, rather than with the stream. */
function isPassing(error: unknown, connected: boolean): boolean {
  if (!(error instanceof HttpError)) return !connected || error instanceof TruncatedError
  return connected ? error.code === 'SHUTTING_DOWN' : [429, 502, 503, 504].includes(error.status)
}
