import Negotiator from 'negotiator'
import { invalidRequest, ownError } from '../errors/catalog.js'
import type { Format } from '../formats/format.js'
import { toPointer } from '../schema/issues.js'
import { listLiterals } from '../schema/messages.js'
import type { Text } from './text/field.js'

/** A format under one of its media types. */
export interface Offer {
  readonly format: Format
  readonly contentType: string
}

/** Clients send the same few `Accept` headers over and over. */
const MAX_REMEMBERED = 32

/** Chooses among the formats of one route. */
export class Offers {
  readonly #offers: readonly Offer[]
  readonly #chosen = new Map<string, Offer>()

  constructor(formats: readonly Format[]) {
    this.#offers = formats.flatMap((format) => format.mediaTypes.map((contentType) => ({ format, contentType })))
  }

  /** By an `Accept` header, or throws the 406. */
  accepted(accept: string | undefined): Offer {
    if (!accept || accept === '*/*') return this.#offers[0]!
    const known = this.#chosen.get(accept)
    if (known) return known

    const types = this.#offers.map(({ contentType }) => contentType)
    const best = new Negotiator({ headers: { accept } }).mediaType(types)
    const offer = this.#offers.find(({ contentType }) => contentType === best)
    if (!offer) {
      throw ownError('NOT_ACCEPTABLE', `Accept must allow one of ${types.map((type) => type.split(';')[0]).join(', ')}`)
    }
    if (this.#chosen.size === MAX_REMEMBERED) this.#chosen.clear()
    this.#chosen.set(accept, offer)
    return offer
  }

  /** By the values of the `formatParam`, or throws the 400. */
  named(param: string, texts: readonly Text[]): Offer {
    const name = texts.length === 1 && typeof texts[0] === 'string' ? texts[0].toLowerCase() : undefined
    const offer = this.#offers.find(({ format }) => format.name.toLowerCase() === name)
    if (offer) return offer
    const names = listLiterals(this.#offers.map(({ format }) => format.name))
    const detail = texts.length > 1 ? 'must be given only once' : `must be ${names}`
    throw invalidRequest([{ in: 'query', pointer: toPointer([param]), detail }])
  }
}
