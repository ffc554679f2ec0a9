import { FORM } from '../gate/body/media-type.js'
import type { CompiledRoute } from '../route/compile.js'
import type { Components } from './components.js'
import { parametersOf, type Parameter } from './parameters.js'
import { responsesOf, type Media, type Response, type Version } from './responses.js'

export interface Operation {
  operationId?: string
  summary?: string
  description?: string
  tags?: readonly string[]
  parameters: Parameter[]
  requestBody?: { required: boolean; content: Record<string, Media> }
  responses: Record<string, Response>
  [field: string]: unknown
}

export function operationOf(route: CompiledRoute, components: Components, version: Version): Operation {
  const { operationId, summary, description, tags } = route.definition
  return {
    operationId,
    summary,
    description,
    tags,
    parameters: parametersOf(route, components),
    requestBody: requestBodyOf(route, components),
    responses: responsesOf(route, components, version),
  }
}

function requestBodyOf(
  { definition, schemas: { body } }: CompiledRoute,
  components: Components,
): Operation['requestBody'] {
  if (!body) return undefined
  const media = { schema: components.add(definition.body!, 'input') }
  return {
    required: !body.optional,
    content: { 'application/json': media, ...(body.shape.types.has('object') && { [FORM]: media }) },
  }
}
