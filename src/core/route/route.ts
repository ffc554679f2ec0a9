import type { End } from '../end/ending.js'
import type { Context } from '../run/context.js'
import type { StreamEvent } from '../run/items.js'
import { declare } from './compile.js'
import type { PathParams, Produced, Received, Schema, Sent, Written } from './infer.js'
import type { LooseDefinition, Method, Route, RouteOptions, StreamSource, Yielded } from './types.js'

type Given = Schema | undefined
type Awaitable<T> = T | PromiseLike<T>
type Or<S, Present, Absent> = [S] extends [undefined] ? Absent : Present

type ContextOf<Path extends string, P, Q, H, B, Locals> = Context<
  Or<P, Received<P>, PathParams<Path>>,
  Or<Q, Received<Q>, Record<never, never>>,
  Or<H, Received<H>, Record<never, never>>,
  Or<B, Received<B>, undefined>,
  Locals
>

interface Common<Ctx> extends RouteOptions {
  /** Rules that span fields. It runs inside the gate, so it must be synchronous; throw to refuse. */
  check?: (ctx: Ctx) => undefined | void
  /** Runs once for each request that passed the gate, after the source has been closed. */
  finally?: (end: End, ctx: Ctx) => unknown
}

interface Input<M, Path, P, Q, H, B> {
  method: M
  /** Plain segments and `:name` segments. */
  path: Path
  params?: P
  query?: Q
  /** Names match in any letter case. */
  headers?: H
  body?: B
}

interface ValueKeys<Ctx, S, Value, Fallback> {
  /** The schema of the value. The value is checked, and only what this declares is written. */
  response?: S
  /** Gives one value, which is sent as JSON. `undefined` gives 204. */
  handler: (ctx: Ctx) => Awaitable<Value>
  /** Sees what `handler` raised. Return a value to send instead, or nothing to let the error stand. */
  catch?: (error: unknown, ctx: Ctx) => Awaitable<Fallback | undefined | void>
  stream?: never
  item?: never
  formats?: never
}

interface StreamKeys<Ctx, S, Item, Fallback> {
  /** The schema of each item. Items are checked, and only what this declares is written. */
  item?: S
  /** Gives the source of the items. Until the first of them, whatever it throws is still an HTTP status. */
  stream: (ctx: Ctx) => Awaitable<StreamSource<Item>>
  /** Sees what `stream` raised. Return a source to go on with, or nothing to let the error stand. */
  catch?: (error: unknown, ctx: Ctx) => Awaitable<StreamSource<Fallback> | undefined | void>
  handler?: never
  response?: never
}

type ItemOf<Y> = Y extends StreamEvent<infer Item> ? Item : Y

/** Declares a route. TypeScript infers a type parameter from each key; none is ever written by hand. */
export interface RouteFactory<Locals> {
  <
    M extends Method,
    Path extends `/${string}`,
    const P extends Given = undefined,
    const Q extends Given = undefined,
    const H extends Given = undefined,
    const B extends Given = undefined,
    const S extends Given = undefined,
    Value extends Produced<S> = never,
    Item extends Yielded<Produced<S>> = never,
    Fallback extends Yielded<Produced<S>> | undefined | void = never,
  >(
    definition: Input<M, Path, P, Q, H, B> &
      Common<ContextOf<Path, P, Q, H, B, Locals>> &
      (
        | ValueKeys<ContextOf<Path, P, Q, H, B, Locals>, S, Value, Fallback>
        | StreamKeys<ContextOf<Path, P, Q, H, B, Locals>, S, Item, Fallback>
      ),
  ): Route<
    {
      key: `${M} ${Path}`
      kind: [Value] extends [never] ? 'stream' : 'value'
      params: Or<P, Sent<P>, PathParams<Path>>
      query: Or<Q, Sent<Q>, undefined>
      headers: Or<H, Sent<H>, undefined>
      body: Or<B, Sent<B>, undefined>
      result: Or<S, Written<S>, Value | ItemOf<Item | Exclude<Fallback, undefined | void>>>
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
