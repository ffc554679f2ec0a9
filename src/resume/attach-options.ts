import { assertFunctions, assertKnownKeys } from '../core/keys.js'
import { isRecord } from '../core/values.js'
import type { Context } from '../core/route/context.js'
import type { Owner, Resume } from './options.js'
import type { AnyRoute } from '../core/route/types.js'

export interface AttachOptions<Ctx = Context, To extends AnyRoute = AnyRoute> {
  /** The resumable route whose streams these are. */
  to: To
  /** What that route's `resumable.key` gave. It names the newest stream of that route and owner. */
  key: (ctx: Ctx) => Owner | PromiseLike<Owner>
  /** Required if that route has one. */
  owner?: ((ctx: Ctx) => Owner | PromiseLike<Owner>) | undefined
  /** Replays a stream that has ended, instead of answering 204. Default false. */
  replayEnded?: boolean | undefined
}

const NOT_WITH_ATTACH = [
  'handler',
  'stream',
  'streamWhen',
  'catch',
  'status',
  'response',
  'item',
  'formats',
  'resumable',
]

export function assertHasNoCode(definition: object): void {
  const taken = NOT_WITH_ATTACH.find((key) => Reflect.get(definition, key) !== undefined)
  if (taken) throw new TypeError(`a route with attach has no ${taken}; the route that it follows has`)
}

export function assertAttach(given: unknown): asserts given is AttachOptions {
  if (!isRecord(given) || !given.to || !given.key) throw new TypeError('must be { to, key }, with a resumable route')
  assertKnownKeys(given, ['to', 'key', 'owner', 'replayEnded'])
  assertFunctions(given, ['key', 'owner'])
}

export function assertCanAttach({ owner }: AttachOptions, to: string, resume: Resume | undefined): void {
  if (!resume?.key) throw new TypeError(`${to} does not name its streams; give it resumable: { key }`)
  if (resume.owner && !owner) throw new TypeError(`${to} has an owner, so this needs one too`)
  if (owner && !resume.owner) throw new TypeError(`${to} has no owner, so none would match; give it resumable.owner`)
}
