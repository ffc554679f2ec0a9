import { invalidRequest, problemAt, type CodedProblem } from '../errors/catalog.js'
import { fault } from '../errors/fault.js'
import type { ArgumentError, HttpError, InputPlace } from '../errors/http-error.js'
import type { Exchange } from '../exchange.js'
import { Issues, MAX_ISSUES, toPointer } from '../schema/issues.js'
import { parseLeftBody } from './body/left.js'
import { parseBody, type Body } from './body/parse.js'
import type { InputSchema } from './input-schema.js'
import { GIVEN_TWICE, Unreadable } from './limits.js'
import type { Offer, Offers } from './negotiate.js'
import { climbingParam, readParams } from './params.js'
import { LISTS, type TextRules } from './text/rules.js'
import type { Field } from './text/field.js'
import { headerFields } from './text/headers.js'
import { leftFields, restoreMarks } from './text/left.js'
import { simpleLeftReader, simpleQueryReader } from './text/simple-query.js'
import { parseUrlEncoded } from './text/urlencoded.js'

export type Input = Record<InputPlace, unknown>
export type InputSchemas = Readonly<Partial<Record<InputPlace, InputSchema>>>

/** What the gate needs to know of a route. */
interface GatedRoute {
  readonly schemas: InputSchemas
  readonly offers?: Offers | undefined
  readonly paramNames?: readonly string[]
  readonly restName?: string | undefined
  readonly hasBody?: boolean
  readonly takesIdParam?: boolean
}

export const PLACES: readonly InputPlace[] = ['params', 'query', 'headers', 'body']

const WRITE_QUERY: TextRules = { blankIsAbsent: false, alwaysSplit: false }
/** Only for reads: in a write, a filter that is dropped for being blank would widen what is changed. */
const READ_QUERY: TextRules = { blankIsAbsent: true, alwaysSplit: false }
const HAS_MARK = /(]|%5d)(&|$)/i
const NO_KEYS = new Map<string, never>()

/** A new page's `EventSource` cannot set `Last-Event-ID`, so a route may take it in the query too. */
export const LAST_EVENT_ID_PARAM = 'lastEventId'

/** Decides whether a request may reach one route. All of it is synchronous; it refuses with an `HttpError`. */
export class Gate {
  readonly #schemas: InputSchemas
  readonly #declared: readonly InputSchema[]
  readonly #offers: Offers | undefined
  readonly #paramNames: readonly string[]
  readonly #hasBody: boolean
  readonly #restName: string | undefined
  readonly #formatParam: string | undefined
  /** The query parameters that are headgate's own, and no part of the route's input. */
  readonly #reserved: readonly string[]
  readonly #takesIdParam: boolean
  readonly #readSimpleQuery: ((exchange: Exchange) => object | undefined) | undefined

  constructor(route: GatedRoute, formatParam?: string) {
    const { schemas, offers, paramNames = [], hasBody = false, takesIdParam = false } = route
    this.#schemas = schemas
    this.#declared = PLACES.flatMap((place) => schemas[place] ?? [])
    this.#readSimpleQuery = schemas.query && shortCutOf(schemas.query)
    this.#offers = offers
    this.#paramNames = paramNames
    this.#hasBody = hasBody
    this.#restName = route.restName
    this.#formatParam = offers && formatParam
    this.#takesIdParam = takesIdParam && !schemas.query?.keys.has(LAST_EVENT_ID_PARAM)
    this.#reserved = [this.#formatParam, this.#takesIdParam ? LAST_EVENT_ID_PARAM : undefined].filter(
      (name): name is string => name !== undefined && !schemas.query?.keys.has(name),
    )
  }

  /** The format of the response, for a route that streams. */
  negotiate(exchange: Exchange): Offer | undefined {
    const param = this.#formatParam
    const asked = param && textsOf(exchange, param)
    if (asked && asked.length > 0) return this.#offers!.named(param, asked)
    return this.#offers?.accepted(exchange.request.headers.accept)
  }

  /** Where a client that reconnects has got to. The header wins: an `EventSource` keeps its URL, and moves that on. */
  lastEventId(exchange: Exchange): string | undefined {
    const header = exchange.request.headers['last-event-id'] as string | undefined
    if (header || !this.#takesIdParam || !queryOf(exchange).includes(LAST_EVENT_ID_PARAM)) return header || undefined
    const [text, another] = textsOf(exchange, LAST_EVENT_ID_PARAM)
    if (another === undefined && !(text instanceof Unreadable)) return text ?? undefined
    const found = text instanceof Unreadable ? text : GIVEN_TWICE
    throw invalidRequest([problemAt('query', toPointer([LAST_EVENT_ID_PARAM]), found)])
  }

  /**
   * The validated input, or the 400, which is common enough not to be thrown. Every place is read before refusing, so
   * that one answer lists all that is wrong.
   */
  admit(exchange: Exchange, body: Body | undefined): Input | HttpError {
    const input: Input = { params: exchange.params, query: {}, headers: {}, body: undefined }
    const problems: CodedProblem[] = []
    const climbing = climbingParam(exchange, this.#restName)
    if (climbing) problems.push(climbing)
    for (const schema of this.#declared) {
      const { place } = schema
      const simple = place === 'query' ? this.#readSimpleQuery!(exchange) : undefined
      if (simple && schema.takesAsIs(simple)) {
        input.query = simple
        continue
      }
      const issues = new Issues()
      try {
        input[place] = simple ? schema.fromValue(simple, issues) : this.#read(schema, exchange, body, issues)
      } catch (error) {
        if (!(error instanceof Unreadable)) throw error
        issues.add(error.path, error)
      }
      for (const issue of issues.list) problems.push(problemAt(place, issue.pointer, issue))
    }
    return problems.length > 0 ? invalidRequest(problems.slice(0, MAX_ISSUES)) : input
  }

  /** The entry of a 400 for an `ArgumentError`, placed by the schema that declares its name. */
  locate({ argument, detail }: ArgumentError, exchange: Exchange): CodedProblem {
    const invalid = fault('invalid', detail)
    for (const path of [[argument], argument.split('.')]) {
      const declares = (place: InputPlace) =>
        place === 'params' ? Object.hasOwn(exchange.params, path[0]!) : this.#schemas[place]?.keys.has(path[0]!)
      const place = PLACES.find(declares)
      if (place) return problemAt(place, toPointer(path), invalid)
    }
    return problemAt(this.#hasBody ? 'body' : 'query', toPointer([argument]), invalid)
  }

  #read(schema: InputSchema, exchange: Exchange, body: Body | undefined, issues: Issues): unknown {
    const { place } = schema
    const { request, appRoute } = exchange
    if (place === 'body') {
      return appRoute
        ? parseLeftBody(schema, request, appRoute, body!, issues)
        : parseBody(schema, request, body!, issues)
    }
    if (place === 'headers') {
      return schema.fromText(headerFields(request, schema.keys.keys(), appRoute?.headers), LISTS, issues)
    }
    if (place === 'params') return readParams(schema, exchange, this.#paramNames, issues)

    const query = appRoute ? leftQuery(exchange, schema.keys) : parseUrlEncoded(queryOf(exchange), schema.keys)
    for (const name of this.#reserved) query.children?.delete(name)
    const rules = request.method === 'GET' || request.method === 'HEAD' ? READ_QUERY : WRITE_QUERY
    return schema.fromText(query, appRoute ? { ...rules, keepsTextWhole: true } : rules, issues)
  }
}

export function queryOf({ request: { url = '' } }: Exchange): string {
  const start = url.indexOf('?')
  return start === -1 ? '' : url.slice(start + 1)
}

function shortCutOf({ shape }: InputSchema): (exchange: Exchange) => object | undefined {
  const [readSent, readLeft] = [simpleQueryReader(shape), simpleLeftReader(shape)]
  return (exchange) => (exchange.appRoute ? readLeft(exchange.appRoute.query) : readSent(queryOf(exchange)))
}

function leftQuery(exchange: Exchange, declared: InputSchema['keys']): Field {
  const fields = leftFields(exchange.appRoute!.query, declared)
  const sent = queryOf(exchange)
  if (HAS_MARK.test(sent)) restoreMarks(fields, parseUrlEncoded(sent, declared))
  return fields
}

/** What the query gives for one of headgate's own parameters, blanks aside. */
function textsOf(exchange: Exchange, param: string): Field['texts'] {
  try {
    const texts = parseUrlEncoded(queryOf(exchange), NO_KEYS).children?.get(param)?.texts ?? []
    return texts.filter((text) => text !== '' && text !== null)
  } catch (error) {
    if (!(error instanceof Unreadable)) throw error
    throw invalidRequest([problemAt('query', '#', error)])
  }
}
