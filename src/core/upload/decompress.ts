import { pipeline } from 'node:stream'
import { createBrotliDecompress, createGunzip, createInflate, createInflateRaw } from 'node:zlib'
import { hasZlibWrapper, notCompressed } from '../gate/body/receive.js'
import { ignore } from '../values.js'

const OPTIONS = { chunkSize: 64 * 1024 }

function decompressorOf(coding: string, first: Buffer): ReturnType<typeof createGunzip> {
  if (coding === 'br') return createBrotliDecompress(OPTIONS)
  if (coding !== 'deflate') return createGunzip(OPTIONS)
  return hasZlibWrapper(first) ? createInflate(OPTIONS) : createInflateRaw(OPTIONS)
}

/** Throws if the data is broken or lacks its end, and passes on what `chunks` throws. */
export async function* decompressed(chunks: AsyncGenerator<Buffer>, coding: string): AsyncGenerator<Buffer> {
  const first = await chunks.next()
  if (first.done) return
  const decompressor = decompressorOf(coding, first.value)
  let size = 0
  let thrown: { error: unknown } | undefined

  async function* input(): AsyncGenerator<Buffer> {
    try {
      for (let step = first; !step.done; step = await chunks.next()) {
        size += step.value.length
        yield step.value
      }
    } catch (error) {
      thrown = { error }
      throw error
    }
  }

  try {
    yield* pipeline(input, decompressor, ignore)
  } catch {
    throw thrown ? thrown.error : notCompressed(coding)
  }
  // zlib ends quietly where the compressed data does, whatever follows.
  if (decompressor.bytesWritten < size || !(await chunks.next()).done) throw notCompressed(coding)
}
