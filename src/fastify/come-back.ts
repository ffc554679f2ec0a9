import type { EventEmitter } from 'node:events'
import type { ServerResponse } from 'node:http'
import type { FastifyInstance } from 'fastify'
import { shuttingDown } from '../core/errors/catalog.js'
import type { RawRequest } from '../core/exchange.js'
import { isEventSource } from '../core/formats/event-source.js'
import { failureEvent, SSE_TYPE } from '../core/formats/sse.js'
import { withoutQuery, withoutSlashAtEnd, type Segment } from '../core/route/path.js'
import { Router } from '../core/route/router.js'
import { internalKey } from './internals.js'

/**
 * While it closes, Fastify answers 503 before any hook or route, which stops an `EventSource` for good. So one that
 * asks for a feed is asked to come back instead. Without the two internal keys, it gets that 503.
 *
 * @returns The way to name a feed.
 */
export function askEventSourcesToComeBack(app: FastifyInstance): (method: string, path: readonly Segment[]) => void {
  const router = new Router<true>()
  const internal = <T>(name: string) => Reflect.get(app, internalKey(app, name) ?? '') as T | undefined
  const state = internal<{ closing: boolean }>('state')
  const shouldComeBack = (request: RawRequest) =>
    state?.closing === true &&
    isEventSource(request) &&
    !!router.find('GET', withoutSlashAtEnd(withoutQuery(request.url!)))

  function onRequest(request: RawRequest, response: ServerResponse): void {
    if (shouldComeBack(request)) answerInPlaceOf503(request, response)
  }

  // `localhost` gets a server for each of its addresses.
  app.addHook('onListen', async () => {
    for (const server of [app.server, ...(internal<EventEmitter[]>('serverBindings') ?? [])])
      server.prependListener('request', onRequest)
  })
  return (method, path) => router.add(method, path, true)
}

/** One listener cannot keep a request from the next, and the server's listeners are the app's. So only this response changes. */
function answerInPlaceOf503(request: RawRequest, response: ServerResponse): void {
  const writeHead = response.writeHead.bind(response)
  response.writeHead = (...args) => {
    response.writeHead = writeHead
    if (args[0] !== 503) return Reflect.apply(writeHead, undefined, args) as ServerResponse
    answer(request, response)
    return Object.assign(response, { end: () => response })
  }
}

function answer({ headers: { origin } }: RawRequest, response: ServerResponse): void {
  // The app's CORS hook does not run. Any page may read this answer, which is the same for everyone.
  const cors = origin && { 'access-control-allow-origin': origin, 'access-control-allow-credentials': 'true' }
  response.shouldKeepAlive = false
  response.writeHead(200, { 'content-type': SSE_TYPE, 'cache-control': 'no-store', ...cors })
  response.end(failureEvent(shuttingDown().problem))
}

/** A path in Fastify's syntax, near enough: a segment that has a parameter takes anything. */
export function segmentsOf(url: string): Segment[] {
  const parts = url.split('/').filter(Boolean)
  return parts.map((part) =>
    /[:*]/.test(part) ? { param: part, suffix: '', isRest: part.endsWith('*') } : { literal: part },
  )
}
