import type { EventEmitter } from 'node:events'
import type { ServerResponse } from 'node:http'
import type { FastifyInstance } from 'fastify'
import { shuttingDown } from '../core/errors/catalog.js'
import type { RawRequest } from '../core/exchange.js'
import { isEventSource, servesEventSource } from '../core/formats/event-source.js'
import { failureEvent, SSE_TYPE } from '../core/formats/sse.js'
import type { Mount } from '../core/mount/mount.js'
import { withoutQuery, withoutSlashAtEnd, type Segment } from '../core/route/path.js'
import { Router } from '../core/route/router.js'
import { internalKey } from './internals.js'

/**
 * While it closes, Fastify answers 503 before any hook or route, which stops an `EventSource` for good. So one that
 * asks for a route of this mount is answered ahead of Fastify. Without the two internal keys, it gets that 503.
 */
export function askEventSourcesToComeBack(app: FastifyInstance, mount: Mount): void {
  const feeds = mount.endpoints.filter(({ route }) => servesEventSource(route.formats))
  if (feeds.length === 0) return
  const router = new Router<true>()
  for (const { route } of feeds) {
    const segments = [...segmentsOf(app.prefix), ...route.segments]
    router.add(route.definition.method, route.definition.path.endsWith('/') ? segments.slice(0, -1) : segments, true)
  }

  const internal = <T>(name: string) => Reflect.get(app, internalKey(app, name) ?? '') as T | undefined
  const state = internal<{ closing: boolean }>('state')
  const isTurnedAway = (request: RawRequest) =>
    state?.closing === true &&
    isEventSource(request) &&
    !!router.find('GET', withoutSlashAtEnd(withoutQuery(request.url!)))

  // `localhost` gets a server for each of its addresses.
  app.addHook('onListen', async () => {
    for (const server of [app.server, ...(internal<EventEmitter[]>('serverBindings') ?? [])])
      intercept(server, isTurnedAway)
  })
}

function intercept(server: EventEmitter, isTurnedAway: (request: RawRequest) => boolean): void {
  const listeners = server.listeners('request')
  server.removeAllListeners('request').on('request', (request: RawRequest, response: ServerResponse) => {
    if (isTurnedAway(request)) return answer(request, response)
    for (const listener of listeners) listener.call(server, request, response)
  })
}

function answer({ headers: { origin } }: RawRequest, response: ServerResponse): void {
  // The app's CORS hook does not run. Any page may read this answer, which is the same for everyone.
  const cors = origin && { 'access-control-allow-origin': origin, 'access-control-allow-credentials': 'true' }
  response.shouldKeepAlive = false
  response.writeHead(200, { 'content-type': SSE_TYPE, 'cache-control': 'no-store', ...cors })
  response.end(failureEvent(shuttingDown().problem))
}

function segmentsOf(prefix: string): Segment[] {
  const parts = prefix.split('/').filter(Boolean)
  return parts.map((part) => (part.includes(':') ? { param: part, suffix: '', isRest: false } : { literal: part }))
}
