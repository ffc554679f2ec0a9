import { connect } from 'node:net'
import { ignore } from '../core/values.js'

/** What `pg` knows of a client's backend. Its types leave the last two out. */
export interface Backend {
  host?: string
  port?: number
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
export function requestCancel({ host, port, processID, secretKey }: Backend): void {
  if (!host || !port || typeof processID !== 'number' || typeof secretKey !== 'number') return
  const request = Buffer.alloc(16)
  for (const [index, field] of [16, CANCEL_REQUEST_CODE, processID, secretKey].entries()) {
    request.writeInt32BE(field | 0, 4 * index)
  }
  const socket = host.startsWith('/') ? connect(`${host}/.s.PGSQL.${port}`) : connect(port, host)
  socket.on('error', ignore).setTimeout(GIVE_UP_MS, () => socket.destroy())
  socket.resume().write(request)
}
