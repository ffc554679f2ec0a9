// An app may have either TypeBox, or neither. A missing one reads as `any`, so a schema is first told by its structure,
// and only then shown to its own package. The directives are doc comments because only those reach the declarations.

/** @ts-ignore An optional peer. */
import type * as Esm from '@sinclair/typebox'
/** @ts-ignore An optional peer. It has a second set of types for CommonJS, with symbols of its own. */
import type * as Cjs from '@sinclair/typebox' with { 'resolution-mode': 'require' }
/** @ts-ignore An optional peer. */
import type * as One from 'typebox'

/** A schema of `@sinclair/typebox` 0.34. */
interface Sinclair {
  static: unknown
  params: unknown[]
}

/** A schema of `typebox` 1, whose own `TSchema` is any object. Its modifiers may also wrap plain JSON Schema. */
type Marked =
  { '~kind': string } | { '~unsafe': unknown } | { '~codec': unknown } | { '~refine': unknown } | { '~optional': true }

export type TypeBox = Sinclair | Marked

export type Encoded<S> = S extends Sinclair ? SinclairEncoded<S> : OneStatic<S, 'encoded'>
export type Decoded<S> = S extends Sinclair ? SinclairDecoded<S> : OneStatic<S, 'decoded'>

/**
 * To learn the variance of a direct `StaticDecode<S>`, the compiler explores all of its branches, which costs a million
 * instantiations even in an app that never uses it. Behind `infer` and a stated variance, it waits for a real schema.
 */
type OneStatic<S, Side extends 'encoded' | 'decoded'> = [S, Sides<S>] extends [Marked, Record<Side, infer T>]
  ? T
  : never

interface Sides<in out S> {
  encoded: S extends One.TSchema ? One.StaticEncode<S> : never
  decoded: S extends One.TSchema ? One.StaticDecode<S> : never
}

type SinclairEncoded<S> = S extends Esm.TSchema
  ? Exact<S, Esm.StaticEncode<S>>
  : S extends Cjs.TSchema
    ? Exact<S, Cjs.StaticEncode<S>>
    : never
type SinclairDecoded<S> = S extends Esm.TSchema
  ? Exact<S, Esm.StaticDecode<S>>
  : S extends Cjs.TSchema
    ? Exact<S, Cjs.StaticDecode<S>>
    : never

/** Both lose the references of a `Type.Module`. Its plain static type keeps them, and is right unless it has a Transform. */
type Exact<S, T> = S extends { $defs: unknown; static: infer Plain } ? ([Plain] extends [T] ? Plain : T) : T

/** `Type.Optional(body)` */
export type Absent<S> = S extends (S extends Sinclair ? SinclairOptional : { '~optional': true }) ? undefined : never

type SinclairOptional = Record<typeof Esm.OptionalKind, 'Optional'> | Record<typeof Cjs.OptionalKind, 'Optional'>
