import { invalidRequest } from '../errors/catalog.js'
import type { ArgumentError, HttpError, InputPlace, InputProblem } from '../errors/http-error.js'
import type { Exchange } from '../exchange.js'
import { Issues, MAX_ISSUES, toPointer } from '../schema/issues.js'
import { parseBody, type Body } from './body/parse.js'
import type { InputSchema } from './input-schema.js'
import { Unreadable } from './limits.js'
import type { Offer, Offers } from './negotiate.js'
import type { TextRules } from './text/conversion.js'
import { Field } from './text/field.js'
import { headerFields } from './text/headers.js'
import { simpleQueryReader } from './text/simple-query.js'
import { parseUrlEncoded } from './text/urlencoded.js'

export type Input = Record<InputPlace, unknown>
export type InputSchemas = Readonly<Partial<Record<InputPlace, InputSchema>>>

/** What the gate needs to know of a route. */
interface GatedRoute {
  readonly schemas: InputSchemas
  readonly offers?: Offers | undefined
  readonly paramNames?: readonly string[]
  readonly restName?: string | undefined
  readonly upload?: object | undefined
  readonly resume?: object | undefined
}

export const PLACES: readonly InputPlace[] = ['params', 'query', 'headers', 'body']

const STRICT: TextRules = { blankIsAbsent: false, alwaysSplit: false }
/** Only for reads: in a write, a filter that is dropped for being blank would widen what is changed. */
const READ_QUERY: TextRules = { blankIsAbsent: true, alwaysSplit: false }
/** For headers and path segments, where commas are the only way to write a list. */
const LISTS: TextRules = { blankIsAbsent: false, alwaysSplit: true }
/** For the decoded rest of a path. Windows takes a backslash for a slash. */
const CLIMBS = /(^|[/\\])\.\.($|[/\\])/
const NO_KEYS = new Map<string, never>()

/** A new page's `EventSource` cannot set `Last-Event-ID`, so a resumable route takes it in the query too. */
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
  readonly #readSimpleQuery: ((query: string) => object | undefined) | undefined

  constructor(route: GatedRoute, formatParam?: string) {
    const { schemas, offers, paramNames = [], resume } = route
    this.#schemas = schemas
    this.#declared = PLACES.flatMap((place) => schemas[place] ?? [])
    this.#readSimpleQuery = schemas.query && simpleQueryReader(schemas.query.shape)
    this.#offers = offers
    this.#paramNames = paramNames
    this.#hasBody = (schemas.body ?? route.upload) !== undefined
    this.#restName = route.restName
    this.#formatParam = offers && formatParam
    this.#takesIdParam = resume !== undefined && !schemas.query?.keys.has(LAST_EVENT_ID_PARAM)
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
    const detail = text instanceof Unreadable ? text.detail : 'must be given only once'
    throw invalidRequest([{ in: 'query', pointer: toPointer([LAST_EVENT_ID_PARAM]), detail }])
  }

  /**
   * The validated input, or the 400, which is common enough not to be thrown. Every place is read before refusing, so
   * that one answer lists all that is wrong.
   */
  admit(exchange: Exchange, body: Body | undefined): Input | HttpError {
    const input: Input = { params: exchange.params, query: {}, headers: {}, body: undefined }
    const problems: InputProblem[] = []
    if (this.#restName && CLIMBS.test(exchange.params[this.#restName]!)) {
      problems.push({ in: 'params', pointer: toPointer([this.#restName]), detail: 'must not have a ".." segment' })
    }
    for (const schema of this.#declared) {
      const { place } = schema
      const simple = place === 'query' ? this.#readSimpleQuery!(queryOf(exchange)) : undefined
      if (simple && schema.takesAsIs(simple)) {
        input.query = simple
        continue
      }
      const issues = new Issues()
      try {
        input[place] = simple ? schema.fromValue(simple, issues) : this.#read(schema, exchange, body, issues)
      } catch (error) {
        if (!(error instanceof Unreadable)) throw error
        issues.add(error.path, error.detail)
      }
      for (const { pointer, detail } of issues.list) problems.push({ in: place, pointer, detail })
    }
    return problems.length > 0 ? invalidRequest(problems.slice(0, MAX_ISSUES)) : input
  }

  /** The entry of a 400 for an `ArgumentError`, placed by the schema that declares its name. */
  locate({ argument, detail }: ArgumentError, exchange: Exchange): InputProblem {
    for (const path of [[argument], argument.split('.')]) {
      const declares = (place: InputPlace) =>
        place === 'params' ? Object.hasOwn(exchange.params, path[0]!) : this.#schemas[place]?.keys.has(path[0]!)
      const place = PLACES.find(declares)
      if (place) return { in: place, pointer: toPointer(path), detail }
    }
    return { in: this.#hasBody ? 'body' : 'query', pointer: toPointer([argument]), detail }
  }

  #read(schema: InputSchema, exchange: Exchange, body: Body | undefined, issues: Issues): unknown {
    const { place } = schema
    const { request } = exchange
    if (place === 'body') return parseBody(schema, request, body!, issues)
    if (place === 'headers') return schema.fromText(headerFields(request, schema.keys.keys()), LISTS, issues)
    if (place === 'params') return readParams(schema, exchange.params, this.#paramNames, issues)

    const query = parseUrlEncoded(queryOf(exchange), schema.keys)
    for (const name of this.#reserved) query.children?.delete(name)
    return schema.fromText(query, request.method === 'GET' || request.method === 'HEAD' ? READ_QUERY : STRICT, issues)
  }
}

export function queryOf({ request: { url = '' } }: Exchange): string {
  const start = url.indexOf('?')
  return start === -1 ? '' : url.slice(start + 1)
}

/** A route cannot know the parameters of its prefix, so they never break its schema. One that takes any key gets them. */
function readParams(schema: InputSchema, params: Exchange['params'], own: readonly string[], issues: Issues): unknown {
  if (schema.shape.isAny || schema.shape.rest) {
    const trial = new Issues()
    const all = schema.fromText(paramFields(params, Object.keys(params)), LISTS, trial)
    if (!trial.any) return all
  }
  return schema.fromText(paramFields(params, own), LISTS, issues)
}

function paramFields(params: Exchange['params'], names: readonly string[]): Field {
  const root = new Field()
  for (const name of names) root.child(name).texts.push(String(params[name]))
  return root
}

/** What the query gives for one of headgate's own parameters, blanks aside. */
function textsOf(exchange: Exchange, param: string): Field['texts'] {
  try {
    const texts = parseUrlEncoded(queryOf(exchange), NO_KEYS).children?.get(param)?.texts ?? []
    return texts.filter((text) => text !== '' && text !== null)
  } catch (error) {
    if (!(error instanceof Unreadable)) throw error
    throw invalidRequest([{ in: 'query', pointer: '#', detail: error.detail }])
  }
}
