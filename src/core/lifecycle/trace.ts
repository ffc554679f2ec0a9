import { Socket } from 'node:net'
import { HttpError } from '../errors/http-error.js'
import { typeOf } from '../errors/describe.js'
import { standInFor } from '../errors/stand-in.js'
import type { Exchange } from '../exchange.js'
import type { CompiledRoute } from '../route/compile.js'
import type { End } from '../route/end.js'
import { depthOf, withoutSlashAtEnd } from '../route/path.js'
import { markAsError, serverMetadata, startSpan, type ServerMetadata, type Span } from './opentelemetry.js'

type Summary = Pick<End, 'outcome' | 'error' | 'items'>

/** By the metadata of a request, whose route an adapter may name before the app's hooks run. */
const traces = new WeakMap<object, Trace>()

/** Tells OpenTelemetry which route a request is for, and how it ended. */
export class Trace {
  readonly #metadata: ServerMetadata
  readonly #compiled: CompiledRoute
  readonly #route: string
  readonly #startedAt = Date.now()

  /** Names the server span of the current request. Gives `undefined` if it has none. */
  static of(exchange: Exchange, route: CompiledRoute): Trace | undefined {
    const metadata = serverMetadata()
    // A request that the app has injected runs in the context of another, whose span this is.
    if (!metadata || !(exchange.request.socket instanceof Socket)) return undefined
    const known = traces.get(metadata)
    const trace = known && known.#compiled === route ? known : new Trace(metadata, exchange, route)
    traces.set(metadata, trace)
    metadata.route = trace.#route
    return trace
  }

  private constructor(metadata: ServerMetadata, { prefix, appRoute }: Exchange, route: CompiledRoute) {
    // Express forgets how a prefix was declared, but its instrumentation does not.
    const declared = depthOf(metadata.route ?? '') === depthOf(prefix) ? (metadata.route ?? '') : prefix
    this.#metadata = metadata
    this.#compiled = route
    // The framework's instrumentation names the app's own routes.
    this.#route = (appRoute && metadata.route) || withoutSlashAtEnd(declared) + route.definition.path
  }

  /** Must come before the instrumentation hears that the response has closed, since it then ends the span. */
  close(end: End, isError: boolean): void {
    this.#metadata.route = this.#route
    describe(this.#metadata.span, end, isError)
  }

  /** For a stream that has gone on after the span of its first request ended. */
  outlived(end: Summary): void {
    const span = startSpan(`produce ${this.#compiled.definition.method} ${this.#route}`, this.#startedAt)
    if (!span) return
    describe(span, end, end.outcome === 'failed')
    span.end()
  }
}

function describe(span: Span, { outcome, items, error }: Summary, isError: boolean): void {
  span.setAttributes({ 'headgate.outcome': outcome, 'headgate.items': items })
  if (!isError) return
  span.setAttributes({ 'error.type': errorTypeOf(error) })
  span.recordException(error instanceof Error ? error : standInFor(error).message)
  markAsError(span)
}

/** `_OTHER` is the conventions' word for an error that has no type. */
function errorTypeOf(error: unknown): string {
  if (error instanceof HttpError) return error.code
  return error instanceof Error ? typeOf(error) : '_OTHER'
}
