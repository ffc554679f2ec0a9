import type { Format } from '../formats/format.js'
import { DONE_EVENT, END_ID, FAILURE_EVENT } from '../formats/markers.js'
import type { CompiledRoute } from '../route/compile.js'
import type { Node } from '../schema/json-schema.js'
import type { Components } from './components.js'

export type Version = '3.1' | '3.2'

export interface Media {
  schema?: Node
  itemSchema?: Node
}

export interface Response {
  description: string
  content?: Record<string, Media>
}

const TEXT: Node = { type: 'string' }

const object = (properties: Record<string, Node>, optional: Record<string, Node> = {}): Node => ({
  type: 'object',
  required: Object.keys(properties),
  properties: { ...properties, ...optional },
})

const PROBLEM = object(
  { type: TEXT, title: TEXT, status: { type: 'integer' }, detail: TEXT, code: TEXT, requestId: TEXT },
  {
    errors: {
      type: 'array',
      items: object({
        in: { type: 'string', enum: ['params', 'query', 'headers', 'body'] },
        pointer: TEXT,
        detail: TEXT,
      }),
    },
    data: {},
  },
)

const STREAM = 'The items. Each format has its own way to show a failure that comes after the first of them.'

export function responsesOf(route: CompiledRoute, components: Components, version: Version): Record<string, Response> {
  const { definition, formats, schemas, check } = route
  const problem = components.own('Problem', PROBLEM)
  const failure = (description: string) => ({
    description,
    content: { 'application/problem+json': { schema: problem } },
  })
  const declared = definition.item ?? definition.response
  const schema = declared ? components.add(declared, 'output') : {}

  const content = formats
    ? Object.fromEntries(
        formats.flatMap((format) =>
          format.mediaTypes.map((type) => [type.split(';')[0], mediaOf(format, schema, problem, version)]),
        ),
      )
    : { 'application/json': { schema } }
  return {
    200: { description: formats ? STREAM : 'The value.', content },
    ...(!formats && !declared && { 204: { description: 'No value.' } }),
    ...((Object.keys(schemas).length > 0 || check) && {
      400: failure('Bad input; `errors` lists each parameter at fault.'),
    }),
    ...(formats && { 406: failure('`Accept` allows none of the formats.') }),
    ...(route.resume && { 410: failure('The stream of `Last-Event-ID` cannot be resumed.') }),
    ...(schemas.body && {
      413: failure('The body is too large.'),
      415: failure('The type of the body is not supported.'),
    }),
    default: failure('Any other error.'),
  }
}

function mediaOf({ name }: Format, item: Node, problem: Node, version: Version): Media {
  // 3.1 cannot describe a sequence. By convention its `schema` then stands for one member.
  const sequence = (member: Node) => (version === '3.2' ? { itemSchema: member } : { schema: member })
  if (name === 'json') return { schema: { type: 'array', items: item } }
  if (name === 'ndjson')
    return sequence({
      anyOf: [item, { ...object({ $error: problem }), description: 'The last line of a failed stream.' }],
    })
  if (name === 'sse') return sequence(eventsOf(item, problem))
  return { schema: name === 'bytes' ? { type: 'string', contentMediaType: 'application/octet-stream' } : TEXT }
}

function eventsOf(item: Node, problem: Node): Node {
  const json = (contentSchema: Node): Node => ({ type: 'string', contentMediaType: 'application/json', contentSchema })
  const named = (name: string): Node => ({ type: 'string', const: name })
  const endings = [DONE_EVENT, FAILURE_EVENT]
  return {
    oneOf: [
      {
        description: 'An item.',
        ...object({ data: json(item) }, { event: { type: 'string', not: { enum: endings } }, id: TEXT }),
      },
      {
        description: 'The stream is complete.',
        ...object({ event: named(DONE_EVENT), data: json({ type: 'object' }) }, { id: named(END_ID) }),
      },
      {
        description: 'The stream has failed.',
        ...object({ event: named(FAILURE_EVENT), data: json(problem) }, { id: named(END_ID) }),
      },
    ],
  }
}
