import { randomBytes } from 'node:crypto'
import type { HttpError } from '../errors/http-error.js'
import { describeError, logError } from '../errors/log-error.js'
import { RecordedError } from '../errors/recorded-error.js'
import { RoutineError } from '../errors/routine-error.js'
import type { Exchange } from '../exchange.js'
import { fallbackLog, isEnabled, type Log } from '../log.js'
import type { CompiledRoute } from '../route/compile.js'
import type { End, ErrorInfo, Phase } from '../route/end.js'
import { isThenable } from '../values.js'
import { Trace } from './trace.js'

type Level = 'error' | 'warn' | 'info' | 'debug'

const ID_PREFIX = randomBytes(6).toString('hex')
let lastId = 0

/** The hooks of a mount. */
export interface Hooks {
  /** May return an `HttpError` for an error of the app's own, which would otherwise be a 500. */
  mapError?: ((error: unknown) => HttpError | undefined | void) | undefined
  /** Observes each error raised past the gate, recovered and background ones too. */
  onError?: ((error: unknown, info: ErrorInfo) => unknown) | undefined
  /** Called once for each request, however it ended. */
  onEnd?: ((end: End) => unknown) | undefined
}

/** Tells the log and the app's hooks what happens to one request. Nothing here throws. */
export class Reporter {
  readonly requestId: string
  /** Set in an app that has OpenTelemetry. */
  readonly trace: Trace | undefined
  readonly #route: CompiledRoute
  readonly #hooks: Hooks
  /** The logger to write to, which may lack the request's id. */
  readonly #base: Log
  #log: Log | undefined
  /** The error that `catch` was given. The request may end by another, and this one must still be logged. */
  #first: { error: unknown } | undefined

  constructor(route: CompiledRoute, hooks: Hooks, log: Log | undefined, exchange: Exchange) {
    this.trace = Trace.of(exchange, route)
    this.#route = route
    this.#hooks = hooks
    this.#base = log ?? fallbackLog()
    this.requestId = exchange.requestId ?? `${ID_PREFIX}-${(++lastId).toString(36)}`
  }

  get log(): Log {
    return (this.#log ??= this.#base.child({ requestId: this.requestId }))
  }

  /** Whether anyone would be told of an ending whose line has this level. */
  hears(level: 'info' | 'debug'): boolean {
    return this.#hooks.onEnd !== undefined || isEnabled(this.#base, level)
  }

  /** An error that bears on the response. The closing line will hold it. */
  raised(error: unknown, phase: Phase): void {
    this.#first ??= { error }
    this.#notify(error, phase)
  }

  /** An error that comes too late to bear on the response, and so gets a line of its own. */
  stray(error: unknown, phase: Phase, message: string): void {
    logError(this.log, 'error', error, { route: this.#route.key, phase }, message)
    this.#notify(error, phase)
  }

  /** The closing line of a resumable stream that has outlived its first request. */
  outlived({ outcome, error }: Pick<End, 'outcome' | 'error'>, items: number): void {
    this.trace?.outlived({ outcome, error, items })
    const fields = { route: this.#route.key, outcome }
    if (outcome === 'completed' || outcome === 'aborted') this.log.info(fields, `stream ${outcome}`)
    else logError(this.log, outcome === 'recovered' ? 'warn' : 'error', error, fields, `stream ${outcome}`)
  }

  warn(message: string): void {
    this.log.warn({ route: this.#route.key }, message)
  }

  mapError(error: unknown): unknown {
    const { mapError } = this.#hooks
    return mapError && this.guard('mapError', () => mapError(error))
  }

  /** Calls one of the app's hooks, and logs what it throws or rejects with. */
  guard<T>(name: string, hook: () => T): T | undefined {
    const failed = (error: unknown) => logError(this.log, 'error', error, { route: this.#route.key }, `${name} failed`)
    try {
      const result = hook()
      if (isThenable(result)) result.then(undefined, failed)
      return result
    } catch (error) {
      failed(error)
      return undefined
    }
  }

  /**
   * Writes the one closing line, and calls `onEnd`.
   *
   * @param told What the client was told, or would have been.
   * @param midStream Whether that came after the response had opened.
   */
  close(end: End, told: HttpError | undefined, midStream: boolean, stalled: boolean): void {
    const level = this.#levelOf(end, told, midStream)
    if (level === 'error' || level === 'warn' || isEnabled(this.#base, level)) {
      this.#writeLine(level, end, { code: told?.code, stalled: stalled || undefined })
    }
    const { onEnd } = this.#hooks
    if (onEnd) this.guard('onEnd', () => onEnd(end))
  }

  #writeLine(level: Level, end: End, extras: object): void {
    const { error, ...figures } = end
    const fields = { requestId: this.requestId, ...figures, ...extras }
    const message = `request ${end.outcome}`
    // A 4xx is logged without its error, whose message may quote the input.
    if (level === 'info' || level === 'debug') return this.#base[level](fields, message)

    const first = this.#first
    const hasOwn = 'error' in end
    const earlier = hasOwn && first && first.error !== error ? { firstErr: describeError(first.error) } : undefined
    logError(this.#base, level, hasOwn ? error : first?.error, { ...fields, ...earlier }, message)
  }

  #levelOf(end: End, told: HttpError | undefined, midStream: boolean): Level {
    if (told instanceof RecordedError || told instanceof RoutineError) return 'info'
    // The error's own status counts where no other was sent: the client left, or was asked to come back under a 200.
    const isUnsent = end.status === 499 || (end.status === 200 && end.outcome === 'failed')
    if (told && (midStream || (isUnsent ? told.status : end.status) >= 500)) return 'error'
    // `catch` was at work on an error when the client left, or went on from it.
    if (end.outcome === 'recovered' || (end.outcome === 'aborted' && this.#first)) return 'warn'
    return end.outcome === 'completed' && !this.#route.offers ? 'debug' : 'info'
  }

  #notify(error: unknown, phase: Phase): void {
    const { onError } = this.#hooks
    const info = { phase, route: this.#route.key, requestId: this.requestId }
    if (onError) this.guard('onError', () => onError(error, info))
  }
}
