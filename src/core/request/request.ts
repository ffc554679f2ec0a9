import { shuttingDown } from '../errors/catalog.js'
import { isMeantForClient } from '../errors/expose.js'
import { HttpError } from '../errors/http-error.js'
import { RoutineError } from '../errors/routine-error.js'
import { ParsedBody, type Exchange } from '../exchange.js'
import type { Body } from '../gate/body/parse.js'
import { receive } from '../gate/body/receive.js'
import { ABORTED, CLIENT_LEFT, COMPLETED, isWhole, reasonOf, type Ending } from '../lifecycle/ending.js'
import type { Endpoint } from '../lifecycle/endpoint.js'
import { Lifecycle } from '../lifecycle/lifecycle.js'
import { Reporter } from '../lifecycle/reporter.js'
import type { End, Phase } from '../route/end.js'
import { DEFAULT_BODY_LIMIT } from '../route/limits.js'
import { Connection } from '../wire/connection.js'
import { Reply } from '../wire/reply.js'
import { Admission } from './admission.js'
import type { Answer } from './answers/answer.js'
import { chooseAnswer } from './answers/choose.js'
import { discardUpload } from './answers/upload.js'
import { sendFailure } from './failure.js'

/** What every request goes through: the gate, `before`, an answer of some kind, and one ending with its closing line. */
export class Request extends Lifecycle {
  readonly connection: Connection
  readonly #reply: Reply
  readonly #admission: Admission
  /** Chosen once, when the input has passed the gate. */
  #answer: Answer | undefined
  /** Whether the request failed after its response had opened. */
  #midStream = false

  constructor(endpoint: Endpoint, exchange: Exchange) {
    const { route, hooks, logger, limits } = endpoint
    super(endpoint, exchange, new Reporter(route, hooks, logger ?? exchange.log, exchange))
    this.connection = new Connection(exchange, limits.stallTimeoutMs, () => this.#onClosed())
    this.#reply = new Reply(exchange, this.connection, route, limits.compress)
    this.#admission = new Admission(this, this.#reply)
  }

  /** The gate is synchronous, so a body that it must see is read first. An upload is not such a body. */
  start(): void {
    const { route, limits } = this.endpoint
    this.startClock()
    if (!route.schemas.body) return this.#admit(undefined)
    if (this.connection.closed) return this.end(ABORTED)

    const body = this.exchange.body()
    if (body instanceof ParsedBody) return this.#admit(body)
    const limit = limits.bodyLimit ?? this.exchange.bodyLimit ?? DEFAULT_BODY_LIMIT
    receive(this.exchange.request, body, limit, (received) => this.scope.runInAsyncScope(() => this.#onBody(received)))
  }

  refuseAtGate(error: unknown): void {
    // Once it has an answer, that sees to the rest of an upload.
    if (this.endpoint.route.upload && !this.#answer) discardUpload(this, this.#reply)
    this.refuse(error)
  }

  /** Shutdown has begun. */
  retire(): void {
    this.connection.retire()
    this.scope.runInAsyncScope(() => this.work?.retire?.())
  }

  shutDown(): void {
    this.scope.runInAsyncScope(() => this.end({ outcome: 'failed', error: shuttingDown() }))
  }

  #onBody(received: Body | HttpError): void {
    if (this.hasEnded) return
    if (received instanceof HttpError) this.refuse(received)
    else this.#admit(received)
  }

  #admit(body: Body | undefined): void {
    const admission = this.#admission
    try {
      const input = admission.pass(body)
      if (input === 'seenEnd') return this.end(COMPLETED)
      if (input instanceof HttpError) return this.refuseAtGate(input)
      this.#answer = chooseAnswer(this, this.#reply, input, admission)
      this.work = this.#answer.work
      this.work.ctx = admission.check(this.work, input)
    } catch (error) {
      return this.refuseAtGate(error)
    }

    if (!this.endpoint.route.before || this.connection.closed) return this.#startAnswer()
    this.work.runBefore(
      () => this.#startAnswer(),
      (error) => this.#turnAway(error),
    )
  }

  /** What `before` has thrown is a refusal, unless it is a 5xx. */
  #turnAway(error: unknown): void {
    const ending = this.judged({ outcome: 'refused', error })
    const isFault = ending.outcome === 'refused' && ending.told!.error.status >= 500
    this.end(isFault ? { ...this.failure(error), told: ending.told } : ending)
  }

  #startAnswer(): void {
    if (this.connection.closed) this.end(ABORTED)
    else this.#answer!.start()?.catch((error: Error) => this.interrupt(error))
  }

  #onClosed(): void {
    if (this.isHeard) {
      this.scope.runInAsyncScope(() => (this.ending ? this.conclude() : this.end(ABORTED)))
    } else this.conclude()
    this.reporter.trace?.close(this.summarize(), this.#isError)
  }

  /** A stream that was cancelled on purpose is no error. */
  get #isError(): boolean {
    const { told } = this.ending!
    if (!told || told.error instanceof RoutineError || told.error.code === 'STREAM_CANCELLED') return false
    return this.#midStream || told.error.status >= 500
  }

  protected override get isHeard(): boolean {
    const { ending, endpoint, reporter } = this
    const wasSent = this.connection.state === 'delivered' && this.#reply.sentStatus !== undefined
    if (!ending || !wasSent || this.exchange.sendFailure || endpoint.route.finally) return true
    if (ending.outcome === 'completed') return reporter.hears(endpoint.route.offers ? 'info' : 'debug')
    return ending.outcome !== 'refused' || this.#reply.sentStatus! >= 500 || this.#midStream || reporter.hears('info')
  }

  protected override get phase(): Phase {
    return this.#answer?.phase ?? super.phase
  }

  protected get isDelivered(): boolean {
    return this.connection.closed
  }

  protected deliver(ending: Ending): void {
    try {
      if (isWhole(ending)) this.#deliverSuccess()
      else if (ending.outcome !== 'aborted') this.#deliverError(this.judged(ending))
    } catch (error) {
      this.connection.fail(error)
    }
    this.#answer?.stop?.(reasonOf(this.ending!))
  }

  #deliverSuccess(): void {
    // Only a client that has seen the end of its stream gets by without an answer.
    if (this.#answer) this.#answer.complete()
    else this.#reply.sendStop()
  }

  #deliverError(ending: Ending): void {
    const told = ending.told!
    // Not a refusal after all, but a fault in `locals`, `check` or a schema.
    const isFault = ending.outcome === 'refused' && !isMeantForClient(ending.error) && told.error.status >= 500
    this.ending = isFault ? { ...this.failure(ending.error), told } : ending
    this.#midStream = this.#reply.isOpen
    sendFailure(told, this.endpoint, this.exchange, this.#reply, this.#answer, this.#admission.offer?.format)
  }

  protected summarize(): End {
    const { response, sendFailure: unsent } = this.exchange
    const { sentStatus } = this.#reply
    if (unsent) {
      if (this.ending!.error !== unsent.error) this.ending = this.judged(this.failure(unsent.error))
      this.#midStream = true
    } else if (!this.ending!.told && (this.connection.state !== 'delivered' || sentStatus === undefined)) {
      this.ending = { ...this.ending, outcome: 'aborted' }
    }
    const status = response.headersSent ? response.statusCode : (sentStatus ?? CLIENT_LEFT)
    return this.toEnd(this.ending!, status, this.#answer?.items ?? 0, this.connection.bytes)
  }

  protected report(end: End): void {
    this.reporter.close(end, this.ending!.told?.error, this.#midStream, this.connection.state === 'stalled')
  }
}
