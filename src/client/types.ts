import type { AnyRoute } from '../assembly/types.js'
import type { IsPlainArray, IsTooDeep, Lenient, Written } from '../core/route/infer.js'
import type { Contract } from '../core/route/types.js'

type ContractOf<Route extends AnyRoute> = NonNullable<Route['~contract']>

/** A route with `streamWhen` is of both kinds. */
type OfKind<C extends Contract, Kind> = C extends unknown ? (Kind extends C['kind'] ? C : never) : never

/** The contracts of one kind of route, by their keys. */
export type Contracts<Routes extends readonly AnyRoute[], Kind extends Contract['kind']> = {
  [C in OfKind<ContractOf<Routes[number]>, Kind> as C['key']]: C
}

/** A place of the input. It may be left out if nothing in it is required, and cannot be given if there is none. */
type Place<Name extends string, T> = undefined extends T
  ? { [K in Name]?: T }
  : {} extends T
    ? { [K in Name]?: T }
    : { [K in Name]: T }

/** A route may declare some headers. The app's own hooks may want others. */
type WithOthers<Declared> = Declared extends undefined
  ? Record<string, string> | undefined
  : Declared & Record<string, unknown>

export type Input<C> = C extends Contract
  ? Place<'params', C['params']> &
      Place<'query', Lenient<C['query']>> &
      Place<'headers', WithOthers<C['headers']>> &
      (undefined extends C['body'] ? { body?: C['body'] } : { body: C['body'] }) & { signal?: AbortSignal | undefined }
  : never

export type Arguments<C, More = unknown> = {} extends Input<C> ? [input?: Input<C> & More] : [input: Input<C> & More]

export type Result<C> = C extends Contract ? OnWire<C['result']> : never

/** What `call` gives. */
export type Value<C> = C extends Contract ? OnWire<'stream' extends C['kind'] ? C['value'] : C['result']> : never

/** The `errors` of each route, by its key. */
export type Errors<Routes extends readonly AnyRoute[]> = {
  [C in ContractOf<Routes[number]> as C['key']]: C['errors']
}

export type DataOf<Declared> = Declared extends { data: infer Data extends object } ? OnWire<Written<Data>> : undefined

/** A value after it has been through JSON. */
export type OnWire<T, Depth extends 0[] = []> = T extends { toJSON(): infer Json }
  ? Json
  : T extends string | number | boolean | null | undefined
    ? T
    : T extends void
      ? undefined
      : T extends readonly unknown[]
        ? IsPlainArray<T> extends true
          ? OnWire<T[number]>[]
          : IsTooDeep<Depth> extends true
            ? T
            : { -readonly [K in keyof T]: OnWire<T[K], [...Depth, 0]> }
        : T extends object
          ? { -readonly [K in keyof T as [T[K]] extends [Method] ? (0 extends 1 & T[K] ? K : never) : K]: OnWire<T[K]> }
          : T

type Method = (...args: never) => unknown

/** An input with its types forgotten. */
export interface LooseInput {
  params?: Record<string, unknown>
  query?: Record<string, unknown>
  headers?: Record<string, unknown>
  body?: unknown
  signal?: AbortSignal
}
