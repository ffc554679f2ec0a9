import { Readable } from 'node:stream'
import { attempt, catchError, fromCallback, guarded, logged, retry, type Attempted, type Log } from 'headgate'
import { expectTypeOf } from 'vitest'

declare const log: Log
declare function read(id: number, options?: { limit: number }): AsyncGenerator<string, void>
declare function first<T>(items: T[]): Promise<T>
class Declined extends Error {
  reason = ''
}

// `guarded` takes the parameters from whichever function names them.
expectTypeOf(guarded((id) => void id.toFixed(), read)).parameters.toEqualTypeOf<Parameters<typeof read>>()
expectTypeOf(guarded((id: number) => void id.toString(), read)).parameters.toEqualTypeOf<Parameters<typeof read>>()
expectTypeOf(guarded(() => {}, read)).parameters.toEqualTypeOf<Parameters<typeof read>>()
expectTypeOf(guarded(() => {}, read)).returns.toEqualTypeOf<ReturnType<typeof read>>()
expectTypeOf(guarded(() => {}, first)([1])).toEqualTypeOf<Promise<number>>()
const fromCheck = guarded(
  (id: number) => void id.toString(),
  async function* (id) {
    yield id
  },
)
expectTypeOf(fromCheck(1)).toExtend<AsyncGenerator<number>>()
const both = guarded(
  (id: number) => void id.toString(),
  async function* (id: number, name: string, more?: boolean) {
    yield more ? name : id
  },
)
expectTypeOf(both).parameters.toEqualTypeOf<[number, string, (boolean | undefined)?]>()
const method = guarded(
  function (step) {
    this.count.toFixed(step)
  },
  async function (this: { count: number }, step: number) {
    return this.count + step
  },
)
expectTypeOf(method).thisParameter.toEqualTypeOf<{ count: number }>()
// @ts-expect-error An async check.
guarded(async () => {}, read)
// @ts-expect-error A check of other arguments.
guarded((id: string) => void id.toString(), read)

expectTypeOf(attempt(() => 1)).toEqualTypeOf<Attempted<number>>()
expectTypeOf(attempt(() => JSON.parse('1'), SyntaxError)).toEqualTypeOf<
  Attempted<ReturnType<typeof JSON.parse>, SyntaxError>
>()
expectTypeOf(attempt(async () => 1, Declined)).toEqualTypeOf<Promise<Attempted<number, Declined>>>()

expectTypeOf(logged(log, 'x', () => read(1))).toEqualTypeOf<AsyncGenerator<string, void>>()
expectTypeOf(logged(log, 'x', async () => Readable.from([]))).toEqualTypeOf<Promise<Readable>>()
expectTypeOf(retry(async () => 1)).toEqualTypeOf<Promise<number>>()
expectTypeOf(catchError(read(1), () => [1])).toExtend<AsyncIterable<string | number>>()
expectTypeOf(
  catchError(
    async () => read(1),
    () => {},
  ),
).toExtend<AsyncIterable<string>>()
expectTypeOf(fromCallback<number>(({ push }) => push(1))).toExtend<AsyncIterable<number>>()
