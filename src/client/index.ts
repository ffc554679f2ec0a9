import { HttpError } from '../core/errors/http-error.js'
import type { AnyRoute } from '../assembly/types.js'
import { toHeader, toPath, toQuery } from './encode.js'
import { errorOf, isError, noteRoute, TruncatedError } from './errors.js'
import type { Connect } from './pages.js'
import { openStream, type ItemStream, type StreamOptions } from './stream.js'
import type { Arguments, Contracts, DataOf, Errors, LooseInput, Result, Value } from './types.js'
import { toContent } from './upload.js'

export type { FaultCode, FaultParams } from '../core/errors/fault.js'
export type { InputProblem, Problem } from '../core/errors/http-error.js'
export { HttpError, TruncatedError, type ItemStream, type StreamOptions }

type HeaderList = ConstructorParameters<typeof Headers>[0]

export interface ClientOptions {
  /** What stands before each route's path, such as `https://shop.example/api`, or `/api` in a browser. */
  baseUrl: string | URL
  /** Sent with every request. A function is called for each one, reconnects too, so it can give a fresh token. */
  headers?: HeaderList | (() => HeaderList | PromiseLike<HeaderList>)
  fetch?: ((url: string, init: RequestInit) => Promise<Response>) | undefined
}

export interface Client<Routes extends readonly AnyRoute[]> {
  /** Calls a route that has a `handler`. Rejects with an `HttpError` if the server refuses or fails. */
  call<Key extends keyof Contracts<Routes, 'value'>>(
    key: Key,
    ...input: Arguments<Contracts<Routes, 'value'>[Key]>
  ): Promise<Value<Contracts<Routes, 'value'>[Key]>>
  /**
   * Opens a route that has a `stream`. A refusal rejects here. A later failure throws from the loop, after the items
   * that came before it, and so does a stream that was cut short.
   */
  stream<Key extends keyof Contracts<Routes, 'stream'>>(
    key: Key,
    ...input: Arguments<Contracts<Routes, 'stream'>[Key], StreamOptions>
  ): Promise<ItemStream<Result<Contracts<Routes, 'stream'>[Key]>>>
  /** Whether `error` is the one that this route declares under `code`, from a call or from the middle of a stream. */
  isError<Key extends keyof Errors<Routes>, Code extends keyof Errors<Routes>[Key] & string>(
    key: Key,
    error: unknown,
    code: Code,
  ): error is HttpError & { readonly code: Code; readonly data: DataOf<Errors<Routes>[Key][Code]> }
}

/**
 * A typed client for browsers and Node. It needs only the type of the routes.
 *
 * @example
 * const api = createClient<typeof routes>({ baseUrl: '/api' })
 * for await (const order of await api.stream('GET /orders', { query })) show(order)
 */
export function createClient<Routes extends readonly AnyRoute[]>(options: ClientOptions): Client<Routes> {
  async function send(
    key: string,
    input: LooseInput,
    accept: string,
    init: { signal: AbortSignal | undefined; cache?: 'no-store' },
    lastEventId?: string,
  ): Promise<Response> {
    const [method, path] = key.split(' ') as [string, string]
    const url = String(options.baseUrl).replace(/\/$/, '') + toPath(path, input.params) + toQuery(input.query)
    let isOver = false
    const [type, content] = toContent(input.body, () => isOver)

    const headers = new Headers(typeof options.headers === 'function' ? await options.headers() : options.headers)
    for (const [name, value] of Object.entries({
      accept,
      'content-type': type,
      ...input.headers,
    })) {
      if (value !== undefined) headers.set(name, toHeader(name, value))
    }
    if (lastEventId) headers.set('last-event-id', lastEventId)

    try {
      const response = await (options.fetch ?? fetch)(url, { method, headers, ...init, ...content })
      if (response.ok) return response
      throw noteRoute(await errorOf(response), key)
    } finally {
      isOver = true
    }
  }

  async function call(key: string, input: LooseInput = {}): Promise<unknown> {
    const response = await send(key, input, 'application/json', { signal: input.signal })
    const text = await response.text().catch((cause: unknown) => {
      input.signal?.throwIfAborted()
      throw new TruncatedError({ cause })
    })
    return text === '' ? undefined : JSON.parse(text)
  }

  function stream(key: string, input: LooseInput & StreamOptions = {}): Promise<ItemStream<unknown>> {
    const accept = 'text/event-stream, application/x-ndjson;q=0.9'
    const { signal, onReset, reconnect, lastEventId, query, headers = {} } = input
    // Firefox would hold the request for 20 s while another tab streams the same URL, in the hope of caching that.
    const connect: Connect = (own, id) => send(key, input, accept, { signal: own, cache: 'no-store' }, id)
    const hasIdHeader = Object.entries(headers).some(([name, id]) => id && name.toLowerCase() === 'last-event-id')
    const hasId = hasIdHeader || Boolean(query?.lastEventId || lastEventId)
    return openStream({ key, isGet: key.startsWith('GET '), hasId, lastEventId, connect, signal, onReset, reconnect })
  }

  return { call, stream, isError } as Client<Routes>
}
