import type { End } from './end.js'
import type { Format } from '../formats/format.js'
import type { LimitOptions } from './limits.js'
import type { Context } from './context.js'
import type { Batch, Checkpoint, StreamEvent } from '../source/items.js'
import type { Schema } from './infer.js'

export const METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'] as const

export type Method = (typeof METHODS)[number]

export type Awaitable<T> = T | PromiseLike<T>

/** What a source may yield. */
export type Yielded<Item> = Item | StreamEvent<Item> | Checkpoint | Batch<Item | StreamEvent<Item> | Checkpoint>

/** An iterable, an async iterable, or a Node or web stream. */
export type StreamSource<T> = (Iterable<T> | AsyncIterable<T> | WebStream<T>) & object

/** Without the `dom.asynciterable` types, a `ReadableStream` does not count as an async iterable. */
interface WebStream<T> {
  getReader(): { read(): Promise<{ done: false; value: T } | { done: true }> }
}

/** The keys of a route that hold no code and no schema. */
export interface RouteOptions extends LimitOptions {
  /** The status of a success, unless `ctx.status` sets another. Default 200, or 204 with no value. */
  status?: number
  /** Overrides the option of this name. */
  forwardErrors?: boolean | undefined
  /** Gives the route only what its caller sent and its `body` declares, and refuses a form. Default: the mount's. */
  strict?: boolean | undefined
  /** For the app's own use, as in `routeOptions` and `middleware`. */
  meta?: Readonly<Record<string, unknown>>
}

/** What a caller sends to a route and gets back. It exists only as a type. */
export interface Contract {
  key: string
  kind: 'value' | 'stream'
  params: unknown
  query: unknown
  headers: unknown
  body: unknown
  /** The value, or each item. */
  result: unknown
  /** The value of a route that has both kinds, whose `result` is each item. */
  value?: unknown
  /** The `errors`, as they were declared. */
  errors?: unknown
}

/** A declared route, as far as the core knows it. */
export interface Route<C extends Contract = Contract, Locals = unknown> extends Readonly<RouteOptions> {
  readonly method: Method
  readonly path: string
  readonly params?: Schema
  readonly query?: Schema
  readonly headers?: Schema
  readonly body?: Schema
  readonly response?: Schema
  readonly item?: Schema
  readonly formats?: readonly (string | Format)[]
  /** For the type checker only. */
  readonly '~contract'?: C
  /** For the type checker only. */
  readonly '~locals'?: (locals: Locals) => void
}

/** A route of any contract, whatever `locals` it needs. */
export type AnyRoute = Route<Contract, never>

/** A definition as the core sees it, with its inferred types forgotten. */
export interface LooseDefinition extends AnyRoute {
  readonly streamWhen?: (ctx: Context) => unknown
  readonly errors?: unknown
  readonly before?: (ctx: Context) => unknown
  readonly check?: (ctx: Context) => unknown
  readonly handler?: (ctx: Context) => unknown
  readonly stream?: (ctx: Context) => unknown
  readonly catch?: (error: unknown, ctx: Context) => unknown
  readonly finally?: (end: End, ctx: Context) => unknown
}
