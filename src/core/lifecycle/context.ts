import type { Input } from '../gate/gate.js'
import type { Log } from '../log.js'
import type { Context } from '../route/context.js'
import { isObject } from '../values.js'
import type { Work } from './work.js'

const WORK = Symbol('work')

/** The work behind a `ctx`, or behind a copy of one. */
export function workOf(ctx: unknown): Work | undefined {
  return isObject(ctx) ? (ctx[WORK] as Work | undefined) : undefined
}

export function createContext(work: Work, input: Input, locals: unknown, lastEventId: string | undefined): Context {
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
  readonly #work: Work

  constructor(work: Work, input: Input, locals: unknown, lastEventId: string | undefined) {
    this.#work = work
    this.params = input.params
    this.query = input.query
    this.headers = input.headers
    this.body = input.body
    this.locals = locals
    this.lastEventId = lastEventId
  }

  get signal(): AbortSignal {
    return this.#work.signal
  }

  get log(): Log {
    return this.#work.reporter.log
  }

  get requestId(): string {
    return this.#work.reporter.requestId
  }

  get format(): string {
    return this.#work.format
  }

  get streamId(): string | undefined {
    return this.#work.streamId
  }

  get sent(): number {
    return this.#work.sent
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

  get [WORK](): Work {
    return this.#work
  }

  get error(): (code: string, options?: object) => Error {
    return (code, options) => this.#work.createError(code, options)
  }

  get background(): Context['background'] {
    return (task) => this.#work.background(task)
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
