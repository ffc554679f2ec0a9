import type { StandardSchema } from '../schema/standard.js'
import type { Absent, Decoded, Encoded, TypeBox } from '../schema/typebox-types.js'

/** A TypeBox schema, plain JSON Schema, or a Standard Schema such as Zod's. */
export type Schema = object

/** What the route's code is given for an input schema. */
export type Received<S> = S extends TypeBox
  ? Decoded<S> | Absent<S>
  : S extends StandardSchema<unknown, infer Output>
    ? Output
    : FromJsonSchema<S, 'default'>

/** What a caller sends for an input schema. */
export type Sent<S> = S extends TypeBox
  ? Encoded<S> | Absent<S>
  : S extends StandardSchema<infer Input, unknown>
    ? Input
    : FromJsonSchema<S>

/** What the route's code may produce for a `response` or `item` schema. */
export type Produced<S> = S extends undefined
  ? unknown
  : FromDriver<
      S extends TypeBox ? Decoded<S> : S extends StandardSchema<infer Input, unknown> ? Input : FromJsonSchema<S>
    >

/**
 * TypeScript types `{ status: 'paid' }` in a function before it has inferred the schema beside it, and would widen it
 * to `string`. Until `S` is known this offers a literal at every depth, which prevents that; then it allows anything.
 */
export type KeepLiterals<S> = [S] extends [never] ? Literals : {} | null | undefined

type Literals = '' | 0 | true | readonly [Literals?, ...Literals[]] | { readonly [key: string]: Literals }

/** What is written for a `response` or `item` schema. */
export type Written<S> = AsText<
  S extends TypeBox ? Encoded<S> : S extends StandardSchema<unknown, infer Output> ? Output : FromJsonSchema<S>
>

/**
 * TypeScript maps the members of an array at once, and so never finishes with a type that holds an array of itself, as
 * JSON does. It does put off an `Item[]` until that is looked into. So a type that recurses takes a plain array apart.
 */
export type IsPlainArray<T extends readonly unknown[]> = T[number][] extends T ? true : false

/** A tuple cannot be put off, so `Depth` counts those that stand directly in one another. The sixth is left as it is. */
export type IsTooDeep<Depth extends 0[]> = Depth['length'] extends 5 ? true : false

type AsText<T, Depth extends 0[] = []> = T extends bigint | Uint8Array
  ? string
  : T extends { toJSON(): unknown } | ((...args: never) => unknown)
    ? T
    : T extends readonly unknown[]
      ? IsPlainArray<T> extends true
        ? AsText<T[number]>[]
        : IsTooDeep<Depth> extends true
          ? T
          : { [K in keyof T]: AsText<T[K], [...Depth, 0]> }
      : T extends object
        ? { [K in keyof T]: AsText<T[K]> }
        : T

/** An optional key that holds `undefined` is left out, so `exactOptionalPropertyTypes` need not forbid it. */
export type Lenient<T> = { [K in keyof T]: T[K] | Omitted<T, K> }
type Omitted<T, K extends keyof T> = T extends readonly unknown[]
  ? never
  : string extends K
    ? never
    : {} extends Pick<T, K>
      ? undefined
      : never

/** What a driver may give in place of a string or a number. Types cannot see a `format`, so any string takes them all. */
type FromDriver<T, Depth extends 0[] = []> = T extends string
  ? string extends T
    ? string | Date | bigint | Uint8Array
    : T
  : T extends number
    ? number extends T
      ? number | bigint
      : T
    : T extends Date | Uint8Array | ((...args: never) => unknown)
      ? T
      : T extends readonly unknown[]
        ? IsPlainArray<T> extends true
          ? readonly FromDriver<T[number]>[]
          : IsTooDeep<Depth> extends true
            ? T
            : { readonly [K in keyof T]: FromDriver<T[K], [...Depth, 0]> }
        : T extends object
          ? { readonly [K in keyof T]: FromDriver<T[K]> | Omitted<T, K> }
          : T

/** The `:name`s and the `*name` of a path, for a route with no `params` schema. */
export type PathParams<Path extends string> = {
  [Name in ParamNames<Path> | (Path extends `${string}/*${infer Rest}` ? Rest : never)]: string
}

type ParamNames<Path extends string> = Path extends `${string}/:${infer Rest}`
  ? Rest extends `${infer Name}/${infer Tail}`
    ? Before<Before<Name, '.'>, '-'> | ParamNames<`/${Tail}`>
    : Before<Before<Rest, '.'>, '-'>
  : never

type Before<Text, Sign extends string> = Text extends `${infer Head}${Sign}${string}` ? Head : Text

/** The type of a JSON Schema written in place or `as const`. A property that has the key `Filled` is always there. */
type FromJsonSchema<S, Filled extends string = never> = S extends { const: infer Value }
  ? Value
  : S extends { enum: readonly (infer Value)[] }
    ? Value
    : S extends { anyOf: readonly (infer Branch)[] } | { oneOf: readonly (infer Branch)[] }
      ? FromJsonSchema<Branch, Filled>
      : S extends { type: readonly (infer Name)[] | (infer Name extends string) }
        ? FromTypeName<Name, S, Filled> | (S extends { nullable: true } ? null : never)
        : unknown

type FromTypeName<Name, S, Filled extends string> = Name extends keyof Scalars
  ? Scalars[Name]
  : Name extends 'array'
    ? (S extends { items: infer Item } ? FromJsonSchema<Item, Filled> : unknown)[]
    : Name extends 'object'
      ? S extends { properties: infer Properties }
        ? FromProperties<Properties, RequiredKeys<S, Properties, Filled>, Filled>
        : Record<string, unknown>
      : unknown

interface Scalars {
  string: string
  integer: number
  number: number
  boolean: boolean
  null: null
}

type RequiredKeys<S, Properties, Filled extends string> =
  | (S extends { required: readonly (infer Key)[] } ? Key : never)
  | { [K in keyof Properties]: [Filled & keyof Properties[K]] extends [never] ? never : K }[keyof Properties]

type FromProperties<Properties, Required, Filled extends string> = Flat<
  { -readonly [K in keyof Properties as K & Required]: FromJsonSchema<Properties[K], Filled> } & {
    -readonly [K in keyof Properties as Exclude<K, Required>]?: FromJsonSchema<Properties[K], Filled>
  }
>

/** Shows an intersection as one object in hovers and errors. */
type Flat<T> = T extends infer Whole ? { [K in keyof Whole]: Whole[K] } : never
