import type { Readable } from 'node:stream'
import { Dicer } from '@fastify/busboy'
import { parseMediaType } from '../gate/body/media-type.js'
import { Unreadable } from '../gate/limits.js'
import { ignore } from '../values.js'
import { partTypeOf, type FileType } from './media-type.js'
import type { Upload } from './upload.js'

const MAX_PARTS = 1000
/** Beside its file. Like blank rows, other fields would keep the server busy while the handler sees nothing. */
const MAX_OTHER_MIB = 16

type Headers = Partial<Record<string, string[]>>

/** Reads a `multipart/form-data` body up to its file. The file's chunks end only once the whole form has been sound. */
export async function fileInForm(
  body: AsyncIterable<Buffer>,
  boundary: string,
  upload: Upload,
): Promise<FileType & { chunks: AsyncIterable<Buffer> }> {
  const form = new Form(boundary, upload.file!)
  const chunks = form.chunksOf(body)
  const first = await chunks.next()
  if (!form.file) throw new Unreadable(`has no file in the field "${upload.file}"; choose one`)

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
    this.#parser = new Dicer(options)
    this.#parser.on('part', (part) => this.#onPart(part))
    this.#isWhole = new Promise((resolve) => {
      this.#parser.on('finish', () => resolve(true)).on('error', () => resolve(false))
    })
  }

  async *chunksOf(body: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    let otherBytes = 0
    for await (const chunk of body) {
      this.#parser.write(chunk)
      const ofFile = this.file?.part.read() as Buffer | null | undefined
      if (ofFile) yield ofFile
      if (this.#fault) throw this.#fault
      otherBytes += chunk.length - (ofFile?.length ?? 0)
      if (otherBytes > MAX_OTHER_MIB * 2 ** 20)
        throw new Unreadable(`has more than ${MAX_OTHER_MIB} MiB beside its file`)
    }
    this.#parser.end()
    this.file?.part.resume()
    if (!(await this.#isWhole)) throw new Unreadable('ends before its form does, so it may have been cut short')
  }

  #onPart(part: Readable): void {
    if (++this.#parts > MAX_PARTS) this.#fault ??= new Unreadable(`has more than ${MAX_PARTS} fields`)
    part.on('error', ignore).once('header', (headers: Headers) => this.#onHeaders(part, headers))
  }

  #onHeaders(part: Readable, headers: Headers): void {
    // A disposition has the syntax of a subtype with its parameters.
    const params = parseMediaType(`part/${headers['content-disposition']?.[0]}`)?.params
    const fileName = params?.get('filename') ?? params?.get('filename*') ?? undefined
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
    this.#fault ??= new Unreadable(this.file ? 'has a second file; send one at a time' : misplaced)
  }
}
