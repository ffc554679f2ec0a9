import Negotiator from 'negotiator'
import { invalidRequest, ownError, problemAt } from '../errors/catalog.js'
import type { Format } from '../formats/format.js'
import { toPointer } from '../schema/issues.js'
import { oneOfValues } from '../schema/messages.js'
import { GIVEN_TWICE } from './limits.js'
import type { Text } from './text/field.js'

/** A format under one of its media types. */
export interface Offer {
  readonly format: Format
  readonly contentType: string
  /** Set if `Accept` did not allow `contentType`. It throws the 406 unless the route has set a type that it does allow. */
  readonly confirm?: (contentType: string) => void
}

/** Clients send the same few `Accept` headers over and over. */
const MAX_REMEMBERED = 32

const PARAMETER = /;\s*([\w.-]+)=(?:"[^"]*"|[^;,]*)/g

/** Chooses among the formats of one route. */
export class Offers {
  readonly #offers: readonly Offer[]
  /** The names of the parameters that any offer has, and `q`. */
  readonly #parameters: ReadonlySet<string>
  readonly #chosen = new Map<string, Offer>()

  constructor(formats: readonly Format[]) {
    this.#offers = formats.flatMap((format) => format.mediaTypes.map((contentType) => ({ format, contentType })))
    const parameters = this.#offers.flatMap(({ contentType }) => [...contentType.matchAll(PARAMETER)])
    this.#parameters = new Set(['q', ...parameters.map(([, name]) => name!.toLowerCase())])
  }

  /** By an `Accept` header, or throws the 406. */
  accepted(accept: string | undefined): Offer {
    if (!accept || accept === '*/*' || this.#offers[0]!.format.exclusive) return this.#offers[0]!
    const known = this.#chosen.get(accept)
    if (known) return known

    const offer = this.#choose(accept)
    if (this.#chosen.size === MAX_REMEMBERED) this.#chosen.clear()
    this.#chosen.set(accept, offer)
    return offer
  }

  /** By the values of the `formatParam`, or throws the 400. */
  named(param: string, texts: readonly Text[]): Offer {
    const name = texts.length === 1 && typeof texts[0] === 'string' ? texts[0].toLowerCase() : undefined
    const offer = this.#offers.find(({ format }) => format.name.toLowerCase() === name)
    if (offer) return offer
    const names = this.#offers.map(({ format }) => format.name)
    throw invalidRequest([problemAt('query', toPointer([param]), texts.length > 1 ? GIVEN_TWICE : oneOfValues(names))])
  }

  #choose(header: string): Offer {
    // A parameter of which no format knows, such as `version=1`, cannot tell one offer from another.
    const accept = header.replace(PARAMETER, (all, name: string) =>
      this.#parameters.has(name.toLowerCase()) ? all : '',
    )
    const negotiator = new Negotiator({ headers: { accept } })
    const types = this.#offers.map(({ contentType }) => contentType)
    const best = negotiator.mediaType(types)
    const offer = this.#offers.find(({ contentType }) => contentType === best)
    if (offer) return offer

    const wanted = negotiator.mediaTypes()
    const open = this.#offers.find(({ format }) => wanted.some((type) => isInRange(type, format.mediaRange)))
    if (!open) throw notAcceptable(types)
    const confirm = (contentType: string) => {
      const bare = new Negotiator({ headers: { accept: accept.replace(PARAMETER, keepWeight) } })
      if (!bare.mediaType([contentType])) throw notAcceptable([contentType])
    }
    return { ...open, confirm }
  }
}

function keepWeight(parameter: string, name: string): string {
  return name.toLowerCase() === 'q' ? parameter : ''
}

function isInRange(type: string, range: string | undefined): boolean {
  return range !== undefined && (range === '*/*' || type.toLowerCase().startsWith(range.replace('*', '')))
}

function notAcceptable(contentTypes: readonly string[]): Error {
  const types = new Set(contentTypes.map((type) => type.split(';')[0]))
  return ownError('NOT_ACCEPTABLE', `Accept must allow one of ${[...types].join(', ')}`)
}
