import { Unreadable } from '../../core/gate/limits.js'
import { textOf } from '../../upload/text.js'
import type { Archive } from './archive.js'
import { broken, tooMany } from './faults.js'
import { XmlReader } from './xml.js'

/** For all but worksheets and strings. Styles that have piled up over years take some megabytes. */
const MAX_SMALL_PART_MIB = 32

/** Gives one reader again and again, each time with more of a part in it. Its tokens must be taken in between. */
export async function* readerOf(
  archive: Archive,
  path: string,
  onText?: (length: number) => void,
): AsyncGenerator<XmlReader> {
  const xml = new XmlReader()
  try {
    for await (const text of textOf(archive.read(path), { declared: undefined, locale: undefined, isSheet: false })) {
      onText?.(text.length)
      xml.add(text)
      yield xml
    }
  } catch (error) {
    const isUndecodable = error instanceof Unreadable && error.code === 'encoding'
    throw isUndecodable ? broken('text that is not valid Unicode') : error
  }
  xml.end()
}

/** Tells `visit` of each element of a small part as it opens. */
export async function* visitElements(
  archive: Archive,
  path: string,
  visit: (xml: XmlReader) => void,
): AsyncGenerator<void> {
  const limit = MAX_SMALL_PART_MIB * 2 ** 20
  if (archive.sizeOf(path) > limit)
    throw tooMany(`more than ${MAX_SMALL_PART_MIB} MiB of styles or names`, 'bytes', limit)
  for await (const xml of readerOf(archive, path)) {
    for (let token = xml.next(); token; token = xml.next()) if (token === 'open') visit(xml)
    yield
  }
}

/** Undoes how a workbook writes what XML cannot hold, as in `_x000D_`. */
export function unescaped(text: string): string {
  if (!text.includes('_x')) return text
  return text.replace(/_x([\da-fA-F]{4})_/g, (_, digits: string) => String.fromCharCode(Number.parseInt(digits, 16)))
}
