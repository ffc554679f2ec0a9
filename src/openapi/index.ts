import { assertKnownKeys, within } from '../core/keys.js'
import { Components } from './components.js'
import { merged } from './merge.js'
import { operationOf, type Operation } from './operation.js'
import type { Version } from './responses.js'
import { isAuthorization, SECURITY_SCHEMES, securityOf } from './security.js'
import { declaredOf } from '../assembly/declare.js'
import { assertSchemaOptions, SCHEMA_OPTIONS, underOptions, type SchemaOptions } from '../assembly/settings.js'
import type { AnyRoute } from '../assembly/types.js'

/** `strict` and `schemas` are those of the mount. */
export interface OpenApiOptions extends SchemaOptions {
  info: { title: string; version: string; [field: string]: unknown }
  /** Where the routes are mounted, prefix included. */
  servers?: readonly { url: string; [field: string]: unknown }[] | undefined
  /** Default `'3.1'`. Only 3.2 has `itemSchema` to describe a stream, but fewer tools read it. */
  version?: Version | undefined
}

export interface OpenApiDocument extends Pick<OpenApiOptions, 'info' | 'servers'> {
  openapi: string
  paths: Record<string, Record<string, Operation>>
  components: { schemas: Record<string, unknown>; [field: string]: unknown }
  [field: string]: unknown
}

/**
 * Describes routes as an OpenAPI document: plain data, which is yours to add to.
 *
 * @example
 * const document = openapi(routes, { info: { title: 'Orders', version: '1.0.0' }, servers: [{ url: '/api' }] })
 */
export function openapi(routes: readonly AnyRoute[], options: OpenApiOptions): OpenApiDocument {
  return within('openapi()', () => {
    if (!options?.info) throw new TypeError('info is required, with a title and a version')
    assertKnownKeys(options, ['info', 'servers', 'version', ...SCHEMA_OPTIONS])
    assertSchemaOptions(options)
    const { info, servers, version = '3.1' } = options
    if (!['3.1', '3.2'].includes(version)) throw new TypeError("version must be '3.1' or '3.2'")

    const components = new Components()
    const paths: OpenApiDocument['paths'] = {}
    let securitySchemes: object | undefined
    for (const route of routes.map((one) => underOptions(declaredOf(one), options))) {
      const { method, path } = route.definition
      const operations = (paths[path.replace(/[:*](\w+)/g, '{$1}')] ??= {})
      if (operations[method.toLowerCase()])
        throw new TypeError(
          `${route.key} is listed twice, or beside a path that OpenAPI writes alike; remove or rename one`,
        )
      const { parameters, ...operation } = operationOf(route, components, version)
      const security = route.definition.openapi?.security ? undefined : securityOf(parameters)
      if (security) securitySchemes = SECURITY_SCHEMES
      const own = { ...operation, security, parameters: parameters.filter((one) => !isAuthorization(one)) }
      operations[method.toLowerCase()] = merged(own as Operation, route.definition.openapi)
    }
    const document = {
      openapi: `${version}.0`,
      info,
      servers,
      paths,
      components: { schemas: components.schemas, securitySchemes },
    }
    return JSON.parse(JSON.stringify(document)) as OpenApiDocument
  })
}
