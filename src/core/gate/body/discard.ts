import type { Socket } from 'node:net'
import type { Readable } from 'node:stream'
import type { RawRequest } from '../../exchange.js'

const DISCARD_MS = 5000

/**
 * Throws away the rest of a body. Many clients write all of it before they read, and cutting them off at once would
 * hide the answer from them. Gives a function that cuts them off after all.
 *
 * @param allowance For this many bytes, the time starts anew with each chunk.
 * @param onDone Called when nothing is left to cut off.
 */
export function discard(request: RawRequest, stream: Readable, allowance = 0, onDone?: () => void): () => void {
  const socket = request.socket as Partial<Socket>
  let left = allowance
  let isClosing = false

  const timer = setTimeout(cutOff, DISCARD_MS).unref()
  // Where the client has asked for `Connection: close`, Node calls this as soon as the answer is out.
  const lingers = request.httpVersionMajor === 1 && socket.destroySoon !== undefined && !request.complete
  if (lingers) socket.destroySoon = closeLater

  function closeLater(): void {
    isClosing = true
  }

  function cutOff(): void {
    if (!request.complete) socket.destroy?.()
    finish()
  }

  function finish(): void {
    clearTimeout(timer)
    request.off('end', finish).off('close', finish)
    if (lingers) delete socket.destroySoon
    if (isClosing) socket.destroySoon!()
    onDone?.()
  }

  request.once('end', finish).once('close', finish)
  stream.on('data', (chunk: Buffer | string) => {
    left -= chunk.length
    if (left > 0) timer.refresh()
  })
  stream.resume()
  return cutOff
}
