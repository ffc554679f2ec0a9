import type { HeaderValue } from '../errors/http-error.js'
import type { Input } from '../gate/gate.js'
import type { Log } from '../log.js'
import type { Task } from './background.js'

/** What `check`, `handler`, `stream`, `catch` and `finally` are given. All of it may be destructured. */
export interface Context<Params = unknown, Query = unknown, Headers = unknown, Body = unknown, Locals = unknown> {
  readonly params: Params
  readonly query: Query
  readonly headers: Headers
  readonly body: Body
  /** What the mount's `locals` picked from the request. */
  readonly locals: Locals
  /** Aborts when the response ends early: the client left, a limit was reached, or the stream failed. */
  readonly signal: AbortSignal
  readonly log: Log
  readonly requestId: string
  /** The name of the format that the client chose; `'json'` for a `handler`. */
  readonly format: string
  /** The `Last-Event-ID` of a client that reconnects. */
  readonly lastEventId: string | undefined
  /** The id of a resumable stream, as `store.cancel` takes it. */
  readonly streamId: string | undefined
  /** How many items have been sent so far. Destructuring takes the count of that moment. */
  readonly sent: number
  /** Sets the status of a successful response. Throws once the response is open. */
  readonly status: (code: number) => void
  /** Sets a header of a successful response; `set-cookie` adds one. Throws once the response is open. */
  readonly header: (name: string, value: HeaderValue) => void
  /** Sends the headers of a stream now. From here on an error can no longer change the status. */
  readonly open: () => void
  /** Runs a task that may outlive the response. Its failure is logged and given to `onError`; shutdown waits for it. */
  readonly background: (task: Task) => void
}

/** The request behind a context. */
export interface ContextHost {
  readonly signal: AbortSignal
  readonly log: Log
  readonly requestId: string
  readonly format: string
  readonly streamId: string | undefined
  readonly sent: number
  setStatus(code: number): void
  setHeader(name: string, value: HeaderValue): void
  open(): void
  background(task: Task): void
}

export function createContext(
  host: ContextHost,
  input: Input,
  locals: unknown,
  lastEventId: string | undefined,
): Context {
  return new Proxy(new RequestContext(host, input, locals, lastEventId), SHOW_GETTERS)
}

/** A signal and a child logger are costly, and most requests use neither. So all that can wait is a getter. */
class RequestContext implements Context {
  readonly params: unknown
  readonly query: unknown
  readonly headers: unknown
  readonly body: unknown
  readonly locals: unknown
  readonly lastEventId: string | undefined
  readonly #host: ContextHost

  constructor(host: ContextHost, input: Input, locals: unknown, lastEventId: string | undefined) {
    this.#host = host
    this.params = input.params
    this.query = input.query
    this.headers = input.headers
    this.body = input.body
    this.locals = locals
    this.lastEventId = lastEventId
  }

  get signal(): AbortSignal {
    return this.#host.signal
  }

  get log(): Log {
    return this.#host.log
  }

  get requestId(): string {
    return this.#host.requestId
  }

  get format(): string {
    return this.#host.format
  }

  get streamId(): string | undefined {
    return this.#host.streamId
  }

  get sent(): number {
    return this.#host.sent
  }

  get status(): Context['status'] {
    return (code) => this.#host.setStatus(code)
  }

  get header(): Context['header'] {
    return (name, value) => this.#host.setHeader(name, value)
  }

  get open(): Context['open'] {
    return () => this.#host.open()
  }

  get background(): Context['background'] {
    return (task) => this.#host.background(task)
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
