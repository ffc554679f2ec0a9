import type { EventEmitter } from 'node:events'
import type { Socket } from 'node:net'

const MIN_SWEEP = 64

/**
 * The connections of a server on which nothing has been sent. Browsers and `fetch` open them ahead of need. Node does
 * not count them as idle, so `server.close()` would wait on them for a minute or more.
 */
export class SilentSockets {
  readonly #servers: EventEmitter[] = []
  /** Swept in batches, which spares each socket a listener. */
  #sockets: Socket[] = []
  #sweepAt = MIN_SWEEP

  watch(server: EventEmitter | undefined): void {
    if (!server || this.#servers.includes(server)) return
    this.#servers.push(server.on('connection', this.#add))
  }

  destroy(): void {
    for (const server of this.#servers) server.off('connection', this.#add)
    for (const socket of this.#sockets.splice(0).filter(isSilent)) socket.destroy()
  }

  readonly #add = (socket: Socket): void => {
    if (this.#sockets.push(socket) < this.#sweepAt) return
    this.#sockets = this.#sockets.filter(isSilent)
    this.#sweepAt = MIN_SWEEP + 2 * this.#sockets.length
  }
}

function isSilent(socket: Socket): boolean {
  return !socket.destroyed && socket.bytesRead === 0
}
