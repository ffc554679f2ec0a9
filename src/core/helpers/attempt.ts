import { isAbort } from '../errors/abort.js'
import { settle } from './settle.js'

export type Attempted<Value, Failure = unknown> = { ok: true; value: Value } | { ok: false; error: Failure }

type ErrorClass = abstract new (...args: never) => unknown
type Caught<Classes extends ErrorClass[]> = Classes extends []
  ? unknown
  : Classes[number] extends abstract new (...args: never) => infer Instance
    ? Instance
    : never

/** An untyped result, as of `JSON.parse`, is taken to be synchronous. */
type AttemptOf<Result, Failure> = 0 extends 1 & Result
  ? Attempted<Result, Failure>
  : [Extract<Result, PromiseLike<unknown>>] extends [never]
    ? Attempted<Result, Failure>
    : [Result] extends [PromiseLike<unknown>]
      ? Promise<Attempted<Awaited<Result>, Failure>>
      : Attempted<Awaited<Result>, Failure> | Promise<Attempted<Awaited<Result>, Failure>>

/**
 * Runs `fn` and gives its value or its error as data: at once for a synchronous `fn`, and in a promise otherwise. An
 * error of a class that is not listed is rethrown. With none listed, only an abort is.
 *
 * @example
 * const result = await attempt(() => charge(card), CardDeclined)
 * if (!result.ok) return askForAnotherCard(result.error)
 */
export function attempt<Result, Classes extends ErrorClass[] = []>(
  fn: () => Result,
  ...errorClasses: Classes
): AttemptOf<Result, Caught<Classes>> {
  function caught(error: unknown): Attempted<never> {
    const expected = errorClasses.length > 0 ? errorClasses.some((kind) => error instanceof kind) : !isAbort(error)
    if (!expected) throw error
    return { ok: false, error }
  }
  return settle(fn, (value) => ({ ok: true, value }), caught) as AttemptOf<Result, Caught<Classes>>
}
