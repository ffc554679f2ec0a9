import { Components } from '../core/openapi/components.js'
import { operationOf } from '../core/openapi/operation.js'
import type { Parameter } from '../core/openapi/parameters.js'
import type { Response } from '../core/openapi/responses.js'
import type { CompiledRoute } from '../core/route/compile.js'

/** What `@fastify/swagger` gives a transform. It has `swaggerObject` when it writes Swagger 2, its default. */
interface Request {
  schema?: object
  url: string
  openapiObject?: { components: { schemas: Record<string, unknown> } }
  swaggerObject?: { definitions: Record<string, unknown> }
}

/**
 * Shows a route to `@fastify/swagger`, without giving Fastify schemas that it would validate by. The plugin cannot
 * take `itemSchema`, so streams are described as in 3.1.
 */
export function swaggerTransform(route: CompiledRoute): (request: Request) => { schema: object; url: string } {
  return ({ schema: own, url, openapiObject, swaggerObject }) => {
    const components = openapiObject
      ? new Components(openapiObject.components.schemas)
      : new Components(swaggerObject?.definitions, '#/definitions/')
    const { parameters, requestBody, responses, ...texts } = operationOf(route, components, '3.1')
    const toResponse = openapiObject ? toOpenApiResponse : toSwaggerResponse
    const schema = {
      ...texts,
      params: toObject(parameters, 'path'),
      querystring: toObject(parameters, 'query'),
      headers: toObject(parameters, 'header'),
      body: requestBody?.content['application/json']?.schema,
      produces: Object.keys(responses[200]?.content ?? {}),
      response: Object.fromEntries(
        Object.entries(responses).map(([status, response]) => [status, toResponse(response)]),
      ),
    }
    // A copy, because the plugin changes what it is given. What `routeOptions` says, such as `security`, comes last.
    return { schema: { ...(JSON.parse(JSON.stringify(schema)) as object), ...own }, url }
  }
}

function toObject(all: readonly Parameter[], location: Parameter['in']): object | undefined {
  const parameters = all.filter((parameter) => parameter.in === location)
  if (parameters.length === 0) return undefined
  return {
    type: 'object',
    properties: Object.fromEntries(parameters.map(({ name, schema }) => [name, schema])),
    required: parameters.filter(({ required }) => required).map(({ name }) => name),
  }
}

/** `type: 'null'` is the plugin's word for no body. */
function toOpenApiResponse(response: Response): object {
  return response.content ? response : { ...response, type: 'null' }
}

/** Swagger 2 has one schema for all media types. */
function toSwaggerResponse({ description, content }: Response): object {
  return {
    ...(content ? (content['application/json'] ?? Object.values(content)[0])?.schema : { type: 'null' }),
    description,
  }
}
