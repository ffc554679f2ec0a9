import { Allowance } from '../../core/gate/body/allowance.js'
import { ignore } from '../../core/values.js'
import type { Archive } from './archive.js'
import { broken, tooMany } from './faults.js'
import { readerOf, unescaped } from './part.js'
import { MAX_TOKEN_LENGTH, tooLong, type XmlReader } from './xml.js'

/** As UTF-8, with four bytes more for each. A full worksheet may so have 256 bytes of its own in each row. */
const MAX_MIB = 256
const MAX_BYTES = MAX_MIB * 2 ** 20
/** Their XML is longer, by its tags and by the fonts of rich text. */
const MAX_XML_BYTES = 4 * MAX_BYTES
/** They all differ, so they pack less well than a worksheet may. */
const MAX_RATIO = 100
const END_BYTES = 4

/** For the workbooks of a process whose strings take more than `FREE_BYTES`. */
const memory = new Allowance(2 * MAX_BYTES)
const FREE_BYTES = 2 ** 18

/** Nearly every string is written so. */
const PLAIN = /<si><t(?: xml:space="preserve")?>([^<&\r]*)<\/t><\/si>/y

/** The texts that a workbook's cells name by number. They are in one buffer, outside the heap. */
export class SharedStrings {
  /** The texts from its start, and where each ends from its end, backwards. */
  #bytes = Buffer.alloc(0)
  #used = 0
  #count = 0
  #release: () => void = ignore

  /** Waits its turn if other workbooks have taken the memory. */
  async *load(archive: Archive, path: string, closed: AbortSignal): AsyncGenerator<void> {
    const xmlSize = archive.sizeOf(path, MAX_RATIO)
    if (xmlSize > MAX_XML_BYTES) throw tooMuch()
    // Only UTF-16 can grow as UTF-8, and by half. Pages that are never written take no memory.
    const size = Math.min(Math.ceil(1.5 * xmlSize), MAX_BYTES)
    if (size > FREE_BYTES) await this.#reserve(size, closed)
    this.#bytes = Buffer.allocUnsafeSlow(size)

    let text = ''
    for await (const xml of readerOf(archive, path)) {
      for (let token; (token = this.#takePlain(xml));) {
        if (token === 'text' && isTextOfString(xml) && (text += xml.text()).length > MAX_TOKEN_LENGTH) throw tooLong()
        if (token !== 'close' || xml.name !== 'si') continue
        this.#add(text)
        text = ''
      }
      yield
    }
  }

  at(index: number): string {
    if (!(Number.isInteger(index) && index >= 0 && index < this.#count)) throw broken('a cell whose text is missing')
    return unescaped(this.#bytes.toString('utf8', index === 0 ? 0 : this.#endOf(index - 1), this.#endOf(index)))
  }

  close(): void {
    this.#bytes = Buffer.alloc(0)
    this.#release()
  }

  #reserve(size: number, closed: AbortSignal): Promise<void> {
    return new Promise((resolve, reject) => {
      closed.throwIfAborted()
      closed.addEventListener('abort', () => reject(closed.reason))
      this.#release = memory.take(size, resolve)
    })
  }

  /** Adds the plain strings that come next, and gives the token after them. */
  #takePlain(xml: XmlReader): ReturnType<XmlReader['next']> {
    for (let found = xml.take(PLAIN); found; found = xml.take(PLAIN)) this.#add(found[1]!)
    return xml.next()
  }

  #add(text: string): void {
    const place = this.#bytes.length - END_BYTES * (this.#count + 1)
    const room = place - this.#used
    if (3 * text.length > room && Buffer.byteLength(text) > room) throw tooMuch()
    this.#used += this.#bytes.write(text, this.#used)
    this.#bytes.writeUInt32LE(this.#used, place)
    this.#count++
  }

  #endOf(index: number): number {
    return this.#bytes.readUInt32LE(this.#bytes.length - END_BYTES * (index + 1))
  }
}

/** Rich text is one string, and the guide to its pronunciation is no part of that. */
export function isTextOfString(xml: XmlReader): boolean {
  return xml.parent === 't' && !xml.isWithin('rPh')
}

function tooMuch(): unknown {
  return tooMany(`more than ${MAX_MIB} MiB of different texts`, 'strings', MAX_BYTES)
}
