import { randomBytes } from 'node:crypto'
import type { HttpError } from '../errors/http-error.js'
import { logError } from '../errors/log-error.js'
import { ReplayedError, RoutineError } from '../errors/kinds.js'
import { isTurnedAway } from '../errors/refusal.js'
import type { Exchange } from '../exchange.js'
import { fallbackLog, isEnabled, type Log } from '../log.js'
import type { CompiledRoute } from '../route/compile.js'
import type { End, ErrorInfo, Phase } from '../route/end.js'
import { withoutSlashAtEnd } from '../route/path.js'
import { isThenable } from '../values.js'
import { Trace } from './trace.js'

type Level = 'error' | 'warn' | 'info' | 'debug'

/** What a closing line has beyond its `End`. */
interface LineExtras {
  code: string | undefined
  stalled: true | undefined
}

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
  readonly #exchange: Exchange
  readonly #hooks: Hooks
  /** The logger to write to, which may lack the request's id. */
  readonly #base: Log
  #log: Log | undefined
  /** The error that `catch` was given. The request may end by another, and this one must still be logged. */
  #first: { error: unknown } | undefined

  constructor(route: CompiledRoute, hooks: Hooks, log: Log | undefined, exchange: Exchange) {
    this.trace = Trace.of(exchange, route)
    this.#route = route
    this.#exchange = exchange
    this.#hooks = hooks
    this.#base = log ?? fallbackLog()
    this.requestId = exchange.requestId ?? `${ID_PREFIX}-${(++lastId).toString(36)}`
  }

  get log(): Log {
    return (this.#log ??= this.#base.child({ requestId: this.requestId }))
  }

  /** Which route this is, even if it is mounted more than once. */
  get place(): Pick<End, 'route' | 'prefix'> {
    const [route, prefix] = [this.#route.key, withoutSlashAtEnd(this.#exchange.prefix)]
    return prefix === '' ? { route } : { route, prefix }
  }

  /** Whether `onEnd` or the log would be given an ending whose line has this level. */
  hasObservers(level: 'info' | 'debug'): boolean {
    return this.#hooks.onEnd !== undefined || isEnabled(this.#base, level)
  }

  /** An error that bears on the response. The closing line will hold it. */
  raised(error: unknown, phase: Phase): void {
    this.#first ??= { error }
    this.#notify(error, phase)
  }

  /** Whether `catch` has put this error in the place of another. */
  hasEarlierThan(error: unknown): boolean {
    return this.#first !== undefined && this.#first.error !== error
  }

  /** An error that comes too late to bear on the response, and so gets a line of its own. */
  lateError(error: unknown, phase: Phase, message: string): void {
    logError(this.log, 'error', error, { ...this.place, phase }, message)
    this.#notify(error, phase)
  }

  /** The closing line of a stream that has outlived its first request. */
  outlived({ outcome, error }: Pick<End, 'outcome' | 'error'>, items: number): void {
    this.trace?.outlived({ outcome, error, items })
    const fields = { ...this.place, outcome }
    if (outcome !== 'failed' && outcome !== 'recovered') this.log.info(fields, `stream ${outcome}`)
    else logError(this.log, outcome === 'recovered' ? 'warn' : 'error', error, fields, `stream ${outcome}`)
  }

  warn(message: string): void {
    this.log.warn(this.place, message)
  }

  mapError(error: unknown): unknown {
    const { mapError } = this.#hooks
    return mapError && this.guard('mapError', () => mapError(error))
  }

  /** Calls one of the app's hooks, and logs what it throws or rejects with. */
  guard<T>(name: string, hook: () => T): T | undefined {
    const failed = (error: unknown) => logError(this.log, 'error', error, this.place, `${name} failed`)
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
   * @param sent What the client was sent, or would have been. Without it, an error is not logged.
   * @param midStream Whether that came after the response had opened.
   */
  close(end: End, sent: HttpError | undefined, midStream: boolean, extras: LineExtras): void {
    const level = this.#levelOf(end, sent, midStream)
    if (level === 'error' || level === 'warn' || isEnabled(this.#base, level)) {
      this.#writeLine(level, end, extras)
    }
    const { onEnd } = this.#hooks
    if (onEnd) this.guard('onEnd', () => onEnd(end))
  }

  #writeLine(level: Level, end: End, extras: LineExtras): void {
    const { error, ...figures } = end
    const fields = { requestId: this.requestId, ...figures, ...extras }
    const message = `request ${end.outcome}`
    // A 4xx is logged without its error, whose message may quote the input.
    if (level === 'info' || level === 'debug') return this.#base[level](fields, message)

    const first = this.#first
    const hasOwn = 'error' in end
    const earlier = hasOwn && this.hasEarlierThan(error) ? first : undefined
    logError(this.#base, level, hasOwn ? error : first?.error, fields, message, earlier)
  }

  #levelOf(end: End, sent: HttpError | undefined, midStream: boolean): Level {
    if (sent instanceof ReplayedError || sent instanceof RoutineError || isTurnedAway(end)) return 'info'
    // The error's own status counts where no other was sent: the client left, or was asked to come back under a 200.
    const isUnsent = end.status === 499 || (end.status === 200 && end.outcome === 'failed')
    if (sent && (midStream || (isUnsent ? sent.status : end.status) >= 500)) return 'error'
    // `catch` was at work on an error when the client left, or went on from it.
    if (end.outcome === 'recovered' || (end.outcome === 'aborted' && this.#first)) return 'warn'
    return end.outcome === 'completed' && !this.#route.offers ? 'debug' : 'info'
  }

  #notify(error: unknown, phase: Phase): void {
    const { onError } = this.#hooks
    const info = { phase, ...this.place, requestId: this.requestId }
    if (onError) this.guard('onError', () => onError(error, info))
  }
}
