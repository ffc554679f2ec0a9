import type { CompiledRoute } from '../core/route/compile.js'
import { isRecord, kindOf } from '../core/values.js'
import type { DeclaredRoute } from './declare.js'

/** The options of a mount that change what a route's schemas mean. */
export interface SchemaOptions {
  /** Gives a route only what its caller sent and its `body` declares. Default: true in `handle`, false in a mount. */
  strict?: boolean | undefined
  /** Schemas with `$id`, which a route's `$ref` may name. */
  schemas?: readonly object[] | undefined
}

export const SCHEMA_OPTIONS = ['strict', 'schemas']

export function assertSchemaOptions({ strict, schemas }: SchemaOptions): void {
  if (strict !== undefined && typeof strict !== 'boolean') throw new TypeError('strict must be true or false')
  if (schemas === undefined) return
  if (!Array.isArray(schemas)) {
    throw new TypeError(`schemas must be an array of schemas that each have an $id, not ${kindOf(schemas)}`)
  }
  for (const [index, schema] of (schemas as unknown[]).entries()) {
    if (!isRecord(schema)) throw new TypeError(`schemas[${index}] must be a schema with an $id, not ${kindOf(schema)}`)
    if (typeof schema.$id !== 'string' || schema.$id === '') {
      throw new TypeError(`schemas[${index}] has no $id; give it the name that a $ref will use`)
    }
  }
}

/** The route as it is served under these options. Its own `strict` wins. Throws for a `$ref` that nothing has. */
export function underOptions(route: DeclaredRoute, options: SchemaOptions): DeclaredRoute {
  const { method, strict = options.strict } = route.definition
  const isStrict = strict === true && route.hasBody
  const waits = hasUnresolved(route) || route.upload?.schema.shape.hasUnresolved
  const followed = route.resumption?.producedBy
  if (!isStrict && !waits && !(followed && hasUnresolved(followed))) return route
  return route.reload(
    { outside: options.schemas ?? [], strict: isStrict ? { skipsDefaults: method === 'PATCH' } : undefined },
    (to) => underOptions(to, options),
  )
}

function hasUnresolved({ schemas, response, item, errors }: CompiledRoute): boolean {
  const data = [...errors.byCode.values()].map(({ output }) => output)
  return [...Object.values(schemas), response, item, ...data].some((schema) => schema?.shape?.hasUnresolved)
}
