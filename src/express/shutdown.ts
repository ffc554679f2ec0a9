import type { EventEmitter } from 'node:events'
import type { Request, RequestHandler } from 'express'
import type { Mount } from '../core/mount/mount.js'

export interface HeadgateMiddleware extends RequestHandler {
  /** Lets open responses finish for `shutdownGraceMs`, then ends the rest. Call it beside `server.close()`. */
  close(): Promise<void>
}

export function closable(middleware: RequestHandler, mount: Mount): HeadgateMiddleware {
  return Object.assign(middleware, { close: () => mount.close() })
}

/** A middleware meets its server only through a request. */
export function watchServer(mount: Mount, request: Request): void {
  mount.silentSockets.watch((request.socket as { server?: EventEmitter }).server)
}
