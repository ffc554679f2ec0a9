import { allowsBody } from '../errors/status.js'
import { PLACES } from '../gate/gate.js'
import type { InputSchema } from '../gate/input-schema.js'
import { assertFunctions, assertKnownKeys } from '../keys.js'
import { isDeferred, isGeneratorFunction } from '../synchronous.js'
import { assertLimits, LIMIT_KEYS } from './limits.js'
import { METHODS, type LooseDefinition } from './types.js'

const HOOKS = ['check', 'before', 'handler', 'stream', 'streamWhen', 'catch', 'finally']
const KEYS = [
  'method',
  'path',
  ...PLACES,
  'strict',
  'status',
  'errors',
  'response',
  'item',
  'formats',
  ...HOOKS,
  'forwardErrors',
  'meta',
  ...LIMIT_KEYS,
]
const STREAM_KEYS = ['item', 'formats', 'openAfterMs', 'heartbeatMs', 'idleTimeoutMs', 'compress']

export const ASYNC_CHECK = 'check() must be synchronous; move awaited work into before()'
export const ASYNC_STREAM_WHEN = 'streamWhen() must be synchronous; decide by the input'

/** Throws unless each key of a declaration is known, and holds what it should. */
export function assertWellFormed(definition: LooseDefinition, furtherKeys: readonly string[]): void {
  const { method, handler } = definition
  assertKnownKeys(definition, [...KEYS, ...furtherKeys])
  assertFunctions(definition, HOOKS)
  assertLimits(definition)
  if (!METHODS.includes(method)) throw new TypeError(`method must be one of ${METHODS.join(', ')}`)
  if (isGeneratorFunction(handler)) throw new TypeError('handler() sends one value; to send many, name it stream()')
  if (isDeferred(definition.check)) throw new TypeError(ASYNC_CHECK)
  if (isGeneratorFunction(definition.before))
    throw new TypeError('before() must not be a generator, which would never run')
  if (!['undefined', 'boolean'].includes(typeof definition.strict)) throw new TypeError('strict must be true or false')
  assertStatus(definition)
  if (method === 'GET' && definition.body) throw new TypeError('a GET has no body; use query, or another method')
}

/** Throws unless a declaration has a `handler` or a `stream`, with the keys that go with that. */
export function assertHasCode(definition: LooseDefinition, furtherStreamKeys: readonly string[]): void {
  const { handler, stream, streamWhen } = definition
  if (streamWhen) {
    if (!handler || !stream) throw new TypeError('streamWhen() picks between handler() and stream(); give both')
    if (isDeferred(streamWhen)) throw new TypeError(ASYNC_STREAM_WHEN)
    return
  }
  if (!handler === !stream) {
    throw new TypeError('give either handler(), for one value, or stream(), for many; both need streamWhen()')
  }
  if (stream && definition.response) throw new TypeError('response is for handler(); describe a stream with item')
  const misplaced =
    handler && [...STREAM_KEYS, ...furtherStreamKeys].find((key) => Reflect.get(definition, key) !== undefined)
  if (misplaced)
    throw new TypeError(`${misplaced} is for stream(); a handler() sends one JSON value, described by response`)
}

function assertStatus({ status, stream, response }: LooseDefinition): void {
  if (status === undefined) return
  if (!Number.isInteger(status) || status < 200 || status > 399)
    throw new TypeError('status must be from 200 to 399; declare others in errors')
  if (!allowsBody(status) && (stream || response))
    throw new TypeError(`a response with status ${status} has no body; choose another status`)
}

export function assertMatchesPath({ keys, shape }: InputSchema, names: readonly string[]): void {
  // A library that gives no JSON Schema does not tell its keys.
  if (shape.isAny) return
  const extra = [...keys.keys()].find((key) => !names.includes(key))
  if (extra)
    throw new TypeError(`params declares "${extra}", but the path has no :${extra}; add it, or move it to query`)
  const missing = names.find((name) => !keys.has(name))
  if (missing && !shape.isUnresolved)
    throw new TypeError(`the path has :${missing}, but params does not declare it; add it to params`)
}
