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
  readonly sent: number
  setStatus(code: number): void
  setHeader(name: string, value: HeaderValue): void
  open(): void
  background(task: Task): void
}

export class RequestContext implements Context {
  readonly params: unknown
  readonly query: unknown
  readonly headers: unknown
  readonly body: unknown
  readonly locals: unknown
  readonly requestId: string
  readonly format: string
  readonly lastEventId: string | undefined
  declare readonly signal: AbortSignal
  declare readonly log: Log
  declare readonly sent: number
  readonly status = (code: number): void => this.#host.setStatus(code)
  readonly header = (name: string, value: HeaderValue): void => this.#host.setHeader(name, value)
  readonly open = (): void => this.#host.open()
  readonly background = (task: Task): void => this.#host.background(task)
  readonly #host: ContextHost

  // Getters, because a signal and a child logger are costly and most requests use neither. They are put on each
  // instance so that `{ ...ctx }` keeps them, and shared so that V8 gives all contexts one hidden class.
  static readonly #lazy = (['signal', 'log', 'sent'] as const).map((name) => ({
    name,
    enumerable: true,
    get(this: RequestContext) {
      return this.#host[name]
    },
  }))

  constructor(host: ContextHost, input: Input, locals: unknown, lastEventId: string | undefined) {
    this.#host = host
    this.params = input.params
    this.query = input.query
    this.headers = input.headers
    this.body = input.body
    this.locals = locals
    this.requestId = host.requestId
    this.format = host.format
    this.lastEventId = lastEventId
    for (const descriptor of RequestContext.#lazy) Object.defineProperty(this, descriptor.name, descriptor)
  }
}
