import { FORM } from '../gate/body/media-type.js'
import type { CompiledRoute } from '../route/compile.js'
import type { Shape } from '../schema/shape.js'
import { takesCsv } from '../upload/media-type.js'
import type { Upload } from '../upload/upload.js'
import type { Components } from './components.js'
import { parametersOf, spellingOf, type Parameter } from './parameters.js'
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

/** All that headgate can tell of a route. The route's own `openapi` is still to be merged into it. */
export function operationOf(route: CompiledRoute, components: Components, version: Version): Operation {
  const { operationId, summary, description, tags } = route.definition
  return {
    operationId,
    summary,
    description,
    tags,
    parameters: parametersOf(route, components),
    requestBody: route.upload ? uploadOf(route.upload, components, version) : requestBodyOf(route, components),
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
    content: {
      'application/json': media,
      ...(body.shape.types.has('object') && { [FORM]: { ...media, encoding: encodingOf(body.shape) } }),
    },
  }
}

function uploadOf(upload: Upload, components: Components, version: Version): Operation['requestBody'] {
  const item = components.add(upload.item, 'input')
  const columns = [...upload.schema.keys.keys()].join(', ')
  const csv: Media = {
    schema: {
      type: 'string',
      description: `A header${columns && ` with the columns ${columns}`}, then a row for each item.`,
    },
  }
  return {
    required: true,
    content: {
      'application/json': { schema: { type: 'array', items: item } },
      'application/x-ndjson': version === '3.2' ? { itemSchema: item } : { schema: item },
      ...(takesCsv(upload) && { 'text/csv': csv }),
      ...(upload.file !== undefined && { 'multipart/form-data': formOf(upload.file) }),
    },
  }
}

/** `format: 'binary'` is what makes tools offer a file picker. */
function formOf(field: string): Media {
  const file = { type: 'string', format: 'binary', description: 'The items, in any of the other formats.' } as const
  return { schema: { type: 'object', required: [field], properties: { [field]: file } } }
}

/** Without this, tools write a form's lists with commas, and its objects as JSON or as keys of the form itself. */
function encodingOf({ branches }: Shape): Media['encoding'] {
  const names = new Set(branches.flatMap(({ properties }) => [...properties.keys()]))
  const encoding: Media['encoding'] = {}
  for (const name of names) {
    const shapes = branches.flatMap(({ properties }) => properties.get(name) ?? [])
    const spelling = spellingOf(shapes)
    if (spelling === 'json') encoding[name] = { contentType: 'application/json' }
    else if (spelling) encoding[name] = { style: spelling, explode: true }
    else if (shapes.some(({ isAny, types }) => !isAny && types.has('array')))
      encoding[name] = { style: 'form', explode: true }
  }
  return Object.keys(encoding).length > 0 ? encoding : undefined
}
