import { shuttingDown } from '../errors/catalog.js'
import { isMeantForClient } from '../errors/expose.js'
import { HttpError } from '../errors/http-error.js'
import { ReplayedError, RoutineError } from '../errors/kinds.js'
import { isTurnedAway, overloaded } from '../errors/refusal.js'
import { ParsedBody, type Exchange } from '../exchange.js'
import { discard } from '../gate/body/discard.js'
import type { Body } from '../gate/body/parse.js'
import { receive, refusalOfParsed } from '../gate/body/receive.js'
import {
  ABORTED,
  CLIENT_LEFT,
  COMPLETED,
  isWhole,
  reasonOf,
  type Ending,
  type ErrorResponse,
} from '../lifecycle/ending.js'
import type { Capacity } from '../lifecycle/capacity.js'
import type { Endpoint } from '../lifecycle/endpoint.js'
import { Lifecycle } from '../lifecycle/lifecycle.js'
import { Reporter } from '../lifecycle/reporter.js'
import type { End, Phase } from '../route/end.js'
import { DEFAULT_BODY_LIMIT } from '../route/limits.js'
import { ignore } from '../values.js'
import { Connection } from '../wire/connection.js'
import { Reply } from '../wire/reply.js'
import { Admission } from './admission.js'
import type { Answer, AnsweringRoute } from './answer.js'
import { sendFailure } from './failure.js'

/** What every request goes through: the gate, `before`, an answer of some kind, and one ending with its closing line. */
export class Request extends Lifecycle {
  declare readonly endpoint: Endpoint<AnsweringRoute>
  readonly connection: Connection
  readonly #reply: Reply
  readonly #admission = new Admission()
  /** Made once, when the input has passed the gate. */
  #answer: Answer | undefined
  /** Whether the error of the ending came after the response had opened. */
  #failedMidStream = false
  #knownResult: Ending | undefined
  /** Set if this request counts against a `maxOpen`. */
  #capacity: Capacity | undefined

  constructor(endpoint: Endpoint<AnsweringRoute>, exchange: Exchange) {
    const { route, hooks, logger, limits } = endpoint
    super(endpoint, exchange, new Reporter(route, hooks, logger ?? exchange.log, exchange))
    this.connection = new Connection(exchange, limits.stallTimeoutMs, () => this.#onClosed())
    this.#reply = new Reply(exchange, this.connection, route, limits.compress)
  }

  /** The gate is synchronous, so a body that it must see is read first. */
  start(): void {
    const { route, limits, capacity } = this.endpoint
    if (capacity?.take() === false) return this.#refuseUnread(overloaded())
    this.#capacity = capacity
    this.startClock()
    if (!route.schemas.body) return this.#admit(undefined)
    if (this.connection.closed) return this.end(ABORTED)

    const body = this.exchange.body()
    if (body instanceof ParsedBody) return this.#onBody(refusalOfParsed(this.exchange, limits.bodyLimit) ?? body)
    const limit = limits.bodyLimit ?? this.exchange.bodyLimit ?? DEFAULT_BODY_LIMIT
    receive(this.exchange.request, body, limit, (received) => this.scope.runInAsyncScope(() => this.#onBody(received)))
  }

  refuseAtGate(error: unknown): void {
    // Many senders read no response until they have written their whole body. An `Answer` drains that by itself.
    if (!this.#answer) this.endpoint.route.discardBody?.(this, this.#reply)
    this.refuse(error)
  }

  override retire(): void {
    this.connection.retire()
    super.retire()
  }

  shutDown(): void {
    this.scope.runInAsyncScope(() => this.end({ outcome: 'failed', error: shuttingDown() }))
  }

  #refuseUnread(error: HttpError): void {
    const body = this.endpoint.route.schemas.body && this.exchange.body()
    if (body && !(body instanceof ParsedBody)) discard(this.exchange.request, body.on('error', ignore))
    this.refuseAtGate(error)
  }

  #onBody(received: Body | HttpError): void {
    if (this.hasEnded) return
    if (received instanceof HttpError) this.refuse(received)
    else this.#admit(received)
  }

  #admit(body: Body | undefined): void {
    const { route } = this.endpoint
    try {
      const call = this.#admission.pass(this, this.#reply, body)
      if (call === 'seenEnd') return this.end(COMPLETED)
      if (call instanceof HttpError) return this.refuseAtGate(call)
      this.#answer = route.answer(call)
      this.work = call.work
      this.work.runCheck()
    } catch (error) {
      return this.refuseAtGate(error)
    }

    if (!route.before || this.connection.closed) return this.#startAnswer()
    this.work.runBefore(
      () => this.#startAnswer(),
      (error) => this.#turnAway(error),
    )
  }

  /** What `before` has thrown is a refusal, unless it is an error of the server's. */
  #turnAway(error: unknown): void {
    const ending = this.withErrorResponse({ outcome: 'refused', error })
    this.end(isServerError(ending) ? this.#asFailure(ending) : ending)
  }

  #startAnswer(): void {
    if (this.connection.closed) this.end(ABORTED)
    else this.#answer!.start()?.catch((error: Error) => this.interrupt(error))
  }

  protected settle(decided: Ending): Ending {
    if (decided.outcome === 'aborted') return decided
    try {
      const ending = this.withErrorResponse(decided)
      // Not a refusal after all, but a fault in `locals`, `check` or a schema.
      return isServerError(ending) && !isMeantForClient(ending.error) ? this.#asFailure(ending) : ending
    } catch (error) {
      this.connection.fail(error)
      return decided
    }
  }

  #asFailure({ error, errorResponse }: Ending): Ending {
    return { ...this.failure(error), errorResponse }
  }

  protected deliver(ending: Ending): void {
    try {
      if (isWhole(ending)) this.#deliverSuccess()
      else if (ending.outcome !== 'aborted' && ending.errorResponse) this.#deliverError(ending.errorResponse)
    } catch (error) {
      this.connection.fail(error)
    }
    this.#answer?.stop?.(reasonOf(ending))
  }

  #deliverSuccess(): void {
    // Only a client that has seen the end of its stream gets by without an answer.
    if (this.#answer) this.#answer.complete()
    else this.#reply.sendStop()
  }

  #deliverError(response: ErrorResponse): void {
    this.#failedMidStream = this.#reply.isOpen
    sendFailure(response, this.endpoint, this.exchange, this.#reply, this.#answer, this.#admission.offer?.format)
  }

  protected get isDelivered(): boolean {
    return this.connection.closed
  }

  /** Code that runs on still holds its input, so a caller cannot make room by hanging up. */
  protected override onConcluded(): void {
    const capacity = this.#capacity
    if (!capacity) return
    if (this.work?.lingering) void this.work.lingering.then(() => capacity.release())
    else capacity.release()
  }

  #onClosed(): void {
    if (!this.hasObservers) this.conclude()
    else this.scope.runInAsyncScope(() => (this.hasEnded ? this.conclude() : this.end(ABORTED)))
    this.reporter.trace?.close(this.summarize(), this.#isErrorToTrace)
  }

  protected override get hasObservers(): boolean {
    const { ending, endpoint, reporter } = this
    if (!ending || !this.#wasSent || this.exchange.sendFailure || endpoint.route.finally) return true
    if (ending.outcome === 'completed') return reporter.hasObservers(endpoint.route.offers ? 'info' : 'debug')
    const isPlainRefusal = ending.outcome === 'refused' && this.#reply.sentStatus! < 500 && !this.#failedMidStream
    return !(isPlainRefusal || isTurnedAway(ending)) || reporter.hasObservers('info')
  }

  protected override get phase(): Phase {
    return this.#answer?.phase ?? super.phase
  }

  get #wasSent(): boolean {
    return this.connection.state === 'delivered' && this.#reply.sentStatus !== undefined
  }

  /** What became of the ending, once the connection has closed: sending it may have failed, or its client may have left. */
  get #result(): Ending {
    if (this.#knownResult) return this.#knownResult
    const [ending, unsent] = [this.ending!, this.exchange.sendFailure]
    if (unsent && unsent.error !== ending.error) this.#knownResult = this.withErrorResponse(this.failure(unsent.error))
    else if (unsent || ending.errorResponse || this.#wasSent) this.#knownResult = ending
    else this.#knownResult = { ...ending, outcome: 'aborted' }
    return this.#knownResult
  }

  /** Whether the status could no longer show the error. */
  get #isMidStream(): boolean {
    return this.#failedMidStream || this.exchange.sendFailure !== undefined
  }

  get #isErrorToTrace(): boolean {
    const error = this.#result.errorResponse?.error
    if (!error || error instanceof RoutineError || isTurnedAway(this.#result)) return false
    if (error instanceof ReplayedError && error.wasAskedFor) return false
    return this.#isMidStream || (this.#isAnsweredByApp ? this.exchange.response.statusCode : error.status) >= 500
  }

  /** If so, the status and code that headgate would have sent say nothing of the response. */
  get #isAnsweredByApp(): boolean {
    return this.#reply.isForwarded && this.endpoint.forwardErrors === 'foreign'
  }

  protected summarize(): End {
    const { response } = this.exchange
    const status = response.headersSent ? response.statusCode : (this.#reply.sentStatus ?? CLIENT_LEFT)
    return this.toEnd(this.#result, status, this.#answer?.items ?? 0, this.connection.bytes)
  }

  protected report(end: End): void {
    const sent = this.#result.errorResponse?.error
    const code = this.#isAnsweredByApp ? undefined : sent?.code
    // The app's error handler logs what it is given. A logger that is headgate's own must not miss it, though.
    const isLoggedByApp = this.#isAnsweredByApp && !this.endpoint.logger && !this.reporter.hasEarlierThan(end.error)
    const stalled = this.connection.state === 'stalled' || undefined
    this.reporter.close(end, isLoggedByApp ? undefined : sent, this.#isMidStream, { code, stalled })
  }
}

/** For an ending that was meant as a refusal. */
function isServerError(ending: Ending): boolean {
  return ending.outcome === 'refused' && ending.errorResponse!.error.status >= 500 && !isTurnedAway(ending)
}
