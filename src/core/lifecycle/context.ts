import type { Input } from '../gate/gate.js'
import type { Log } from '../log.js'
import type { Context, Task } from '../route/context.js'
import type { ItemWriter } from '../source/pump.js'
import type { RouteSignal } from '../source/route-signal.js'
import type { Reply } from '../wire/reply.js'
import { FEED_HOST, type FeedHost } from './feed-host.js'
import type { Job } from './job.js'
import type { Reporter } from './reporter.js'

/** What stands behind a `ctx`. */
interface Backing {
  readonly signal: RouteSignal
  readonly reporter: Reporter
  readonly reply: Reply
  readonly writer: ItemWriter | undefined
  readonly job: Job | undefined
  readonly streamId: string | undefined
  open(): void
  reconnectAt(time: Date | number): void
  createError(code: string, options: object | undefined): Error
  background(task: Task): void
  defer(cleanUp: () => unknown): void
}

export function createContext(work: Backing, input: Input, locals: unknown, lastEventId: string | undefined): Context {
  return new Proxy(new RequestContext(work, input, locals, lastEventId), SHOW_GETTERS)
}

/** A signal and a child logger are costly, and most requests use neither. So all that can wait is a getter. */
class RequestContext implements Context {
  readonly params: unknown
  readonly query: unknown
  readonly headers: unknown
  readonly body: unknown
  readonly locals: unknown
  readonly lastEventId: string | undefined
  readonly #work: Backing

  constructor(work: Backing, input: Input, locals: unknown, lastEventId: string | undefined) {
    this.#work = work
    this.params = input.params
    this.query = input.query
    this.headers = input.headers
    this.body = input.body
    this.locals = locals
    this.lastEventId = lastEventId
  }

  get request(): unknown {
    return this.#work.reply.exchange.native
  }

  get signal(): AbortSignal {
    return this.#work.signal.current
  }

  get log(): Log {
    return this.#work.reporter.log
  }

  get requestId(): string {
    return this.#work.reporter.requestId
  }

  get format(): string {
    return this.#work.writer?.format.name ?? 'json'
  }

  get streamId(): string | undefined {
    return this.#work.streamId
  }

  get sent(): number {
    return this.#work.writer?.items ?? 0
  }

  get status(): Context['status'] {
    return (code) => this.#work.reply.setStatus(code)
  }

  get header(): Context['header'] {
    return (name, value) => this.#work.reply.setHeader(name, value)
  }

  get attachment(): Context['attachment'] {
    return (name) => this.#work.reply.setAttachment(name)
  }

  get open(): Context['open'] {
    return () => this.#work.open()
  }

  get reconnectAt(): Context['reconnectAt'] {
    return (time) => this.#work.reconnectAt(time)
  }

  get [FEED_HOST](): FeedHost | undefined {
    return this.#work.job?.feedHost
  }

  get error(): (code: string, options?: object) => Error {
    return (code, options) => this.#work.createError(code, options)
  }

  get background(): Context['background'] {
    return (task) => this.#work.background(task)
  }

  get defer(): Context['defer'] {
    return (cleanUp) => this.#work.defer(cleanUp)
  }
}

const GETTERS = Reflect.ownKeys(RequestContext.prototype).filter((key) => key !== 'constructor')

/** Makes `{ ...ctx }` keep the getters. Defining them on each instance costs more than a proxy does. */
const SHOW_GETTERS: ProxyHandler<RequestContext> = {
  get: (ctx, key) => ctx[key as keyof Context],
  ownKeys: (ctx) => [...Reflect.ownKeys(ctx), ...GETTERS],
  getOwnPropertyDescriptor: (ctx, key) =>
    GETTERS.includes(key)
      ? { value: ctx[key as keyof Context], enumerable: true, configurable: true }
      : Reflect.getOwnPropertyDescriptor(ctx, key),
}
