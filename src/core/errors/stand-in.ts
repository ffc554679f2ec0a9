import { inspect } from 'node:util'
import { isObject } from '../values.js'

const MAX_DEPTH = 8
const MAX_MEMBERS = 20
const MAX_ERRORS = 64
/** Well above what a line keeps, so that a serializer still sees the whole of a secret that the line would cut in two. */
const MAX_TEXT_LENGTH = 2 ** 16

/** The errors that an error holds: its cause, the members of an `AggregateError`, and the two of a `SuppressedError`. */
function innerErrorsOf(error: Error): Record<string, unknown> {
  const { cause, errors, error: latest, suppressed } = error as Error & Record<string, unknown>
  const isAggregate = error instanceof AggregateError || error.name === 'AggregateError'
  return {
    ...(cause !== undefined && { cause }),
    ...(isAggregate && Array.isArray(errors) && { errors: errors.slice(0, MAX_MEMBERS) }),
    // By its name, since compilers bring a class of their own for `await using`.
    ...(error.name === 'SuppressedError' && { error: latest, suppressed }),
  }
}

/** Applies `map` to each error of `innerErrorsOf`. */
export function mapInnerErrors(error: Error, map: (inner: unknown) => unknown): Record<string, unknown> {
  const inner = innerErrorsOf(error)
  for (const [key, value] of Object.entries(inner)) {
    inner[key] = key === 'errors' ? (value as unknown[]).map((member) => map(member)) : map(value)
  }
  return inner
}

/** What a logger is given in place of a thrown value: an `Error`, with stand-ins for the errors that it holds. */
export function standInFor(thrown: unknown): Error {
  let count = 0
  function visit(value: unknown, parents: readonly unknown[]): Error {
    try {
      if (!isErrorLike(value)) return nonError(typeof value === 'string' ? value : inspect(value, { depth: 1 }))
      const isLast = ++count >= MAX_ERRORS || parents.length >= MAX_DEPTH || parents.includes(value)
      return copyOf(value, isLast ? {} : mapInnerErrors(value, (inner) => visit(inner, [...parents, value])))
    } catch {
      return nonError('A value was thrown whose properties cannot be read')
    }
  }
  return visit(thrown, [])
}

export function isErrorLike(value: unknown): value is Error {
  return isObject(value) && typeof value.message === 'string'
}

/**
 * An error of the same class that lists only the scalars of `error`. Drivers and HTTP clients hang query parameters and
 * whole requests, credentials included, on their errors. A serializer that asks for one of those by name still finds it.
 */
export function copyOf(error: Error, inner: Record<string, unknown>): Error {
  // A `DOMException` has getters that work only on itself, and lists two dozen constants.
  const prototype = error instanceof DOMException ? Error.prototype : (Object.getPrototypeOf(error) as object | null)
  const unlisted = Object.create(prototype) as object
  const copy = Object.setPrototypeOf(new Error(), unlisted) as Error
  for (const [key, value] of Object.entries(error)) {
    if (['string', 'number', 'boolean'].includes(typeof value)) define(copy, key, cutText(value), true)
    else define(unlisted, key, value, false)
  }
  const texts = { name: error.name, message: cutText(error.message), stack: cutText(error.stack) }
  for (const [key, value] of Object.entries(texts)) define(copy, key, value, Object.keys(copy).includes(key))
  // Serializers follow these two by themselves, so they must lead to stand-ins or nowhere.
  for (const key of ['cause', 'errors']) define(unlisted, key, undefined, false)
  for (const [key, value] of Object.entries(inner)) define(copy, key, value, false)
  // That of Axios's errors would bring the request back.
  define(unlisted, 'toJSON', () => ({ ...texts, ...scalarsOf(copy), ...inner }), false)
  return copy
}

export function scalarsOf(copy: Error): Record<string, unknown> {
  return Object.fromEntries(Object.entries(copy))
}

function nonError(message: string): Error {
  return copyOf(Object.assign(define(new Error(message), 'name', 'NonError', false), { stack: '' }), {})
}

function define<Target extends object>(target: Target, key: string, value: unknown, enumerable: boolean): Target {
  return Object.defineProperty(target, key, { value, enumerable, writable: true, configurable: true })
}

/** Takes the middle out of a long text. A stack has its frames at the end. */
export function cutText<Value>(value: Value, limit = MAX_TEXT_LENGTH): Value | string {
  if (typeof value !== 'string' || value.length <= limit) return value
  return `${value.slice(0, limit / 2)} [cut] ${value.slice(-limit / 2)}`
}
