import type { Http2ServerResponse } from 'node:http2'
import { Socket } from 'node:net'
import type { Writable } from 'node:stream'
import type { Exchange, RawRequest, RawResponse } from '../exchange.js'
import { ignore } from '../values.js'

/** Where HTTP/1.1, HTTP/1.0, HTTP/2 and Fastify's `inject` differ. */

/** A reset throws away what the peer has not read yet, so it is given this long to read it. */
const RESET_DELAY_MS = 100
/**
 * When its connection fails, `fetch` throws away what its caller has not read yet, and with it the failure's message.
 * So it is given this long. A client that knows the format hangs up as soon as it has read that message.
 */
const FETCH_DELAY_MS = 1000

function isHttp2(response: RawResponse): response is Http2ServerResponse {
  return 'stream' in response
}

export function hasClientLeft({ request, response }: Exchange): boolean {
  return isHttp2(response) ? response.stream.destroyed : response.destroyed || request.socket.destroyed
}

export function untilClosed(exchange: Exchange, closed: () => void): void {
  if (hasClientLeft(exchange)) closed()
  else exchange.response.on('close', closed)
}

/** Asked at `close`. `writableFinished` will not do: it is also true once a dead socket has dropped its buffer. */
export function wasDelivered({ request, response }: Exchange): boolean {
  return response.writableEnded && (isHttp2(response) ? !response.stream.rstCode : !request.socket.destroyed)
}

/** A pipelined request has no socket until its turn comes, and Node does not close its response if that never does. */
export function isQueued(response: RawResponse): boolean {
  return !isHttp2(response) && response.socket === null
}

export function cork(response: RawResponse): void {
  if (!isHttp2(response)) response.socket?.cork()
}

export function uncork(response: RawResponse): void {
  if (!isHttp2(response)) response.socket?.uncork()
}

/** Delivers what was written, then ends the response in a way that no client takes for its proper end. */
export function cut(exchange: Exchange): void {
  const { request, response } = exchange
  const waitMs = mayBeFetch(request) ? FETCH_DELAY_MS : 0
  if (isHttp2(response)) return afterWrites(response.stream, waitMs, () => destroy(exchange))
  const { socket } = response
  if (socket === null) response.once('socket', () => setImmediate(cut, exchange))
  else if (!(socket instanceof Socket)) destroy(exchange)
  else if (request.httpVersion !== '1.0') afterWrites(socket, waitMs, () => socket.destroySoon())
  // HTTP/1.0 has no terminating chunk to leave out, and nginx speaks it by default. Only a reset tells it.
  else afterWrites(socket, Math.max(waitMs, RESET_DELAY_MS), () => destroy(exchange))
}

/** Node's `fetch` sends the first header too. A browser sends it only to a secure origin. */
function mayBeFetch({ headers }: RawRequest): boolean {
  return headers['sec-fetch-mode'] !== undefined || headers['user-agent']?.startsWith('Mozilla/') === true
}

/** Calls `end` once all that was written has gone out and `waitMs` have passed, unless the client hangs up first. */
function afterWrites(stream: Writable, waitMs: number, end: () => void): void {
  stream.write('', () => {
    if (waitMs === 0 || stream.destroyed) return end()
    const timer = setTimeout(end, waitMs)
    stream.once('close', () => clearTimeout(timer))
  })
}

/** Ends the response at once. */
export function destroy({ request, response }: Exchange): void {
  const { socket } = request
  if (isHttp2(response)) {
    // Without an error, an HTTP/2 client would see a clean end.
    response.stream.on('error', ignore).destroy(new Error('The response was aborted'))
  } else if (socket instanceof Socket) {
    if (request.httpVersion === '1.0') reset(socket)
    socket.destroy()
  } else {
    response.on('error', ignore).destroy(new Error('The response was aborted'))
  }
}

function reset(socket: Socket): void {
  try {
    socket.resetAndDestroy()
  } catch {
    // Only a plain TCP socket can be reset.
  }
}

/** Lets go of the connection once this response is done. `server.close()` would wait for its keep-alive to run out. */
export function retire({ request, response }: Exchange): void {
  if (isHttp2(response)) return response.stream.session?.close()
  const { socket } = request
  if (!response.headersSent) response.shouldKeepAlive = false
  else if (socket instanceof Socket) response.once('finish', () => socket.destroySoon())
}
