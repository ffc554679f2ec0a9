import { connect, Socket, type NetConnectOpts } from 'node:net'
import { ignore } from '../core/values.js'

/** What `pg` knows of a client's backend. Its types leave the last two out. */
export interface Backend {
  host?: string
  port?: number
  connection?: { stream?: unknown }
  processID?: number
  secretKey?: number
}

const CANCEL_REQUEST_CODE = 80_877_102
const GIVE_UP_MS = 2000

/**
 * Asks Postgres to cancel a backend's query, which closing its socket does not do. The request has a socket of its own
 * and no login, so it works when the pool, or the server, has no connection left. There is no answer to it.
 * https://www.postgresql.org/docs/current/protocol-flow.html#PROTOCOL-FLOW-CANCELING-REQUESTS
 */
export function requestCancel(backend: Backend): void {
  const { processID, secretKey } = backend
  const address = addressOf(backend)
  if (!address || typeof processID !== 'number' || typeof secretKey !== 'number') return
  const request = Buffer.alloc(16)
  for (const [index, field] of [16, CANCEL_REQUEST_CODE, processID, secretKey].entries()) {
    request.writeInt32BE(field | 0, 4 * index)
  }
  const socket = connect(address)
  socket.on('error', ignore).setTimeout(GIVE_UP_MS, () => socket.destroy())
  socket.resume().write(request)
}

/**
 * Where the client's connection went, if that can be known. The request holds the backend's key, and `host` may lead
 * elsewhere: a name can have several addresses, and the `stream` option of `pg` can ignore it.
 */
function addressOf({ host, port, connection }: Backend): NetConnectOpts | undefined {
  const socket = connection?.stream
  if (!(socket instanceof Socket)) return undefined
  if (socket.remoteAddress && socket.remotePort) return { host: socket.remoteAddress, port: socket.remotePort }

  // A Unix socket does not tell its path. Only a plain one is sure to have gone where `pg` sent it.
  const isPlain = socket.constructor === Socket && socket.connect === Socket.prototype.connect
  return isPlain && host?.startsWith('/') ? { path: `${host}/.s.PGSQL.${port}` } : undefined
}
