import { shareAcrossCopies } from '../copies.js'
import type { FaultCode } from './fault.js'
import { codeOf, titleOf } from './status.js'

/** Where in a request a value arrived. */
export type InputPlace = 'params' | 'query' | 'headers' | 'body'

/** One bad parameter of a 400. */
export interface InputProblem {
  in: InputPlace
  /** A JSON Pointer in its URI form, such as `#/filter/status`. */
  pointer: string
  detail: string
  /** The kind of fault, such as `minimum`. headgate always sends it, with `params`; an older server does not. */
  code?: FaultCode | (string & {})
  /** What `detail` was made of, such as `{ limit: 1 }`. `FaultParams` has them for each code. */
  params?: Readonly<Record<string, unknown>>
  /** For a body that is a file: its line, from 1. */
  line?: number
  /** For such a body: its row, as a spreadsheet numbers them, or in JSON the number of its item. */
  row?: number
  /** For a cell of a table: its header, as the file spells it. */
  column?: string
}

/** An error as it stands on the wire (RFC 9457). */
export interface Problem {
  type: string
  title: string
  status: number
  detail: string
  code: string
  requestId?: string
  /** On a 400: each bad parameter. */
  errors?: InputProblem[]
  /** The `data` of the `HttpError`. */
  data?: unknown
}

export type HeaderValue = string | number | readonly string[]

export interface HttpErrorOptions {
  /** For programs to branch on. Default: the status's name, such as `NOT_FOUND`. */
  code?: string
  /** Sent with the error response, such as `Retry-After`. */
  headers?: Readonly<Record<string, HeaderValue>>
  /** Sent as the problem's `data`. */
  data?: unknown
  /** Logged, never sent. */
  cause?: unknown
}

/**
 * An error that is meant for the client: its status, detail, code and data are sent.
 *
 * @example
 * throw new HttpError(404, 'No such customer')
 */
export class HttpError extends Error {
  static {
    shareAcrossCopies(this, 'HttpError')
  }

  override name = 'HttpError'
  readonly status: number
  /** The same as `status`, under the name that Fastify's error handler reads. */
  readonly statusCode: number
  readonly code: string
  readonly headers: Readonly<Record<string, HeaderValue>> | undefined
  readonly data: unknown
  /** What the client is told. */
  readonly problem: Problem

  constructor(status: number, detail?: string, options: HttpErrorOptions = {}) {
    if (!isErrorStatus(status)) throw new RangeError(`HttpError needs a status from 400 to 599, not ${String(status)}`)
    const title = titleOf(status)
    super(detail ?? title, 'cause' in options ? { cause: options.cause } : undefined)
    this.status = this.statusCode = status
    this.code = options.code ?? codeOf(status)
    this.headers = options.headers
    this.data = options.data
    this.problem = { type: 'about:blank', title, status, detail: this.message, code: this.code }
    if (status === 400) this.problem.errors = []
    if (options.data !== undefined) this.problem.data = options.data
  }
}

/**
 * A 400 that names the parameter at fault. Thrown anywhere below a route, it is listed as the gate's own findings are.
 *
 * @example
 * throw new ArgumentError('from', 'must not be after to')
 */
export class ArgumentError extends HttpError {
  static {
    shareAcrossCopies(this, 'ArgumentError')
  }

  override name = 'ArgumentError'
  /** The parameter's name; dots lead into a nested one, as in `filter.status`. */
  readonly argument: string
  readonly detail: string

  constructor(name: string, detail: string) {
    super(400, `${name} ${detail}`)
    this.argument = name
    this.detail = detail
  }
}

export function isErrorStatus(status: unknown): status is number {
  return typeof status === 'number' && Number.isInteger(status) && status >= 400 && status <= 599
}
