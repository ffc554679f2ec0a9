import { MAX_DEPTH, TOO_DEEP, Unreadable } from '../../core/gate/limits.js'
import { broken, tooMany } from './faults.js'

/** The longest tag or run of text. A cell of Excel takes a third of this if each character is an entity. */
export const MAX_TOKEN_LENGTH = 2 ** 20
const MAX_ATTRIBUTES = 256

const [SPACE, BANG, QUOTE, APOSTROPHE, SLASH] = [0x20, 0x21, 0x22, 0x27, 0x2f]
const [COLON, LESS, EQUALS, MORE, QUESTION] = [0x3a, 0x3c, 0x3d, 0x3e, 0x3f]
const ENTITIES = new Map(Object.entries({ amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" }))
const NOTES = Object.entries({ '<?': '?>', '<!--': '-->' })
const CDATA = '<![CDATA['

export type Token = 'open' | 'close' | 'text'

/**
 * Takes XML apart as far as a workbook needs it, from text that may be cut anywhere. It knows elements by their names without
 * a prefix, and has no DOCTYPE, and so no entities but XML's own. With `take`, an ordinary cell needs no tokens at all.
 */
export class XmlReader {
  /** Of the element that has just opened or closed. */
  name = ''
  /** The elements that are open, with their prefixes and without. */
  readonly #written: string[] = []
  readonly #names: string[] = []
  #text = ''
  #at = 0
  #hasRoot = false
  #closesAtOnce = false
  /** For each attribute of the last tag: where its name begins and ends, and where its value does. */
  readonly #spans = new Int32Array(4 * MAX_ATTRIBUTES)
  #spanCount = 0
  /** The last run of text. */
  #from = 0
  #to = 0
  #isCdata = false

  /** The element around the last token. */
  get parent(): string | undefined {
    return this.#names.at(-1)
  }

  isWithin(name: string): boolean {
    return this.#names.includes(name)
  }

  /** Call it when `next` has given all that it can. */
  add(text: string): void {
    if (this.#text.length - this.#at > MAX_TOKEN_LENGTH) throw tooLong()
    this.#text = this.#text.slice(this.#at) + text
    this.#at = 0
  }

  end(): void {
    if (!this.#hasRoot || this.#names.length > 0 || this.#text.includes('<', this.#at)) throw malformed()
  }

  /** Gives `undefined` if it needs more text. An empty element opens and closes. */
  next(): Token | undefined {
    if (this.#closesAtOnce) {
      this.#closesAtOnce = false
      return 'close'
    }
    const text = this.#text
    while (this.#at + 1 < text.length) {
      const at = this.#at
      if (text.charCodeAt(at) !== LESS) return this.#run(at, text.indexOf('<', at), false)
      const second = text.charCodeAt(at + 1)
      if (second === SLASH) return this.#close(at + 2)
      if (second !== BANG && second !== QUESTION) return this.#open(at + 1)
      if (text.startsWith(CDATA, at)) return this.#run(at + CDATA.length, text.indexOf(']]>', at), true)
      if (!this.#skipNote(at)) break
    }
    return undefined
  }

  /** That of the last token. */
  text(): string {
    const written = this.#text.slice(this.#from, this.#to)
    const text = written.includes('\r') ? written.replace(/\r\n?/g, '\n') : written
    return this.#isCdata ? text : decoded(text)
  }

  /** Of the element that has just opened. A name such as `:id` is found under any prefix. */
  attribute(name: string): string | undefined {
    const [text, spans] = [this.#text, this.#spans]
    const isSuffix = name.charCodeAt(0) === COLON
    for (let span = 0; span < this.#spanCount; span += 4) {
      const start = spans[span + 1]! - name.length
      const fits = isSuffix ? start > spans[span]! && !text.startsWith('xmlns:', spans[span]) : start === spans[span]
      if (fits && text.startsWith(name, start)) return decoded(text.slice(spans[span + 2], spans[span + 3]))
    }
    return undefined
  }

  /** Takes what comes next if it matches. The expression must be sticky, and match only whole elements. */
  take(pattern: RegExp): RegExpExecArray | null {
    if (this.#closesAtOnce) return null
    pattern.lastIndex = this.#at
    const found = pattern.exec(this.#text)
    if (found) this.#at = pattern.lastIndex
    return found
  }

  #run(from: number, to: number, isCdata: boolean): Token | undefined {
    if (to === -1) return undefined
    this.#from = from
    this.#to = to
    this.#isCdata = isCdata
    this.#at = isCdata ? to + ']]>'.length : to
    return 'text'
  }

  /** Skips a comment or a declaration, and says whether it was all there. */
  #skipNote(at: number): boolean {
    const text = this.#text
    const ending = NOTES.find(([start]) => text.startsWith(start, at))?.[1]
    if (!ending && text.length - at >= CDATA.length) throw broken('a DOCTYPE')
    const end = ending ? text.indexOf(ending, at + 2) : -1
    if (end !== -1) this.#at = end + ending!.length
    return end !== -1
  }

  #close(start: number): Token | undefined {
    const text = this.#text
    const end = text.indexOf('>', start)
    if (end === -1) return undefined
    if (text.slice(start, end).trimEnd() !== this.#written.pop()) throw malformed()
    this.name = this.#names.pop()!
    this.#at = end + 1
    return 'close'
  }

  #open(start: number): Token | undefined {
    const text = this.#text
    let [nameEnd, local] = [start, start]
    for (; nameEnd < text.length; nameEnd++) {
      const code = text.charCodeAt(nameEnd)
      if (code <= SPACE || code === SLASH || code === MORE) break
      if (code === COLON) local = nameEnd + 1
    }
    const end = this.#readAttributes(nameEnd)
    if (end === -1) return undefined
    if (nameEnd === start) throw malformed()
    this.name = text.slice(local, nameEnd)
    this.#at = end + 1
    this.#hasRoot = true
    this.#closesAtOnce = text.charCodeAt(end - 1) === SLASH
    if (this.#closesAtOnce) return 'open'
    this.#written.push(local === start ? this.name : text.slice(start, nameEnd))
    if (this.#names.push(this.name) > MAX_DEPTH) throw new Unreadable(TOO_DEEP)
    return 'open'
  }

  /** Gives where the tag ends, or -1 if that has not come yet. A value may have a `>` in it. */
  #readAttributes(start: number): number {
    const [text, spans] = [this.#text, this.#spans]
    let [count, nameStart, nameEnd] = [0, -1, -1]
    for (let at = start; at < text.length; at++) {
      const code = text.charCodeAt(at)
      if (code === MORE) {
        this.#spanCount = count
        return at
      }
      if (code === QUOTE || code === APOSTROPHE) {
        if (nameStart === -1 || count === spans.length) throw malformed()
        spans[count++] = nameStart
        spans[count++] = nameEnd
        spans[count++] = at + 1
        at = text.indexOf(code === QUOTE ? '"' : "'", at + 1)
        if (at === -1) break
        spans[count++] = at
        nameStart = -1
      } else if (code > SPACE && code !== EQUALS && code !== SLASH) {
        if (nameStart === -1) nameStart = at
        nameEnd = at + 1
      }
    }
    return -1
  }
}

function decoded(text: string): string {
  if (!text.includes('&')) return text
  return text.replace(/&(?:(#?\w{1,10});)?/g, (_, name = '') => {
    const point = name[0] === '#' && name.length > 1 ? Number(`0${name.slice(1)}`) : Number.NaN
    const character = Number.isInteger(point) && point <= 0x10ffff ? String.fromCodePoint(point) : ENTITIES.get(name)
    if (character === undefined) throw malformed()
    return character
  })
}

function malformed(): Unreadable {
  return broken('XML that is not well formed')
}

export function tooLong(): Unreadable {
  return tooMany('a cell or a tag of more than 1 MiB', 'bytes', MAX_TOKEN_LENGTH)
}
