import { addAbortSignal, pipeline, type Transform } from 'node:stream'
import { createBrotliDecompress, createGunzip, createInflate, createInflateRaw, type Zlib } from 'node:zlib'
import { Allowance } from '../core/gate/body/allowance.js'
import { SMALL_WINDOW, WINDOW_MARGIN, windowOf, withWindowFor } from '../core/gate/body/brotli.js'
import { hasZlibWrapper, notCompressed } from '../core/gate/body/receive.js'
import { ignore } from '../core/values.js'

const OPTIONS = { chunkSize: 64 * 1024 }

/** How much output a small window is certain to get right. */
const SMALL_LENGTH = SMALL_WINDOW - WINDOW_MARGIN
/** What keeping a chunk takes beside its bytes. */
const CHUNK_OVERHEAD = 256

/** The large windows of all brotli uploads: eight of the largest, or 32 of the usual size. */
const windows = new Allowance(128 * 2 ** 20)

type Chunks = AsyncIterator<Buffer>
type Pull = () => Promise<IteratorResult<Buffer>>

/**
 * Throws if the data is broken or lacks its end, and passes on what `chunks` throws.
 *
 * @param signal Frees the decoder of an upload that is not read to its end.
 */
export async function* decompressed(chunks: Chunks, coding: string, signal: AbortSignal): AsyncGenerator<Buffer> {
  const first = await chunks.next()
  if (first.done) return
  const next = () => chunks.next()
  if (coding === 'br' && windowOf(first.value) > SMALL_WINDOW) yield* withLargeWindow(first.value, next, signal)
  else yield* decoded(first.value, next, coding, signal)
}

/**
 * Most files never need the window that they state, and a few bytes must not be able to claim it. So the file is read
 * with a small one for as long as that does, and then anew with its own, when there is room for that.
 */
async function* withLargeWindow(first: Buffer, next: Pull, signal: AbortSignal): AsyncGenerator<Buffer> {
  const kept: ReturnType<Pull>[] = []
  let keptSize = first.length
  let given = 0

  async function nextToKeep(): ReturnType<Pull> {
    if (keptSize > SMALL_WINDOW) throw new RangeError('The small window will not do')
    kept.push(next())
    const step = await kept.at(-1)!
    keptSize += CHUNK_OVERHEAD + (step.done ? 0 : step.value.length)
    return step
  }

  try {
    for await (const bytes of decoded(withWindowFor(SMALL_LENGTH, first), nextToKeep, 'br', signal)) {
      const certain = bytes.subarray(0, SMALL_LENGTH - given)
      given += certain.length
      yield certain
      if (given === SMALL_LENGTH) break
    }
    if (given < SMALL_LENGTH) return
  } catch {
    // If the fault is the file's, the second reading meets it too.
  }

  const release = await takeWindow(windowOf(first), signal)
  try {
    for await (const bytes of decoded(first, () => kept.shift() ?? next(), 'br', signal)) {
      if (bytes.length > given) yield bytes.subarray(given)
      given = Math.max(given - bytes.length, 0)
    }
  } finally {
    release()
  }
}

/** Gives the function that frees it, as the signal does too. */
function takeWindow(size: number, signal: AbortSignal): Promise<() => void> {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted()
    const release = windows.take(size, () => resolve(() => release()))
    signal.addEventListener('abort', () => {
      release()
      reject(signal.reason)
    })
  })
}

async function* decoded(first: Buffer, next: Pull, coding: string, signal: AbortSignal): AsyncGenerator<Buffer> {
  const decoder = addAbortSignal(signal, decoderOf(coding, first))
  let size = first.length
  let thrown: { error: unknown } | undefined

  async function* input(): AsyncGenerator<Buffer> {
    yield first
    try {
      while (!decoder.destroyed) {
        const step = await next()
        if (step.done) return
        size += step.value.length
        yield step.value
      }
    } catch (error) {
      thrown = { error }
      throw error
    }
  }

  try {
    yield* pipeline(input, decoder, ignore)
  } catch {
    signal.throwIfAborted()
    throw thrown ? thrown.error : notCompressed(coding)
  }
  // zlib ends quietly where the compressed data does, whatever follows.
  if (decoder.bytesWritten < size || !(await next()).done) throw notCompressed(coding)
}

function decoderOf(coding: string, first: Buffer): Transform & Zlib {
  if (coding === 'br') return createBrotliDecompress(OPTIONS)
  if (coding !== 'deflate') return createGunzip(OPTIONS)
  return hasZlibWrapper(first) ? createInflate(OPTIONS) : createInflateRaw(OPTIONS)
}
