import type { End } from './end.js'
import type { ResumeOptions } from './resumable.js'
import type { ReservedCode } from '../errors/catalog.js'
import type { RouteContext } from './context.js'
import type { DeclaredError } from './errors.js'
import type { Complaint } from './misfit.js'
import type { SheetOptions } from '../sheet/sheet.js'
import type { Batch, Checkpoint, StreamEvent } from '../source/items.js'
import type { AttachOptions } from './attach.js'
import { declare } from './compile.js'
import type { KeepLiterals, PathParams, Produced, Received, Schema, Sent, Written } from './infer.js'
import type {
  AnyRoute,
  Awaitable,
  LooseDefinition,
  Method,
  Route,
  RouteOptions,
  StreamSource,
  Yielded,
} from './types.js'

type Nothing = undefined | void
type Or<S, Present, Absent> = [S] extends [undefined] ? Absent : Present

type ContextOf<Path extends string, P, Q, H, B, Locals, E> = RouteContext<
  Or<P, Received<P>, PathParams<Path>>,
  Or<Q, Received<Q>, Record<never, never>>,
  Or<H, Received<H>, Record<never, never>>,
  Or<B, Received<B>, undefined>,
  Locals,
  E
>

interface CommonKeys<M, Path, P, Q, H, B, S, R, E, Ctx> extends RouteOptions {
  method: M
  /** Plain segments, `:name`, `:name.csv`, and at the end `*name`, which takes the rest. */
  path: Path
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
  /** Awaited checks, such as of a permission. It runs for HEAD and each resume too. Throw to refuse. */
  before?: (ctx: Ctx) => Awaitable<Nothing>
  /** Whose spreadsheet a CSV upload or export is. A function runs after `before`, and must be synchronous. */
  sheet?: SheetOptions | ((ctx: Ctx) => SheetOptions | undefined)
  /** Runs once for each request that passed the gate, after the source has been closed. */
  finally?: (end: End, ctx: Ctx) => unknown
}

/**
 * If a function returns `Actual` where it should return `Wanted`, it must also be this: a sentence that says why,
 * which no function is. The middle branch is never taken; `Actual` is inferred from it.
 */
type Explained<Wanted, Actual, Name extends string, S> = [Actual] extends [Wanted]
  ? unknown
  : [Actual] extends [never]
    ? (ctx: never) => Actual
    : Name extends 'response'
      ? Complaint<Name, Exclude<Awaited<Actual>, Nothing>, Produced<S>>
      : [Awaited<Actual>] extends [(Iterable<infer Y> | AsyncIterable<infer Y>) & object]
        ? Complaint<Name, ItemOf<Y>, Produced<S>>
        : 'stream() must give an iterable or a stream of its items'

interface ValueKeys<Ctx, Handler, ValueFallback> {
  /** Gives one value, which is sent as JSON. `undefined` gives no body. */
  handler: Handler
  /** Sees what `handler` raised. Return a value to send instead, or nothing to let the error stand. */
  catch?: (error: unknown, ctx: Ctx) => Awaitable<ValueFallback | Nothing>
  stream?: undefined
  item?: undefined
  formats?: undefined
  resumable?: undefined
  streamWhen?: undefined
  attach?: undefined
}

interface StreamKeys<Ctx, Stream, Fallback> {
  /** Gives the source of the items. Until the first of them, whatever it throws is still an HTTP status. */
  stream: Stream
  /** Sees what `stream` raised. Return a source to go on with, or nothing to let the error stand. */
  catch?: (error: unknown, ctx: Ctx) => Awaitable<StreamSource<Fallback> | Nothing>
  /** Lets an SSE client reconnect and go on, on any instance, without a second run of `stream`. */
  resumable?: boolean | ResumeOptions<Ctx>
  handler?: undefined
  response?: undefined
  streamWhen?: undefined
  attach?: undefined
}

interface BothKeys<Ctx, Handler, Stream, ValueFallback, Fallback, When> {
  /** Picks `stream` or else `handler`, for each request. It must be synchronous. */
  streamWhen: (ctx: Ctx) => When
  handler: Handler
  stream: Stream
  /** Sees what either raised. Return what that one would have, or nothing to let the error stand. */
  catch?: (error: unknown, ctx: Ctx) => Awaitable<StreamSource<Fallback> | ValueFallback | Nothing>
  resumable?: boolean | ResumeOptions<Ctx>
  attach?: undefined
}

interface AttachKeys<Ctx, To extends AnyRoute> {
  /** Follows the stream that another route has named, on a GET, or stops it, on a DELETE. */
  attach: AttachOptions<Ctx, To>
  handler?: undefined
  stream?: undefined
}

/** The keys of each kind of route: one value, a stream, either of the two, or another route's stream. */
type KindKeys<Ctx, Handler, Stream, ValueFallback, Fallback, When, To extends AnyRoute> =
  | ValueKeys<Ctx, Handler, ValueFallback>
  | StreamKeys<Ctx, Stream, Fallback>
  | BothKeys<Ctx, Handler, Stream, ValueFallback, Fallback, When>
  | AttachKeys<Ctx, To>

/** Stands for the value of a route that has no `handler`. */
interface NoValue {
  readonly '~stream': true
}

type IsStream<Value> = [keyof Value, keyof NoValue] extends [keyof NoValue, keyof Value] ? true : false

type ItemOf<Y> =
  Y extends Batch<infer Member>
    ? ItemOf<Member>
    : Y extends StreamEvent<infer Item>
      ? Item
      : Y extends Checkpoint
        ? never
        : Awaited<Y>

type KindOf<M, Value, When, To> = [To] extends [never]
  ? [When] extends [never]
    ? IsStream<Value> extends true
      ? 'stream'
      : 'value'
    : 'stream' | 'value'
  : M extends 'GET'
    ? 'stream'
    : 'value'

type ValueOf<R, Value, Fallback> = Or<R, Written<R> | Extract<Value, Nothing>, Value | Exclude<Fallback, Nothing>>

type AttachedItem<M, To extends AnyRoute> = M extends 'GET' ? NonNullable<To['~contract']>['result'] : undefined

/** Declares a route. TypeScript infers every type parameter; none is ever written by hand. */
export interface RouteFactory<Locals> {
  <
    M extends Method,
    Path extends `/${string}`,
    const P extends Schema | undefined = undefined,
    const Q extends Schema | undefined = undefined,
    const H extends Schema | undefined = undefined,
    const B extends Schema | undefined = undefined,
    const S extends Schema | undefined = undefined,
    const R extends Schema | undefined = undefined,
    Value extends (Produced<R> & KeepLiterals<R>) | Nothing | NoValue = NoValue,
    Item extends Yielded<Produced<S> & KeepLiterals<S>> = never,
    Fallback extends Yielded<Produced<S> & KeepLiterals<S>> | Nothing = never,
    ValueFallback extends (Produced<R> & KeepLiterals<R>) | Nothing = never,
    When extends boolean | null | undefined = never,
    To extends AnyRoute = never,
    const E extends Readonly<Record<string, DeclaredError>> & {
      [Own in ReservedCode]?: "a code of headgate's own, which cannot be declared"
    } = {},
    ActualValue = never,
    ActualSource = never,
  >(
    definition: CommonKeys<M, Path, P, Q, H, B, S, R, E, ContextOf<Path, P, Q, H, B, Locals, E>> &
      KindKeys<
        ContextOf<Path, P, Q, H, B, Locals, E>,
        Explained<Awaitable<Value>, ActualValue, 'response', R> &
          ((ctx: ContextOf<Path, P, Q, H, B, Locals, E>) => Awaitable<Value>),
        Explained<Awaitable<StreamSource<Item>>, ActualSource, 'item', S> &
          ((ctx: ContextOf<Path, P, Q, H, B, Locals, E>) => Awaitable<StreamSource<Item>>),
        ValueFallback,
        Fallback,
        When,
        To
      >,
  ): Route<
    {
      key: `${M} ${Path}`
      kind: KindOf<M, Value, When, To>
      params: Or<P, Sent<P>, PathParams<Path>>
      query: Or<Q, Sent<Q>, undefined>
      headers: Or<H, Sent<H>, undefined>
      body: Or<B, Sent<B>, undefined>
      result: [To] extends [never]
        ? KindOf<M, Value, When, To> extends 'value'
          ? ValueOf<R, Value, ValueFallback>
          : Or<S, Written<S>, Exclude<ItemOf<Item | Fallback>, Nothing>>
        : AttachedItem<M, To>
      errors: [To] extends [never] ? E : E & NonNullable<To['~contract']>['errors']
      value: [When] extends [never] ? never : ValueOf<R, Value, ValueFallback>
    },
    Locals
  >
}

const declareRoute = (definition: LooseDefinition) => declare(definition)

/**
 * Declares a route once, for Fastify and Express. A faulty definition throws here, at start-up.
 *
 * @example
 * export const orders = route({
 *   method: 'GET',
 *   path: '/customers/:id/orders',
 *   params: Type.Object({ id: Type.Integer({ minimum: 1 }) }),
 *   item: Order,
 *   async *stream({ params, signal }) {
 *     yield* db.orders(params.id, signal)
 *   },
 * })
 */
export const route = Object.assign(declareRoute, { with: () => declareRoute }) as unknown as RouteFactory<unknown> & {
  /** Gives a `route` whose `ctx.locals` has this type. Mounting its routes then needs a matching `locals` option. */
  with<Locals>(): RouteFactory<Locals>
}
