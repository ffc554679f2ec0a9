/**
 * Words a type error. Left to itself, TypeScript explains one wrong field of a `yield` in thirteen lines, through the
 * generator and its promises, and names the field in the last. None of this is worked out for code that is right.
 */

/** A sentence for each place where `Given` is not `Wanted`, or a general one if no single place is at fault. */
export type Complaint<Name extends string, Given, Wanted> = [Misfit<Given, Wanted, Name>] extends [never]
  ? `${Name} does not match its schema`
  : Misfit<Given, Wanted, Name>

type Misfit<Given, Wanted, Path extends string> = Given extends Wanted
  ? never
  : Path extends `${string}.${string}.${string}.${string}.${string}` | `${string}[][][]`
    ? `${Path} does not match its schema`
    : [Kind<Given>] extends [Kind<Wanted>]
      ? Given extends readonly unknown[]
        ? Misfit<Given[number], Extract<Wanted, readonly unknown[]>[number], `${Path}[]`>
        : Given extends string | number | boolean
          ? `${Path} cannot be ${string extends Given ? 'any string' : number extends Given ? 'any number' : `'${Given}'`}`
          : MisfitKeys<Given, Exclude<Extract<Wanted, object>, Date | Uint8Array | readonly unknown[]>, Path>
      : [Path, Kind<Given>] extends ['item', 'an array']
        ? 'item cannot be an array; use yield*, or batch()'
        : `${Path} cannot be ${Kind<Given>}`

type MisfitKeys<Given, Wanted, Path extends string> = {
  [Key in keyof Wanted & string]: Key extends keyof Given
    ? Misfit<Given[Key], Wanted[Key], `${Path}.${Key}`>
    : undefined extends Wanted[Key]
      ? never
      : `${Path}.${Key} is missing`
}[keyof Wanted & string]

type Kind<T> = T extends null | undefined
  ? `${T}`
  : T extends string
    ? 'a string'
    : T extends number | bigint
      ? 'a number'
      : T extends boolean
        ? 'a boolean'
        : T extends readonly unknown[]
          ? 'an array'
          : T extends Date | Uint8Array
            ? T extends Date
              ? 'a Date'
              : 'bytes'
            : 'an object'
