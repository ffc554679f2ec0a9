import { FORM } from '../core/gate/body/media-type.js'
import type { DeclaredRoute } from '../assembly/declare.js'
import type { Loading } from '../core/schema/load.js'
import type { Shape } from '../core/schema/shape.js'
import type { Upload } from '../upload/upload.js'
import type { Components } from './components.js'
import { parametersOf, spellingOf, type Parameter } from './parameters.js'
import { responsesOf, type Media, type Response, type Version } from './responses.js'
import { samplesOf } from './samples.js'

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
export function operationOf(route: DeclaredRoute, components: Components, version: Version): Operation {
  const { operationId, summary, description, tags } = route.definition
  return {
    operationId,
    summary,
    description,
    tags,
    parameters: parametersOf(route, components),
    requestBody: route.upload
      ? uploadOf(route.upload, route.loading, components, version)
      : requestBodyOf(route, components),
    responses: responsesOf(route, components, version),
  }
}

function requestBodyOf(
  { definition, loading, schemas: { body } }: DeclaredRoute,
  components: Components,
): Operation['requestBody'] {
  if (!body) return undefined
  const media = { schema: components.add(definition.body!, 'input', loading) }
  return {
    required: !body.optional,
    content: {
      'application/json': media,
      ...(body.takesForms && { [FORM]: { ...media, encoding: encodingOf(body.shape) } }),
    },
  }
}

function uploadOf(
  upload: Upload,
  loading: Loading,
  components: Components,
  version: Version,
): Operation['requestBody'] {
  const item = components.add(upload.item, 'input', loading)
  const { keys, shape } = upload.schema
  const isRead = (key: string) => shape.branches.some((one) => one.properties.has(key) && !one.ignored.has(key))
  const columns = [...keys.keys()].filter(isRead).join(', ')
  const samples = samplesOf(shape)
  const csv: Media = {
    schema: {
      type: 'string',
      description: `A header${columns && ` with the columns ${columns}`}, then a row for each item.`,
    },
  }
  const { takesCsv, fileTypes } = upload['~serving']
  return {
    required: true,
    content: {
      'application/json': { schema: { type: 'array', items: item } },
      'application/x-ndjson': {
        ...(version === '3.2' ? { itemSchema: item } : { schema: item }),
        example: samples.ndjson,
      },
      ...(takesCsv && { 'text/csv': { ...csv, example: samples.csv } }),
      ...Object.fromEntries(fileTypes.map((type) => [type, { schema: { ...csv.schema, format: 'binary' } }])),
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
