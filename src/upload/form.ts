import type { Readable } from 'node:stream'
import type { MIMEParams } from 'node:util'
import type { Dicer } from '@fastify/busboy'
import { fault } from '../core/errors/fault.js'
import { parseMediaType } from '../core/gate/body/media-type.js'
import { Unreadable } from '../core/gate/limits.js'
import { ignore } from '../core/values.js'
import { loadBusboy } from './load-busboy.cjs'
import { partTypeOf, type FileType } from './media-type.js'
import type { UploadSettings } from './options.js'

const MAX_PARTS = 1000
const SECOND_FILE = fault('tooMany', 'has a second file; send one at a time', { of: 'files', limit: 1 })
/** Beside its file. Like blank rows, other fields would keep the server busy while the handler sees nothing. */
const MAX_OTHER_MIB = 16

type Headers = Partial<Record<string, string[]>>

/** Reads a `multipart/form-data` body up to its file. The file's chunks end only once the whole form has been sound. */
export async function fileInForm(
  body: AsyncIterable<Buffer>,
  boundary: string,
  upload: UploadSettings,
): Promise<FileType & { chunks: AsyncIterable<Buffer> }> {
  const form = new Form(boundary, upload.file!)
  const chunks = form.chunksOf(body)
  const first = await chunks.next()
  if (!form.file)
    throw new Unreadable(
      fault('noFile', `has no file in the field "${upload.file}"; choose one`, { field: upload.file! }),
    )

  async function* all(): AsyncGenerator<Buffer> {
    if (!first.done) yield first.value
    yield* chunks
  }
  return { ...partTypeOf(form.file.type, form.file.name, upload), chunks: all() }
}

/** It uses the parser below Busboy, which tells a part's charset too, and takes each chunk apart at once. */
class Form {
  file: { part: Readable; name: string; type: string | undefined } | undefined
  readonly #field: string
  readonly #parser: Dicer
  readonly #isWhole: Promise<boolean>
  #parts = 0
  #fault: Unreadable | undefined

  constructor(boundary: string, field: string) {
    this.#field = field
    // It never has to wait for room, since the file is emptied after each chunk.
    const options = { boundary, partHwm: Number.MAX_SAFE_INTEGER }
    this.#parser = new (loadBusboy().Dicer)(options)
    this.#parser.on('part', (part) => this.#onPart(part))
    this.#isWhole = new Promise((resolve) => {
      this.#parser.on('finish', () => resolve(true)).on('error', () => resolve(false))
    })
  }

  async *chunksOf(body: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    let otherBytes = 0
    for await (const chunk of body) {
      this.#parser.write(chunk)
      const ofFile = this.#takeFileBytes()
      if (ofFile) yield ofFile
      if (this.#fault) throw this.#fault
      otherBytes += chunk.length - (ofFile?.length ?? 0)
      if (otherBytes > MAX_OTHER_MIB * 2 ** 20)
        throw new Unreadable(
          fault('tooMany', `has more than ${MAX_OTHER_MIB} MiB beside its file`, {
            of: 'bytes',
            limit: MAX_OTHER_MIB * 2 ** 20,
          }),
        )
    }
    this.#parser.end()
    this.file?.part.resume()
    if (!(await this.#isWhole))
      throw new Unreadable(fault('truncated', 'ends before its form does, so it may have been cut short'))
  }

  /** All that has come. From Node 26 on, `read()` with no size gives only the first piece that a stream holds. */
  #takeFileBytes(): Buffer | undefined {
    const part = this.file?.part
    return part?.readableLength ? (part.read(part.readableLength) as Buffer) : undefined
  }

  #onPart(part: Readable): void {
    if (++this.#parts > MAX_PARTS)
      this.#fault ??= new Unreadable(
        fault('tooMany', `has more than ${MAX_PARTS} fields`, { of: 'fields', limit: MAX_PARTS }),
      )
    part.on('error', ignore).once('header', (headers: Headers) => this.#onHeaders(part, headers))
  }

  #onHeaders(part: Readable, headers: Headers): void {
    // A disposition has the syntax of a subtype with its parameters.
    const params = parseMediaType(`part/${headers['content-disposition']?.[0]}`)?.params
    const fileName = params && fileNameIn(params)
    const isOurs = Buffer.from(params?.get('name') ?? '', 'latin1').toString() === this.#field
    // A browser sends an empty name for an input in which nothing was chosen.
    const isFile = fileName === undefined ? isOurs : fileName !== ''
    if (isFile && isOurs && !this.file && !this.#fault) {
      this.file = { part, name: fileName ?? '', type: headers['content-type']?.[0] }
      return
    }
    part.resume()
    if (!isFile) return
    const misplaced = `has a file that is not in the field "${this.#field}"; send one file, and in that field`
    this.#fault ??= new Unreadable(this.file ? SECOND_FILE : fault('noFile', misplaced, { field: this.#field }))
  }
}

/** `filename*` wins, since `filename` is then only a stand-in for old readers (RFC 6266, section 4.3). */
function fileNameIn(params: MIMEParams): string | undefined {
  // It is `charset'language'name`. Only the name's ending is looked at, which is ASCII in any charset.
  const extended = params.get('filename*')?.replace(/^[^']*'[^']*'/, '')
  const decoded = extended?.replace(/%[0-7][\da-f]/gi, decodeURIComponent)
  return decoded || (params.get('filename') ?? decoded)
}
