import type { Batch, Checkpoint, StreamEvent } from '../source/items.js'
import type { End } from './end.js'
import type { Produced, Written } from './infer.js'
import type { Complaint } from './misfit.js'
import type { Awaitable, RouteOptions, StreamSource } from './types.js'

/** The keys of a declaration, with the types that tie them to one another. */

export type Nothing = undefined | void
export type Or<S, Present, Absent> = [S] extends [undefined] ? Absent : Present

export interface AddressKeys<M, Path> {
  method: M
  /** Plain segments, `:name`, `:name.csv`, and at the end `*name`, which takes the rest. */
  path: Path
}

export interface CommonKeys<P, Q, H, B, S, R, E, Ctx> extends RouteOptions {
  params?: P
  query?: Q
  /** Names match in any letter case. */
  headers?: H
  body?: B
  /** The schema of a `handler`'s value. The value is checked, and only what this declares is written. */
  response?: R
  /** The schema of each item of a `stream`. Items are checked, and only what this declares is written. */
  item?: S
  /** The errors that a client may branch on, by code. One that is not as declared here becomes a 500. */
  errors?: E
  /** Rules that span fields. It runs inside the gate, so it must be synchronous; throw to refuse. */
  check?: (ctx: Ctx) => undefined | void
  /** Awaited checks, such as of a permission. It runs for HEAD and each reconnect too. Throw to refuse. */
  before?: (ctx: Ctx) => Awaitable<Nothing>
  /** Runs once for each request that passed the gate, after the source has been closed. */
  finally?: (end: End, ctx: Ctx) => unknown
}

/**
 * If a function returns `Actual` where it should return `Wanted`, it must also be this: a sentence that says why,
 * which no function is. The middle branch is never taken; `Actual` is inferred from it.
 */
export type Explained<Wanted, Actual, Name extends string, S> = [Actual] extends [Wanted]
  ? unknown
  : [Actual] extends [never]
    ? (ctx: never) => Actual
    : Name extends 'response'
      ? Complaint<Name, Exclude<Awaited<Actual>, Nothing>, Produced<S>>
      : [Awaited<Actual>] extends [(Iterable<infer Y> | AsyncIterable<infer Y>) & object]
        ? Complaint<Name, ItemOf<Y>, Produced<S>>
        : 'stream() must give an iterable or a stream of its items'

export interface ValueKeys<Ctx, Handler, ValueFallback> {
  /** Gives one value, which is sent as JSON. `undefined` gives no body. */
  handler: Handler
  /** Sees what `handler` raised. Return a value to send instead, or nothing to let the error stand. */
  catch?: (error: unknown, ctx: Ctx) => Awaitable<ValueFallback | Nothing>
  stream?: undefined
  item?: undefined
  formats?: undefined
  streamWhen?: undefined
}

export interface StreamKeys<Ctx, Stream, Fallback> {
  /** Gives the source of the items. Until the first of them, whatever it throws is still an HTTP status. */
  stream: Stream
  /** Sees what `stream` raised. Return a source to go on with, or nothing to let the error stand. */
  catch?: (error: unknown, ctx: Ctx) => Awaitable<StreamSource<Fallback> | Nothing>
  handler?: undefined
  response?: undefined
  streamWhen?: undefined
}

export interface BothKeys<Ctx, Handler, Stream, ValueFallback, Fallback, When> {
  /** Picks `stream` or else `handler`, for each request. It must be synchronous. */
  streamWhen: (ctx: Ctx) => When
  handler: Handler
  stream: Stream
  /** Sees what either raised. Return what that one would have, or nothing to let the error stand. */
  catch?: (error: unknown, ctx: Ctx) => Awaitable<StreamSource<Fallback> | ValueFallback | Nothing>
}

/** Stands for the value of a route that has no `handler`. */
export interface NoValue {
  readonly '~stream': true
}

export type IsStream<Value> = [keyof Value, keyof NoValue] extends [keyof NoValue, keyof Value] ? true : false

export type ItemOf<Y> =
  Y extends Batch<infer Member>
    ? ItemOf<Member>
    : Y extends StreamEvent<infer Item>
      ? Item
      : Y extends Checkpoint
        ? never
        : Awaited<Y>

export type ValueOf<R, Value, Fallback> = Or<
  R,
  Written<R> | Extract<Value, Nothing>,
  Value | Exclude<Fallback, Nothing>
>
