import { AsyncResource } from 'node:async_hooks'
import { Connection, type Closing, type ConnectionListener } from '../wire/connection.js'
import { CLIENT_LEFT, isWhole, type End, type Ending } from '../lifecycle/ending.js'
import { runFinally } from '../lifecycle/finally.js'
import { Reply } from '../wire/reply.js'
import { Reporter } from '../lifecycle/reporter.js'
import { StreamWriter } from '../wire/stream-writer.js'
import { judge, type Verdict } from '../lifecycle/verdict.js'
import { shuttingDown } from '../errors/catalog.js'
import { HttpError } from '../errors/http-error.js'
import type { Exchange } from '../exchange.js'
import { isEventSource } from '../formats/event-source.js'
import { END_ID } from '../formats/markers.js'
import { sse } from '../formats/sse.js'
import type { Body } from '../gate/body/parse.js'
import { ParsedBody } from '../gate/body/parsed.js'
import { receive } from '../gate/body/receive.js'
import type { Offer } from '../gate/negotiate.js'
import type { Endpoint, Tenant } from '../mount/endpoint.js'
import { DEFAULT_BODY_LIMIT } from '../route/limits.js'
import { Relay } from '../resume/relay.js'
import { createContext, type Context } from '../lifecycle/context.js'
import type { Run, RunOwner } from '../lifecycle/run.js'
import { startTimeout } from '../lifecycle/timeout.js'
import { Work } from '../lifecycle/work.js'
import { synchronous } from '../synchronous.js'

/** One request from the gate to its closing line. Every way in which it can end goes through `end`, once. */
export class Lifecycle implements RunOwner, ConnectionListener, Tenant {
  place = 0
  readonly endpoint: Endpoint
  readonly reply: Reply
  readonly reporter: Reporter
  readonly connection: Connection
  /** `ending` lasts until both the connection and the user's code have let go. */
  #state: 'admitting' | 'running' | 'ending' | 'ended' = 'admitting'
  readonly #exchange: Exchange
  readonly #startedAt = performance.now()
  /** Sockets and shutdown call in from outside the request's AsyncLocalStorage; this leads back into it. */
  readonly #scope = new AsyncResource('headgate')
  #writer: StreamWriter | undefined
  #run: Run | undefined
  /** Set if this request is to run `finally`. */
  #ctx: Context | undefined
  #timeout: NodeJS.Timeout | undefined
  #ending: Ending | undefined
  #verdict: Verdict | undefined
  #midStream = false
  #closing: Closing | undefined
  #cleanup: Promise<void> | undefined

  constructor(endpoint: Endpoint, exchange: Exchange) {
    const { route, limits } = endpoint
    this.endpoint = endpoint
    this.#exchange = exchange
    this.reporter = new Reporter(endpoint, exchange)
    this.connection = new Connection(exchange, limits.stallTimeoutMs, this)
    this.reply = new Reply(exchange, this.connection, route.output, route.offers !== undefined)
    if (this.connection.closed) this.#closing = 'dropped'
  }

  get exchange(): Exchange {
    return this.#exchange
  }

  start(): void {
    const { route, limits } = this.endpoint
    this.#timeout = startTimeout(limits, this)
    if (!route.schemas.body) return this.#admit(undefined)
    if (this.connection.closed) return this.end({ outcome: 'aborted' })

    const body = this.#exchange.body()
    if (body instanceof ParsedBody) return this.#admit(body)
    const limit = limits.bodyLimit ?? this.#exchange.bodyLimit ?? DEFAULT_BODY_LIMIT
    receive(this.#exchange.request, body, limit, (received) => {
      if (this.#state !== 'admitting') return
      this.#scope.runInAsyncScope(() => (received instanceof HttpError ? this.refuse(received) : this.#admit(received)))
    })
  }

  #admit(body: Body | undefined): void {
    const { route, gate, mount } = this.endpoint
    const exchange = this.#exchange
    try {
      const offer = gate.negotiate(exchange)
      const lastEventId = gate.lastEventId(exchange)
      if (offer?.format === sse && lastEventId === END_ID) {
        this.reply.sendStop()
        return this.end({ outcome: 'completed' })
      }
      const input = gate.admit(exchange, body)
      if (input instanceof HttpError) return this.refuse(input)
      const locals = synchronous(
        mount.options.locals?.(exchange.native as never),
        'locals() must be synchronous; await in a hook of the app',
      )
      this.#run = this.#createRun(offer, lastEventId)
      const ctx = createContext(this.#run.host, input, locals, lastEventId)
      route.check?.(ctx)
      this.#ctx = ctx
    } catch (error) {
      return this.refuse(error)
    }

    if (this.connection.closed) return this.end({ outcome: 'aborted' })
    if (this.#writer && exchange.request.method === 'HEAD') return this.end({ outcome: 'completed' })
    this.#state = 'running'
    this.#run.start(this.#ctx)
  }

  #createRun(offer: Offer | undefined, lastEventId: string | undefined): Run {
    const { resume, output } = this.endpoint.route
    const relay = resume && offer?.format === sse ? new Relay(this, offer, lastEventId) : undefined
    this.#writer = relay?.writer ?? (offer && new StreamWriter(offer, output, this))
    return relay ?? new Work(this, this.#writer)
  }

  liftTimeout(): void {
    clearTimeout(this.#timeout)
  }

  handOverFinally(): void {
    this.#ctx = undefined
  }

  judge(error: unknown): Verdict {
    return judge(error, this.endpoint, this.#exchange, this.reporter)
  }

  refuse(error: unknown): void {
    this.end({ outcome: 'refused', error })
  }

  /** Fails the request from outside its own code, so that `catch` has no say. */
  interrupt(error: Error): void {
    if (this.#ending) return
    this.reporter.raised(error, this.#run?.phase ?? 'setup')
    this.end({ outcome: 'failed', error })
  }

  shutDown(): void {
    this.#scope.runInAsyncScope(() => this.end({ outcome: 'failed', error: shuttingDown() }))
  }

  onClosed(how: Closing): void {
    this.#closing = how
    this.#scope.runInAsyncScope(() => (this.#ending ? this.#conclude() : this.end({ outcome: 'aborted' })))
  }

  end(ending: Ending, verdict?: Verdict): void {
    if (this.#ending) return
    this.#verdict = verdict
    this.#ending = ending
    this.#state = 'ending'
    clearTimeout(this.#timeout)
    try {
      this.#respond(ending)
    } catch (error) {
      this.connection.fail(error)
    }
    this.#writer?.stop()

    this.#cleanup = this.#run
      ?.stop(isWhole(ending) ? undefined : (this.#verdict?.told.message ?? 'The client left'))
      ?.then(() => {
        this.#cleanup = undefined
        this.#conclude()
      })
    this.#conclude()
  }

  #respond({ outcome, error }: Ending): void {
    const { reply } = this
    const writer = this.#writer
    if (outcome === 'aborted') return
    if (outcome === 'completed' || outcome === 'recovered') {
      if (!writer) return reply.isOpen ? undefined : reply.sendValue()
      return this.#exchange.request.method === 'HEAD' ? writer.headOnly() : writer.complete()
    }

    const verdict = (this.#verdict ??= this.judge(error))
    if (outcome === 'refused' && verdict.told !== error && verdict.told.status >= 500) {
      // Not a refusal after all, but a fault in `locals`, `check` or a schema.
      this.#ending = { outcome: 'failed', error }
      this.reporter.raised(error, 'setup')
    }
    this.#midStream = reply.isOpen
    if (reply.isOpen) writer!.fail(verdict.problem, verdict.retryMs)
    else if (this.#shouldComeBack(verdict)) reply.sendComeBack(verdict.problem)
    else if (!this.endpoint.mount.options.forwardErrors) reply.sendProblem(verdict.problem, verdict.headers)
    else reply.forward(verdict.forwarded())
  }

  #shouldComeBack({ problem }: Verdict): boolean {
    if (problem.code !== 'SHUTTING_DOWN' || !isEventSource(this.#exchange.request)) return false
    return this.endpoint.route.formats?.includes(sse) ?? false
  }

  #conclude(): void {
    if (this.#state !== 'ending' || !this.#closing || this.#cleanup) return
    this.#state = 'ended'
    const { sendFailure } = this.#exchange
    if (sendFailure) {
      this.reporter.raised(sendFailure.error, this.#run?.phase ?? 'setup')
      this.#verdict = this.judge(sendFailure.error)
      this.#ending = { outcome: 'failed', error: sendFailure.error }
      this.#midStream = true
    }
    const end = this.#summarize()
    const finishing = this.#ctx && runFinally(this.endpoint.route, end, this.#ctx, this.reporter)
    if (finishing) void finishing.then(() => this.#report(end))
    else this.#report(end)
  }

  #summarize(): End {
    const ending = this.#ending!
    const { response } = this.#exchange
    const lost = !this.#verdict && (this.#closing !== 'delivered' || this.reply.sentStatus === undefined)
    const end: { -readonly [K in keyof End]: End[K] } = {
      outcome: lost ? 'aborted' : ending.outcome,
      route: this.endpoint.route.key,
      status: response.headersSent ? response.statusCode : (this.reply.sentStatus ?? CLIENT_LEFT),
      items: this.#writer?.items ?? 0,
      bytes: this.connection.bytes,
      durationMs: performance.now() - this.#startedAt,
    }
    if ('error' in ending) end.error = ending.error
    return end
  }

  #report(end: End): void {
    this.reporter.close(end, {
      told: this.#verdict?.told,
      midStream: this.#midStream,
      stalled: this.#closing === 'stalled',
    })
    this.endpoint.mount.release(this)
  }
}
