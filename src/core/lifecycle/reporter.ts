import { randomBytes } from 'node:crypto'
import type { HttpError } from '../errors/http-error.js'
import { describeError, logError } from '../errors/log-error.js'
import { RecordedError } from '../errors/recorded-error.js'
import type { Exchange } from '../exchange.js'
import { fallbackLog, isEnabled, type Log } from '../log.js'
import type { Endpoint } from '../mount/endpoint.js'
import { isThenable } from '../values.js'
import type { End, Ending, Phase } from './ending.js'

const ID_PREFIX = randomBytes(6).toString('hex')
let lastId = 0

/** What the closing line says beyond the `End`. */
export interface Closure {
  /** What the client was told, or would have been. */
  told: HttpError | undefined
  /** Whether the failure came after the response had opened. */
  midStream: boolean
  stalled: boolean
}

/** Tells the log and the app's hooks what happens to one request. Nothing here throws. */
export class Reporter {
  readonly requestId: string
  readonly #endpoint: Endpoint
  /** The logger to write to, which may lack the request's id. */
  readonly #base: Log
  #log: Log | undefined
  /** The error that `catch` was given. The request may end by another, and this one must still be logged. */
  #first: { error: unknown } | undefined

  constructor(endpoint: Endpoint, exchange: Exchange) {
    this.#endpoint = endpoint
    this.requestId = exchange.requestId ?? `${ID_PREFIX}-${(++lastId).toString(36)}`
    this.#base = endpoint.mount.logger ?? exchange.log ?? fallbackLog()
  }

  get log(): Log {
    return (this.#log ??= this.#base.child({ requestId: this.requestId }))
  }

  /** An error that bears on the response. The closing line will hold it. */
  raised(error: unknown, phase: Phase): void {
    this.#first ??= { error }
    this.#notify(error, phase)
  }

  /** An error that comes too late to bear on the response, and so gets a line of its own. */
  stray(error: unknown, phase: Phase, message: string): void {
    logError(this.log, 'error', error, { route: this.#endpoint.route.key, phase }, message)
    this.#notify(error, phase)
  }

  /** The closing line of a resumable stream that has outlived its first request. */
  outlived({ outcome, error }: Ending): void {
    const fields = { route: this.#endpoint.route.key, outcome }
    if (outcome === 'completed' || outcome === 'aborted') this.log.info(fields, `stream ${outcome}`)
    else logError(this.log, outcome === 'recovered' ? 'warn' : 'error', error, fields, `stream ${outcome}`)
  }

  warn(message: string): void {
    this.log.warn({ route: this.#endpoint.route.key }, message)
  }

  /** Calls one of the app's hooks, and logs what it throws or rejects with. */
  guard<T>(name: string, hook: () => T): T | undefined {
    const failed = (error: unknown) =>
      logError(this.log, 'error', error, { route: this.#endpoint.route.key }, `${name} failed`)
    try {
      const result = hook()
      if (isThenable(result)) result.then(undefined, failed)
      return result
    } catch (error) {
      failed(error)
      return undefined
    }
  }

  /** Writes the one closing line, and calls `onEnd`. */
  close(end: End, closure: Closure): void {
    this.#writeLine(end, closure)
    const { onEnd } = this.#endpoint.mount.options
    if (onEnd) this.guard('onEnd', () => onEnd(end))
  }

  #writeLine(end: End, { told, midStream, stalled }: Closure): void {
    const level = this.#levelOf(end, told, midStream)
    if ((level === 'info' || level === 'debug') && !isEnabled(this.#base, level)) return

    const { error, ...figures } = end
    const fields = { requestId: this.requestId, ...figures, code: told?.code, stalled: stalled || undefined }
    const message = `request ${end.outcome}`
    // A 4xx is logged without its error, whose message may quote the input.
    if (level === 'info' || level === 'debug') return this.#base[level](fields, message)

    const first = this.#first
    const hasOwn = 'error' in end
    const earlier = hasOwn && first && first.error !== error ? { firstErr: describeError(first.error) } : undefined
    logError(this.#base, level, hasOwn ? error : first?.error, { ...fields, ...earlier }, message)
  }

  #levelOf(end: End, told: HttpError | undefined, midStream: boolean): 'error' | 'warn' | 'info' | 'debug' {
    if (told instanceof RecordedError) return 'info'
    if (told && (midStream || (end.status === 499 ? told.status : end.status) >= 500)) return 'error'
    // `catch` was at work on an error when the client left, or went on from it.
    if (end.outcome === 'recovered' || (end.outcome === 'aborted' && this.#first)) return 'warn'
    return end.outcome === 'completed' && !this.#endpoint.route.offers ? 'debug' : 'info'
  }

  #notify(error: unknown, phase: Phase): void {
    const { onError } = this.#endpoint.mount.options
    const info = { phase, route: this.#endpoint.route.key, requestId: this.requestId }
    if (onError) this.guard('onError', () => onError(error, info))
  }
}
