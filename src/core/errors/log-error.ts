import { inspect } from 'node:util'
import { isObject } from '../values.js'
import type { Log } from '../log.js'

const MAX_DEPTH = 8
const MAX_MEMBERS = 20

// Left to itself, pino would fold each `cause` into the message, and lose its code and its members.
const AS_DESCRIBED = { serializers: { err: (described: unknown) => described } }

/** Writes one line with `error` in full under `err`. */
export function logError(
  log: Log,
  level: 'error' | 'warn' | 'info',
  error: unknown,
  fields: object,
  message: string,
): void {
  log.child({}, AS_DESCRIBED)[level]({ ...fields, err: describeError(error) }, message)
}

/**
 * An error with its stack, `cause` chain and `AggregateError` members. Of its other properties only scalars are kept:
 * drivers and HTTP clients hang query parameters and whole requests, credentials included, on their errors.
 */
export function describeError(error: unknown, parents: readonly unknown[] = []): Record<string, unknown> {
  if (!isObject(error) || typeof error.message !== 'string') {
    return { type: 'NonError', message: typeof error === 'string' ? error : inspect(error, { depth: 1 }) }
  }
  const described: Record<string, unknown> = {}
  for (const [key, value] of Object.entries(error)) {
    if (['string', 'number', 'boolean'].includes(typeof value)) described[key] = value
  }
  described.type = error.name === 'Error' ? error.constructor.name : error.name
  described.message = error.message
  described.stack = error.stack
  if (parents.length >= MAX_DEPTH || parents.includes(error)) return described

  const describeInner = (inner: unknown) => describeError(inner, [...parents, error])
  if (error.cause !== undefined) described.cause = describeInner(error.cause)
  if (error instanceof AggregateError) described.errors = error.errors.slice(0, MAX_MEMBERS).map(describeInner)
  return described
}
