import { FORM } from '../core/gate/body/media-type.js'
import { Components } from '../core/openapi/components.js'
import { merged } from '../core/openapi/merge.js'
import { operationOf, type Operation } from '../core/openapi/operation.js'
import type { Parameter } from '../core/openapi/parameters.js'
import type { Media, Response } from '../core/openapi/responses.js'
import { isAuthorization, SECURITY_SCHEMES, securityOf, sendsAuthorization } from '../core/openapi/security.js'
import type { CompiledRoute } from '../core/route/compile.js'
import { AMEND, amendOnRead } from './swagger-amend.js'

interface Document {
  paths: Record<string, Record<string, object>>
  security?: object[]
}

/** What `@fastify/swagger` gives a transform. It has `swaggerObject` when it writes Swagger 2, its default. */
interface Request {
  schema?: Record<string, unknown>
  url: string
  openapiObject?: Document & {
    components: { schemas: Record<string, unknown>; securitySchemes?: typeof SECURITY_SCHEMES }
  }
  swaggerObject?: Document & { definitions: Record<string, unknown> }
}

/**
 * Shows a route to `@fastify/swagger`, without giving Fastify schemas that it would validate by. The plugin cannot
 * take `itemSchema`, so streams are described as in 3.1.
 */
export function swaggerTransform(route: CompiledRoute): (request: Request) => { schema: object; url: string } {
  return ({ schema: own = {}, url, openapiObject, swaggerObject }) => {
    const components = openapiObject
      ? new Components(openapiObject.components.schemas)
      : new Components(swaggerObject?.definitions, '#/definitions/')
    const operation = operationOf(route, components, '3.1')
    // What `routeOptions` says, such as `security`, comes last.
    const added = Object.fromEntries(Object.entries(route.definition.openapi ?? {}).filter(([key]) => !(key in own)))
    const general = openapiObject?.security?.length ? openapiObject.security : [{}]
    const isSecured =
      own.security ?? added.security ?? sendsAuthorization(general, openapiObject?.components.securitySchemes)
    const security = isSecured ? undefined : securityOf(operation.parameters, general)
    if (openapiObject && security) {
      openapiObject.components.securitySchemes = { ...SECURITY_SCHEMES, ...openapiObject.components.securitySchemes }
    }

    amendOnRead((openapiObject ?? swaggerObject)!)
    const amend = (built: Operation) =>
      merged(openapiObject ? merged(withSpellings(built, operation), { security }) : built, added)
    const ours = toSchema(
      { ...operation, tags: (added.tags as string[]) ?? operation.tags },
      openapiObject ? toOpenApiResponse : toSwaggerResponse,
    )
    const response = withResponses(ours.response, own.response as typeof ours.response | undefined)
    return { schema: { ...ours, ...own, response, [AMEND]: amend }, url: url.replace(/\*$/, `:${route.restName}`) }
  }
}

/** A copy, because the plugin changes what it is given. */
function toSchema(
  { parameters, requestBody, responses, ...texts }: Operation,
  toResponse: (response: Response) => object,
): { response: Record<string, Partial<Response>> } {
  const schema = {
    ...texts,
    params: toObject(parameters, 'path'),
    querystring: toObject(parameters, 'query'),
    headers: toObject(parameters, 'header'),
    body: toBody(requestBody?.content, toResponse === toOpenApiResponse),
    produces: Object.keys(Object.values(responses)[0]!.content ?? {}),
    response: Object.fromEntries(Object.entries(responses).map(([status, response]) => [status, toResponse(response)])),
  }
  return JSON.parse(JSON.stringify(schema)) as typeof schema
}

/** For a status that both have, `own` replaces only the description and the media types that it gives. */
function withResponses(ours: Record<string, Partial<Response>>, own: typeof ours = {}): object {
  const both = Object.entries(own).map(([status, given]) => {
    const known = ours[status]
    const { description = known?.description, content, ...schema } = given
    const isSchema = !content && Object.keys(schema).some((key) => !/^(headers|summary|x-.*)$/.test(key))
    if (!isSchema)
      return [status, { ...known, ...given, ...(known?.content && { content: { ...known.content, ...content } }) }]
    return [
      status,
      known?.content ? { description, content: { ...known.content, 'application/json': { schema } } } : given,
    ]
  })
  return { ...ours, ...Object.fromEntries(both) }
}

/** What the plugin has built, with how each value is to be sent. The schemas stay as it has converted them. */
function withSpellings(built: Operation, ours: Operation): Operation {
  const parameters = built.parameters
    ?.filter((one) => !isAuthorization(one))
    .map(({ schema, ...parameter }) => {
      const { style, explode, content } =
        ours.parameters.find(({ name, in: place }) => name === parameter.name && place === parameter.in) ?? {}
      return merged(parameter, content ? { content: { 'application/json': { schema } } } : { schema, style, explode })
    })
  const encoding = ours.requestBody?.content[FORM]?.encoding
  const requestBody =
    ours.requestBody &&
    built.requestBody &&
    merged(built.requestBody, {
      required: ours.requestBody.required,
      content: encoding && { [FORM]: { encoding } },
    })
  return { ...built, ...(parameters && { parameters }), ...(requestBody && { requestBody }) }
}

/** Swagger 2 has one schema for all media types. */
function toBody(content: Record<string, Media> | undefined, isOpenApi: boolean): object | undefined {
  if (!content) return undefined
  return isOpenApi ? { content } : content['application/json']!.schema
}

function toObject(all: readonly Parameter[], location: Parameter['in']): object | undefined {
  const parameters = all.filter((parameter) => parameter.in === location)
  if (parameters.length === 0) return undefined
  return {
    type: 'object',
    properties: Object.fromEntries(
      parameters.map(({ name, schema, content }) => [name, schema ?? content!['application/json'].schema]),
    ),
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
