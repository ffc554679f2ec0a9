import type { RouteContext } from '../core/route/context.js'
import type { DeclaredError } from '../core/route/errors.js'
import type { KeepLiterals, PathParams, Produced, Received, Schema, Sent, Written } from '../core/route/infer.js'
import type {
  AddressKeys,
  BothKeys,
  CommonKeys,
  Explained,
  IsStream,
  ItemOf,
  Nothing,
  NoValue,
  Or,
  StreamKeys,
  ValueKeys,
  ValueOf,
} from '../core/route/keys.js'
import type { Awaitable, Method, StreamSource, Yielded } from '../core/route/types.js'
import type { AttachOptions } from '../resume/attach-options.js'
import type { ResumeOptions } from '../resume/options.js'
import type { SheetOptions } from '../tables/sheet/sheet.js'
import type { ReservedCode } from './codes.js'
import { declare, type Definition } from './declare.js'
import type { AnyRoute, FeatureOptions, ReceivedBody, Route, SentBody } from './types.js'

/** What differs between `route()` and the `handle()` of each framework. */
interface Way {
  locals: unknown
  request: unknown
  /** `undefined` for `route()`. */
  handler: unknown
}

/** The parameters where no schema declares them. */
type PlainParams<Path extends string, W extends Way> = W['request'] extends { params: infer Own }
  ? Own
  : PathParams<Path>

type ContextOf<Path extends string, P, Q, H, B, W extends Way, E> = RouteContext<
  Or<P, Received<P>, PlainParams<Path, W>>,
  Or<Q, Received<Q>, Record<never, never>>,
  Or<H, Received<H>, Record<never, never>>,
  Or<B, ReceivedBody<B>, undefined>,
  W['locals'],
  E,
  W['request']
>

interface FeatureKeys<Ctx> extends FeatureOptions {
  /** Whose spreadsheet an upload or export is, as CSV or as a workbook. A function runs after `before`, and must be synchronous. */
  sheet?: SheetOptions | ((ctx: Ctx) => SheetOptions | undefined)
}

interface ResumableKeys<Ctx> {
  /** Lets an SSE client reconnect and go on, on any instance, without a second run of `stream`. */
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
  | (ValueKeys<Ctx, Handler, ValueFallback> & { resumable?: undefined; attach?: undefined })
  | (StreamKeys<Ctx, Stream, Fallback> & ResumableKeys<Ctx>)
  | (BothKeys<Ctx, Handler, Stream, ValueFallback, Fallback, When> & ResumableKeys<Ctx>)
  | AttachKeys<Ctx, To>

type KindOf<M, Value, When, To> = [To] extends [never]
  ? [When] extends [never]
    ? IsStream<Value> extends true
      ? 'stream'
      : 'value'
    : 'stream' | 'value'
  : M extends 'GET'
    ? 'stream'
    : 'value'

type AttachedItem<M, To extends AnyRoute> = M extends 'GET' ? NonNullable<To['~contract']>['result'] : undefined

/** Takes the keys of a route. TypeScript infers every type parameter; none is ever written by hand. */
export interface Declarer<W extends Way> {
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
    definition: Or<W['handler'], { method?: never; path?: never }, AddressKeys<M, Path>> &
      CommonKeys<P, Q, H, B, S, R, E, ContextOf<Path, P, Q, H, B, W, E>> &
      FeatureKeys<ContextOf<Path, P, Q, H, B, W, E>> &
      KindKeys<
        ContextOf<Path, P, Q, H, B, W, E>,
        Explained<Awaitable<Value>, ActualValue, 'response', R> &
          ((ctx: ContextOf<Path, P, Q, H, B, W, E>) => Awaitable<Value>),
        Explained<Awaitable<StreamSource<Item>>, ActualSource, 'item', S> &
          ((ctx: ContextOf<Path, P, Q, H, B, W, E>) => Awaitable<StreamSource<Item>>),
        ValueFallback,
        Fallback,
        When,
        To
      >,
  ): Or<
    W['handler'],
    W['handler'],
    Route<
      {
        key: `${M} ${Path}`
        kind: KindOf<M, Value, When, To>
        params: Or<P, Sent<P>, PathParams<Path>>
        query: Or<Q, Sent<Q>, undefined>
        headers: Or<H, Sent<H>, undefined>
        body: Or<B, SentBody<B>, undefined>
        result: [To] extends [never]
          ? KindOf<M, Value, When, To> extends 'value'
            ? ValueOf<R, Value, ValueFallback>
            : Or<S, Written<S>, Exclude<ItemOf<Item | Fallback>, Nothing>>
          : AttachedItem<M, To>
        errors: [To] extends [never] ? E : E & NonNullable<To['~contract']>['errors']
        value: [When] extends [never] ? never : ValueOf<R, Value, ValueFallback>
      },
      W['locals']
    >
  >
}

/** Declares a route. */
export interface RouteFactory<Locals> extends Declarer<{ locals: Locals; request: unknown; handler: undefined }> {}

const declareRoute = (definition: Definition) => declare(definition)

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
