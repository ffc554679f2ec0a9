/**
 * The little of OpenTelemetry that headgate uses. Its API keeps what an app has set up under one global key, so that
 * all copies of that package agree. Reading it there needs no dependency, and gives nothing in an app that has none.
 */

export interface Span {
  setAttributes(attributes: Record<string, string | number>): unknown
  setStatus(status: { code: number }): unknown
  recordException(exception: Error | string): unknown
  end(): void
}

/** What `instrumentation-http` holds for the current request. It names the span by `route` when the response closes. */
export interface ServerMetadata {
  readonly span: Span
  route?: string
}

const API = Symbol.for('opentelemetry.js.api.1')
const RPC_METADATA = Symbol.for('OpenTelemetry SDK Context Key RPC_METADATA')

const STATUS = { unset: 0, error: 2 }

const globals = globalThis as {
  [API]?: {
    context?: { active(): { getValue(key: symbol): unknown } }
    trace?: { getTracer(name: string): { startSpan(name: string, options: object, context: object): Span } }
  }
}

export function isSetUp(): boolean {
  return globals[API]?.context !== undefined
}

export function serverMetadata(): ServerMetadata | undefined {
  return globals[API]?.context?.active().getValue(RPC_METADATA) as ServerMetadata | undefined
}

/** Starts a child of the active span. */
export function startSpan(name: string, startTime: number): Span | undefined {
  const { trace, context } = globals[API] ?? {}
  return context && trace?.getTracer('headgate').startSpan(name, { startTime }, context.active())
}

/**
 * Gives a span the status Error, and keeps it. `instrumentation-http` goes on to set Unset for a 200. The specification
 * says to ignore that, but SDKs such as 1.30 and 2.2 obey it, so this one span is made to ignore it.
 * https://opentelemetry.io/docs/specs/otel/trace/api/#set-status
 */
export function markAsError(span: Span): void {
  const setStatus = span.setStatus.bind(span)
  setStatus({ code: STATUS.error })
  span.setStatus = (status) => (status.code === STATUS.unset ? span : setStatus(status))
}
