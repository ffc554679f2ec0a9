import { errorMonitor } from 'node:events'
import { isAbort } from '../errors/abort.js'
import { logError } from '../errors/log-error.js'
import type { Log } from '../log.js'
import { isNodeStream } from '../source/node-stream.js'
import { isObject } from '../values.js'
import { settle } from './settle.js'

// An error that was logged after a call began has come up through that call. One that was logged before is being
// thrown anew, as a shared error object is, and needs a line of its own. `lines` is the clock.
let lines = 0
const loggedAt = new WeakMap<object, number>()
let lastPrimitive: { error: unknown; at: number } | undefined

/**
 * Runs `fn`. If it throws or rejects, or the iterable that it gives fails, logs the error in full and rethrows it. Of
 * nested calls only the innermost logs. An abort is logged at `info`.
 *
 * @example
 * yield* logged(log, 'reading orders', () => db.orders(query))
 */
export function logged<Result>(log: Log, label: string, fn: () => Result): Result {
  const began = lines

  function report(error: unknown): void {
    const at = whenLogged(error)
    if (at !== undefined && at > began) return
    if (isObject(error)) loggedAt.set(error, ++lines)
    else lastPrimitive = { error, at: ++lines }
    logError(log, isAbort(error) ? 'info' : 'error', error, { label }, `${label} failed`)
  }

  function rethrow(error: unknown): never {
    report(error)
    throw error
  }

  function watch(value: unknown): unknown {
    if (!isObject(value)) return value
    if (isNodeStream(value)) return value.on(errorMonitor, report)
    const canFail = Symbol.asyncIterator in value || (Symbol.iterator in value && typeof value.next === 'function')
    return canFail ? watchPulls(value, rethrow) : value
  }

  return settle(fn, watch, rethrow) as Result
}

function whenLogged(error: unknown): number | undefined {
  if (isObject(error)) return loggedAt.get(error)
  return lastPrimitive?.error === error ? lastPrimitive?.at : undefined
}

const GIVES_PULLER: readonly PropertyKey[] = [Symbol.asyncIterator, Symbol.iterator, 'getReader']
const PULLS: readonly PropertyKey[] = ['next', 'return', 'throw', 'read']

/** A proxy rather than a generator: it keeps the source's own type and methods, and queues no `return()`. */
function watchPulls(source: object, onError: (error: unknown) => never): object {
  return new Proxy(source, {
    get(_source, key) {
      const member: unknown = Reflect.get(source, key)
      if (typeof member !== 'function' || key === 'constructor') return member
      return (...args: unknown[]) => {
        const call = (): unknown => member.apply(source, args)
        if (GIVES_PULLER.includes(key)) return settle(call, (puller) => watchPulls(puller as object, onError), onError)
        return PULLS.includes(key) ? settle(call, (step) => step, onError) : call()
      }
    },
  })
}
