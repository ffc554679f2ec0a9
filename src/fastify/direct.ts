import { ServerResponse, type OutgoingHttpHeaders } from 'node:http'
import type { FastifyReply } from 'fastify'
import { internalKey } from './internals.js'

/**
 * `reply.send` takes a value as text, which it measures and Node encodes again. Where nothing of the app's would see that
 * text, the bytes are written as they are. Should one of these keys ever go, every value is sent the usual way.
 */
const NAMES = ['context', 'reply.headers', 'reply.serializer', 'reply.trailers']

let [context, headers, serializer, trailers]: (symbol | undefined)[] = []
let hasKeys: boolean | undefined

export function isUnwatched(reply: FastifyReply): boolean {
  hasKeys ??= findKeys(reply)
  const hidden = reply as unknown as Record<symbol, { onSend?: unknown } | null>
  return (
    hasKeys &&
    hidden[context!]!.onSend === null &&
    hidden[serializer!] === null &&
    hidden[trailers!] === null &&
    reply.raw.end === ServerResponse.prototype.end &&
    !Object.hasOwn(reply, 'send') &&
    !reply.sent
  )
}

export function sendDirectly(reply: FastifyReply, status: number, latin1: string): void {
  const all = (reply as unknown as Record<symbol, OutgoingHttpHeaders>)[headers!]!
  all['content-length'] = String(latin1.length)
  reply.raw.writeHead(status, all).end(latin1, 'latin1')
}

function findKeys(reply: FastifyReply): boolean {
  const keys = NAMES.map((name) => internalKey(reply, name))
  ;[context, headers, serializer, trailers] = keys
  return keys.every((key) => key !== undefined)
}
