import type { Log } from '../log.js'
import { isObject } from '../values.js'
import { describe, type Serializer } from './describe.js'
import { standInFor } from './stand-in.js'

/** Where pino documents that a logger keeps its serializers. */
const SERIALIZERS = Symbol.for('pino.serializers')

/**
 * Writes one line with `error` in full under `err`, and `earlier` under `firstErr`. The app's hooks and formatters are given
 * errors, as on any line, and its `err` serializer is given each error of a chain by itself.
 */
export function logError(
  log: Log,
  level: 'error' | 'warn' | 'info',
  error: unknown,
  fields: object,
  message: string,
  earlier?: { error: unknown },
): void {
  const err = standInFor(error)
  const firstErr = earlier && standInFor(earlier.error)
  const serializers: unknown = Reflect.get(log, SERIALIZERS)
  if (!isObject(serializers)) {
    return log[level]({ ...fields, ...(firstErr && { firstErr: describe(firstErr) }), err: describe(err) }, message)
  }
  // Left to itself, pino would fold each `cause` into the message, and lose its code and its members.
  const serialize = (given: unknown) => describe(given, serializers.err as Serializer | undefined)
  const child = log.child({}, { serializers: { err: serialize, firstErr: serialize } })
  child[level]({ ...fields, ...(firstErr && { firstErr }), err }, message)
}
