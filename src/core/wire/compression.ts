import type { Transform } from 'node:stream'
import zlib from 'node:zlib'
import Negotiator from 'negotiator'
import type { Chunk, Sink } from '../exchange.js'

const { constants } = zlib

/** From Node 22.15 on. */
const { createZstdCompress } = zlib as { createZstdCompress?: (options: object) => Transform & zlib.Zlib }
const zstd = constants as unknown as Record<'ZSTD_e_flush' | 'ZSTD_c_compressionLevel' | 'ZSTD_c_windowLog', number>

/** Room for a few groups, so that the next are made while one is compressed on another thread. */
const BUFFERING = { writableHighWaterMark: 128 * 1024 }

/**
 * In the order of preference. Each flushes at every write, which is a whole group or all that the source had ready.
 * docs/reference/wire.md has the measurements behind the levels and the windows.
 */
const COMPRESSORS = {
  zstd: () =>
    createZstdCompress!({
      ...BUFFERING,
      flush: zstd.ZSTD_e_flush,
      params: { [zstd.ZSTD_c_compressionLevel]: 1, [zstd.ZSTD_c_windowLog]: 17 },
    }),
  gzip: () => zlib.createGzip({ ...BUFFERING, flush: constants.Z_SYNC_FLUSH, level: 3 }),
  br: () =>
    zlib.createBrotliCompress({
      ...BUFFERING,
      flush: constants.BROTLI_OPERATION_FLUSH,
      params: { [constants.BROTLI_PARAM_QUALITY]: 2, [constants.BROTLI_PARAM_LGWIN]: 17 },
    }),
}

export type Coding = keyof typeof COMPRESSORS

const OFFERED = [...Object.keys(COMPRESSORS).filter((coding) => coding !== 'zstd' || createZstdCompress), 'identity']

export function chooseCoding(acceptEncoding: string | string[] | undefined): Coding | undefined {
  // Its types lack `preferred`, without which a tie goes by the client's order.
  const negotiator = new Negotiator({ headers: { 'accept-encoding': acceptEncoding } }) as {
    encoding(offered: string[], options?: object): string | undefined
  }
  const best = negotiator.encoding(OFFERED, { preferred: OFFERED })
  return best === 'identity' ? undefined : (best as Coding | undefined)
}

/** Compresses what is written to a sink, and passes its backpressure on. */
export class Compressor implements Sink {
  readonly #sink: Sink
  readonly #stream: Transform & zlib.Zlib

  constructor(coding: Coding, sink: Sink, onError: (error: Error) => void) {
    const stream = COMPRESSORS[coding]()
    this.#sink = sink
    this.#stream = stream
    stream.on('error', onError).once('end', () => sink.end())
    stream.on('data', (chunk: Buffer) => {
      if (!sink.write(chunk, 'utf8')) stream.pause()
    })
    sink.on('drain', () => stream.resume())
  }

  flushHeaders(): void {
    this.#sink.flushHeaders()
  }

  write(chunk: Chunk, encoding: BufferEncoding): boolean {
    return this.#stream.write(chunk, encoding)
  }

  on(event: 'drain', listener: () => void): void {
    this.#stream.on(event, listener)
  }

  end(): void {
    this.#stream.end()
  }

  /** Passes on all that was written, but not the trailer, with which a saved file would pass for complete. */
  cut(): void {
    this.#stream.write('', () => this.#stream.push(null))
  }

  destroy(): void {
    this.#stream.destroy()
  }
}
