import { abortReason } from '../errors/abort.js'
import { shuttingDown } from '../errors/catalog.js'
import { isMeantForClient } from '../errors/expose.js'
import { HttpError } from '../errors/http-error.js'
import { ParsedBody, type Exchange } from '../exchange.js'
import { isUnstoredSse } from '../formats/event-source.js'
import type { Body } from '../gate/body/parse.js'
import { receive } from '../gate/body/receive.js'
import type { Offer } from '../gate/negotiate.js'
import { createContext } from '../lifecycle/context.js'
import { CLIENT_LEFT, isWhole, type Ending } from '../lifecycle/ending.js'
import { Lifecycle, type Endpoint } from '../lifecycle/lifecycle.js'
import { Reporter } from '../lifecycle/reporter.js'
import { Work } from '../lifecycle/work.js'
import { gone } from '../resume/failures.js'
import { Relay } from '../resume/relay.js'
import { attachedTarget, ownTarget, stopAttached } from '../resume/target.js'
import type { Context } from '../route/context.js'
import type { End, Phase } from '../route/end.js'
import { DEFAULT_BODY_LIMIT } from '../route/limits.js'
import { synchronous } from '../synchronous.js'
import { Intake } from '../upload/intake.js'
import { Items } from '../upload/items.js'
import { DEFAULT_UPLOAD_LIMIT } from '../upload/upload.js'
import { Connection } from '../wire/connection.js'
import { Reply } from '../wire/reply.js'
import { StreamWriter } from '../wire/stream-writer.js'
import { sendFailure, sendSuccess } from './respond.js'

const ASYNC_LOCALS = 'locals() must be synchronous; await in a hook of the app'

/** One request, from the gate to its closing line. */
export class Request extends Lifecycle {
  readonly connection: Connection
  readonly #reply: Reply
  /** The format, if the response is to be a stream. */
  #offer: Offer | undefined
  #writer: StreamWriter | undefined
  /** Set if the response comes from the store, and not straight from the source. */
  #relay: Relay | undefined
  /** Set for an upload: its bytes from the start, and its items once it has passed the gate. */
  #intake: Intake | undefined
  #items: Items | undefined
  /** Whether the request failed after its response had opened. */
  #midStream = false

  constructor(endpoint: Endpoint, exchange: Exchange) {
    const { route, hooks, logger, limits } = endpoint
    super(endpoint, exchange, new Reporter(route, hooks, logger ?? exchange.log, exchange))
    this.connection = new Connection(exchange, limits.stallTimeoutMs, () => this.#onClosed())
    this.#reply = new Reply(exchange, this.connection, route, limits.compress)
  }

  start(): void {
    const { route, limits } = this.endpoint
    this.startClock()
    if (route.upload) {
      const limit = route.definition.bodyLimit ?? DEFAULT_UPLOAD_LIMIT
      this.#intake = new Intake(this.exchange, limit, limits.stallTimeoutMs, () => this.connection.stall())
    }
    if (!route.schemas.body) return this.#admit(undefined)
    if (this.connection.closed) return this.end({ outcome: 'aborted' })

    const body = this.exchange.body()
    if (body instanceof ParsedBody) return this.#admit(body)
    const limit = limits.bodyLimit ?? this.exchange.bodyLimit ?? DEFAULT_BODY_LIMIT
    receive(this.exchange.request, body, limit, (received) => this.scope.runInAsyncScope(() => this.#onBody(received)))
  }

  refuse(error: unknown): void {
    this.end({ outcome: 'refused', error })
  }

  shutDown(): void {
    this.scope.runInAsyncScope(() => this.end({ outcome: 'failed', error: shuttingDown() }))
  }

  #onBody(received: Body | HttpError): void {
    if (this.ending) return
    if (received instanceof HttpError) this.refuse(received)
    else this.#admit(received)
  }

  #admit(body: Body | undefined): void {
    let work: Work | undefined
    try {
      work = this.#passGate(body)
    } catch (error) {
      return this.refuse(error)
    }
    if (!work) return
    if (!this.endpoint.route.before || this.connection.closed) return this.#run(work)
    work.runBefore(
      () => this.#run(work),
      (error) => this.#turnAway(error),
    )
  }

  /** All that is synchronous, up to `check`. Gives the work to do, unless it has ended the request. */
  #passGate(body: Body | undefined): Work | undefined {
    const { route, gate, locals } = this.endpoint
    const { exchange } = this
    // Where `streamWhen` decides, it is too early to say whether `Accept` must allow a stream.
    if (!route.streamWhen) this.#offer = gate.negotiate(exchange)
    const lastEventId = gate.lastEventId(exchange)
    if (this.#endsIfSeen(lastEventId)) return undefined
    const input = gate.admit(exchange, body)
    if (input instanceof HttpError) {
      this.refuse(input)
      return undefined
    }
    if (route.upload) {
      this.#items = new Items(route.upload, this.#intake!, exchange.request)
      input.body = this.#items.body
    }
    const picked = synchronous(locals?.(exchange.native as never), ASYNC_LOCALS)

    let ctx = createContext(this.#createWork(lastEventId), input, picked, lastEventId)
    if (route.streamWhen?.(ctx)) {
      this.#offer = gate.negotiate(exchange)
      if (this.#endsIfSeen(lastEventId)) return undefined
      ctx = createContext(this.#createWork(lastEventId), input, picked, lastEventId)
    }
    route.check?.(ctx)
    this.work!.ctx = ctx
    return this.work
  }

  /** What `before` has thrown is a refusal, unless it is a 5xx. */
  #turnAway(error: unknown): void {
    const ending = this.judged({ outcome: 'refused', error })
    const isFault = ending.outcome === 'refused' && ending.told!.error.status >= 500
    this.end(isFault ? { ...this.failure(error), told: ending.told } : ending)
  }

  /** An `EventSource` comes back even after the end of its stream, and is then told to stop. */
  #endsIfSeen(lastEventId: string | undefined): boolean {
    const hasSeenEnd = lastEventId !== undefined && lastEventId === this.#offer?.format.endId
    if (hasSeenEnd) this.#endWithNothing()
    return hasSeenEnd
  }

  #endWithNothing(): void {
    this.#writer = undefined
    this.#reply.sendStop()
    this.end({ outcome: 'completed' })
  }

  #createWork(lastEventId: string | undefined): Work {
    const { endpoint, reporter, connection } = this
    const { route, limits, background } = endpoint
    const [reply, offer] = [this.#reply, this.#offer]
    if (route.resume && offer?.format.resume) {
      this.#relay = new Relay(endpoint, this.exchange, reporter, reply, connection, offer, lastEventId)
      this.#writer = this.#relay.writer
      return (this.work = this.#relay.work)
    }
    if (route.resume && offer && lastEventId !== undefined && isUnstoredSse(offer.format)) throw gone()
    this.#writer = offer && new StreamWriter(offer, route.item, limits, reply, connection)
    return (this.work = new Work(route, background, reporter, reply, this.#writer))
  }

  #run(work: Work): void {
    const { route } = this.endpoint
    if (this.connection.closed) this.end({ outcome: 'aborted' })
    else if (this.#items) this.#startAtFirstItem(work, this.#items)
    else if (this.#writer && this.exchange.request.method === 'HEAD') this.end({ outcome: 'completed' })
    else if (this.#relay || route.attach) this.#useStore(work.ctx!).catch((error: Error) => this.interrupt(error))
    else this.#start(work)
  }

  #startAtFirstItem(work: Work, items: Items): void {
    items.ready().then(
      () => this.#start(work),
      (error: unknown) => this.refuse(error),
    )
  }

  #start(work: Work): void {
    if (!this.ending) work.start(this.endpoint.limits.idleTimeoutMs, (ending) => this.end(ending))
  }

  async #useStore(ctx: Context): Promise<void> {
    const { endpoint, exchange } = this
    const relay = this.#relay
    if (!relay) {
      await stopAttached(endpoint, exchange, ctx)
      return this.end({ outcome: 'completed' })
    }
    const target = endpoint.route.attach
      ? await attachedTarget(endpoint, exchange, ctx)
      : await ownTarget(endpoint, exchange, ctx, relay.writer.format)
    if (this.ending) return
    if (!target) return this.#endWithNothing()
    if (!target.cursor) return this.refuse(gone())

    // `timeoutMs` bounds a source, not its readers. And the work of a new stream is now its producer's to end.
    this.stopClock()
    if (relay.isFirst) this.work = undefined
    relay.start(target, (ending) => this.end(ending))
  }

  #onClosed(): void {
    if (this.isHeard) {
      this.scope.runInAsyncScope(() => (this.ending ? this.conclude() : this.end({ outcome: 'aborted' })))
    } else this.conclude()
    this.reporter.trace?.close(this.summarize(), this.#isError)
  }

  /** A stream that was cancelled on purpose is no error. */
  get #isError(): boolean {
    const { told } = this.ending!
    if (!told || told.error.code === 'STREAM_CANCELLED') return false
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
    return this.#relay?.phase ?? super.phase
  }

  protected get isDelivered(): boolean {
    return this.connection.closed
  }

  protected deliver(ending: Ending): void {
    this.#intake?.stop(abortReason('The request ended before its upload had been read'), this.endpoint.discarding)
    try {
      if (isWhole(ending)) sendSuccess(this.exchange, this.#reply, this.#writer)
      else if (ending.outcome !== 'aborted') this.#deliverError(this.judged(ending))
    } catch (error) {
      this.connection.fail(error)
    }
    this.#writer?.stop()
    this.#relay?.stop(this.ending!.told?.error.message ?? 'The client left')
  }

  #deliverError(ending: Ending): void {
    const told = ending.told!
    // Not a refusal after all, but a fault in `locals`, `check` or a schema.
    const isFault = ending.outcome === 'refused' && !isMeantForClient(ending.error) && told.error.status >= 500
    this.ending = isFault ? { ...this.failure(ending.error), told } : ending
    this.#midStream = this.#reply.isOpen
    sendFailure(told, this.endpoint, this.exchange, this.#reply, this.#writer, this.#offer?.format)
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
    return this.toEnd(this.ending!, status, this.#writer?.items ?? 0, this.connection.bytes)
  }

  protected override report(end: End): void {
    this.reporter.close(end, this.ending!.told?.error, this.#midStream, this.connection.state === 'stalled')
  }
}
