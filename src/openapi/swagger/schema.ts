import type { Operation } from '../operation.js'
import type { Parameter } from '../parameters.js'
import type { Media, Response } from '../responses.js'

/** An operation as the `schema` of a Fastify route, under what `routeOptions` has put in that. */
export function toSchema(operation: Operation, own: Record<string, unknown>, isOpenApi: boolean): object {
  const { parameters, requestBody, responses, ...texts } = operation
  const toResponse = isOpenApi ? toOpenApiResponse : toSwaggerResponse
  const schema = {
    ...texts,
    params: toObject(parameters, 'path'),
    querystring: toObject(parameters, 'query'),
    headers: toObject(parameters, 'header'),
    body: toBody(requestBody?.content, isOpenApi),
    produces: Object.keys(Object.values(responses)[0]!.content ?? {}),
    response: Object.fromEntries(Object.entries(responses).map(([status, response]) => [status, toResponse(response)])),
  }
  // A copy, because the plugin changes what it is given.
  const ours = JSON.parse(JSON.stringify(schema)) as typeof schema
  for (const [status, given] of Object.entries((own.response ?? {}) as Record<string, object>)) {
    ours.response[status] = overlaid(ours.response[status] ?? {}, given)
  }
  return { ...ours, ...own, response: ours.response }
}

/** The app's response replaces only the description and the media types that it gives. A bare schema is one for JSON. */
function overlaid(ours: Partial<Response>, given: Partial<Response>): object {
  const { description = ours.description, content, ...schema } = given
  const isBareSchema = !content && Object.keys(schema).some((key) => !/^(headers|summary|x-.*)$/.test(key))
  if (!ours.content) return isBareSchema || content ? given : { ...ours, ...given }
  if (isBareSchema) return { description, content: { ...ours.content, 'application/json': { schema } } }
  return { ...ours, ...given, content: { ...ours.content, ...content } }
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
