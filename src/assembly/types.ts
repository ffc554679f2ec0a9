import type { Received, Sent } from '../core/route/infer.js'
import type { Contract, Route as CoreRoute } from '../core/route/types.js'
import type { UploadBody } from '../upload/body.js'
import type { Upload } from '../upload/upload.js'
import type { Format, FormatName } from './formats.js'

/** The keys of a route that hold no code and no schema, and that the features add to. */
export interface FeatureOptions {
  /** What a stream can be written as; `Accept` picks one. Default `['ndjson', 'sse', 'json']`. */
  formats?: readonly (FormatName | Format)[]
  summary?: string
  description?: string
  tags?: readonly string[]
  operationId?: string
  /** Merged into the route's OpenAPI operation, such as `{ security: [{ bearer: [] }] }`. */
  openapi?: Readonly<Record<string, unknown>>
}

/** A declared route, ready to be mounted on Fastify or Express. */
export interface Route<C extends Contract = Contract, Locals = unknown>
  extends CoreRoute<C, Locals>, Readonly<FeatureOptions> {
  readonly formats?: readonly (FormatName | Format)[]
}

/** A route of any contract, whatever `locals` it needs. */
export type AnyRoute = Route<Contract, never>

/** What the route's code is given for its `body`, and what a caller sends. */
export type ReceivedBody<B> = B extends Upload<infer Item> ? UploadBody<Received<Item>> : Received<B>
export type SentBody<B> =
  B extends Upload<infer Item> ? Blob | readonly Sent<Item>[] | AsyncIterable<Sent<Item>> : Sent<B>
