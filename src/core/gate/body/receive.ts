import type { Readable } from 'node:stream'
import { brotliDecompress, gunzip, inflate, inflateRaw, type CompressCallback } from 'node:zlib'
import { ownError } from '../../errors/catalog.js'
import { fault } from '../../errors/fault.js'
import type { HttpError } from '../../errors/http-error.js'
import type { Exchange, RawRequest } from '../../exchange.js'
import { ignore } from '../../values.js'
import { BROKEN_OFF, Unreadable } from '../limits.js'
import { Allowance } from './allowance.js'
import { withWindowFor } from './brotli.js'
import { discard } from './discard.js'

type Decompress = (bytes: Buffer, options: { maxOutputLength: number }, done: CompressCallback) => void

const DECOMPRESS = new Map<string, Decompress>([
  ['gzip', gunzip],
  ['x-gzip', gunzip],
  ['br', (bytes, options, done) => brotliDecompress(withWindowFor(options.maxOutputLength, bytes), options, done)],
  ['deflate', (bytes, options, done) => (hasZlibWrapper(bytes) ? inflate : inflateRaw)(bytes, options, done)],
])

/** Node has four threads for this, so that more bodies at once would only take memory while they wait. */
const decompressing = new Allowance(4)

/**
 * Reads and decompresses a body, never holding more than `limit` bytes of it. It uses callbacks, as the gate makes no
 * promise. If the client leaves midway, `done` is not called: the response's `close` ends the request.
 */
export function receive(
  request: RawRequest,
  stream: Readable,
  limit: number,
  done: (body: Buffer | Unreadable | HttpError) => void,
): void {
  const coding = codingOf(request)
  const decompress = DECOMPRESS.get(coding)
  const chunks: Buffer[] = []
  let size = 0

  function refuse(reason: Unreadable | HttpError): void {
    stream.off('data', onData).off('end', onEnd)
    chunks.length = 0
    discard(request, stream)
    done(reason)
  }

  function onData(chunk: Buffer | string): void {
    const bytes = typeof chunk === 'string' ? Buffer.from(chunk, stream.readableEncoding ?? 'utf8') : chunk
    size += bytes.length
    if (size > limit) refuse(tooLarge(limit))
    else chunks.push(bytes)
  }

  function onEnd(): void {
    // An HTTP/2 request that was reset still ends its stream.
    if (request.aborted) return
    const bytes = chunks.length === 1 ? chunks.pop()! : Buffer.concat(chunks.splice(0), size)
    if (!decompress || size === 0) return done(bytes)
    const release = decompressing.take(1, () =>
      decompress(bytes, { maxOutputLength: limit }, (error, result) => {
        release()
        if (error instanceof RangeError) done(tooLarge(limit))
        else done(error ? notCompressed(coding) : result)
      }),
    )
  }

  // An error of the request itself means that the client left; one of a stream that the app put in between does not.
  if (stream === request) stream.on('error', ignore)
  else stream.once('error', () => refuse(new Unreadable(BROKEN_OFF)))
  const refusal = refusalByHeaders(request, limit)
  if (refusal) return refuse(refusal)
  stream.on('data', onData).on('end', onEnd).resume()
}

export function codingOf({ headers }: RawRequest): string {
  return headers['content-encoding']?.trim().toLowerCase() || 'identity'
}

/** RFC 9110 means the zlib wrapper, whose first byte names method 8, but some clients leave it out. */
export function hasZlibWrapper(bytes: Buffer): boolean {
  return (bytes[0]! & 0x0f) === 8
}

export function refusalByHeaders(request: RawRequest, limit: number): HttpError | undefined {
  const coding = codingOf(request)
  if (coding !== 'identity' && !DECOMPRESS.has(coding)) {
    return ownError('UNSUPPORTED_MEDIA_TYPE', 'Send the body with Content-Encoding: gzip, deflate or br, or none')
  }
  return Number(request.headers['content-length']) > limit ? tooLarge(limit) : undefined
}

/** The app's parser has a limit of its own, but that of its route's handler may be lower. */
export function refusalOfParsed({ appRoute, request }: Exchange, limit = Infinity): HttpError | undefined {
  return appRoute && Number(request.headers['content-length']) > limit ? tooLarge(limit) : undefined
}

export function notCompressed(coding: string): Unreadable {
  return new Unreadable(
    fault('encoding', `is not valid ${coding} data, as its Content-Encoding says`, { encoding: coding }),
  )
}

export function tooLarge(limit: number): HttpError {
  return ownError('CONTENT_TOO_LARGE', `The body must be at most ${limit} bytes`)
}
