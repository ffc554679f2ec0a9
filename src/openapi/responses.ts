import { CODES } from '../assembly/codes.js'
import { HttpError } from '../core/errors/http-error.js'
import { allowsBody, codeOf, titleOf } from '../core/errors/status.js'
import type { Format } from '../core/formats/format.js'
import { DONE_EVENT, END_ID, FAILURE_EVENT, TEXT_DATA } from '../core/formats/markers.js'
import type { DeclaredRoute } from '../assembly/declare.js'
import type { Node } from '../core/schema/json-schema.js'
import type { Components } from './components.js'

export type Version = '3.1' | '3.2'

export interface Media {
  example?: string
  schema?: Node
  itemSchema?: Node
  encoding?: Record<string, object>
}

export interface Response {
  description: string
  content?: Record<string, Media>
}

const OWN_STATUSES = new Set<number>(Object.values(CODES))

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
      items: object(
        { in: { type: 'string', enum: ['params', 'query', 'headers', 'body'] }, pointer: TEXT, detail: TEXT },
        {
          code: TEXT,
          params: { type: 'object', additionalProperties: true },
          line: { type: 'integer' },
          row: { type: 'integer' },
          column: TEXT,
        },
      ),
    },
    data: {},
  },
)

const STREAM = 'The items. Each format has its own way to show a failure that comes after the first of them.'

export function responsesOf(route: DeclaredRoute, components: Components, version: Version): Record<string, Response> {
  const { definition, formats, schemas, check, resumption, handler } = route
  const attach = resumption?.attach
  const problem = components.own('Problem', PROBLEM)
  const exclusive = formats?.find((format) => format.exclusive)
  const failure = (description: string) => ({ description, content: failureContent(exclusive, problem) })
  const schemaOf = (declared: object | undefined) =>
    declared ? components.add(declared, 'output', { outside: route.loading.outside }) : {}

  const status = definition.status ?? 200
  const content: Record<string, Media> = {}
  for (const format of formats ?? []) {
    const media = mediaOf(format, schemaOf((attach?.to ?? definition).item), problem, version)
    for (const type of format.mediaTypes) content[type.split(';')[0]!] = media
  }
  if (handler) {
    const [value, items] = [schemaOf(definition.response), content['application/json']?.schema]
    content['application/json'] = { schema: items ? { anyOf: [value, items] } : value }
  }
  const responses: Record<string, Response> = {
    ...((formats || handler) && {
      [status]: { description: describeSuccess(route), ...(allowsBody(status) && { content }) },
    }),
    ...(handler && !definition.response && !definition.status && { 204: { description: 'No value.' } }),
    ...(attach && { 204: { description: formats ? 'There is no stream to follow.' : 'The stream is not running.' } }),
    ...((Object.keys(schemas).length > 0 || definition.body || check) && {
      400: failure('Bad input; `errors` lists each parameter at fault.'),
    }),
    ...(formats && !exclusive && { 406: failure('`Accept` allows none of the formats.') }),
    ...(!attach && resumption?.options.whenRunning && { 409: failure('A stream with this key is still running.') }),
    ...(resumption && formats && { 410: failure('The stream of `Last-Event-ID` cannot be resumed.') }),
    ...(definition.body && {
      413: failure('The body is too large.'),
      415: failure('The type of the body is not supported.'),
    }),
    default: failure('Any other error.'),
  }

  const declared = [...route.errors.byCode]
  for (const errorStatus of new Set(declared.map(([, error]) => error.status))) {
    const errors = declared.filter(([, error]) => error.status === errorStatus)
    const lines = errors.map(([code, { detail }]) => `\`${code}\`: ${detail ?? titleOf(errorStatus)}`)
    const problems = errors.map(([code, { data }]) => declaredProblem(code, data && schemaOf(data)))
    // headgate's own errors have some statuses too, and a plain `HttpError` may have any.
    const isOwn = errorStatus === CODES.STREAM_RUNNING ? errorStatus in responses : OWN_STATUSES.has(errorStatus)
    if (isOwn) problems.push(problem)
    else if (!route.errors.byCode.has(codeOf(errorStatus)))
      problems.push(declaredProblem(codeOf(errorStatus), undefined))
    responses[errorStatus] = {
      description: [responses[errorStatus]?.description ?? [], lines].flat().join('\n\n'),
      content: failureContent(exclusive, problems.length === 1 ? problems[0]! : { anyOf: problems }),
    }
  }
  return responses
}

function declaredProblem(code: string, data: Node | undefined): Node {
  const { data: _any, ...properties } = PROBLEM.properties!
  return {
    type: 'object',
    title: code,
    required: [...PROBLEM.required!, ...(data ? ['data'] : [])],
    properties: { ...properties, code: { type: 'string', const: code }, ...(data && { data }) },
  }
}

function describeSuccess({ formats, handler, definition }: DeclaredRoute): string {
  if (!allowsBody(definition.status)) return 'No value.'
  if (!formats) return 'The value.'
  return handler ? 'The value or the items, as the request decides.' : STREAM
}

function failureContent(format: Format | undefined, problem: Node): Record<string, Media> {
  const type = format?.problem?.(new HttpError(500).problem).contentType.split(';')[0]
  if (type === undefined) return { 'application/problem+json': { schema: problem } }
  return { [type]: { schema: type.endsWith('json') ? { type: 'object' } : TEXT } }
}

function mediaOf(
  { name, mediaTypes, exclusive, isCompressed }: Format,
  item: Node,
  problem: Node,
  version: Version,
): Media {
  // 3.1 cannot describe a sequence. By convention its `schema` then stands for one member.
  const sequence = (member: Node) => (version === '3.2' ? { itemSchema: member } : { schema: member })
  if (name === 'json') return { schema: { type: 'array', items: item } }
  if (name === 'ndjson')
    return sequence({
      anyOf: [item, { ...object({ $error: problem }), description: 'The last line of a failed stream.' }],
    })
  if (name === 'sse')
    return sequence(eventsOf(mediaTypes[0]!.endsWith(TEXT_DATA) ? { ...item, ...TEXT } : json(item), problem))
  if (exclusive && mediaTypes[0]!.startsWith('text/event-stream')) {
    const ending = { ...TEXT, description: "The format's own ending, or its error." }
    return sequence(object({ data: { anyOf: [json(item), ending] } }, { event: TEXT, id: TEXT }))
  }
  if (isCompressed) return { schema: { type: 'string', format: 'binary', contentMediaType: mediaTypes[0]! } }
  return { schema: name === 'bytes' ? { type: 'string', contentMediaType: 'application/octet-stream' } : TEXT }
}

function json(contentSchema: Node): Node {
  return { type: 'string', contentMediaType: 'application/json', contentSchema }
}

function eventsOf(data: Node, problem: Node): Node {
  const named = (name: string): Node => ({ type: 'string', const: name })
  const endings = [DONE_EVENT, FAILURE_EVENT]
  return {
    oneOf: [
      {
        description: 'An item.',
        ...object({ data }, { event: { type: 'string', not: { enum: endings } }, id: TEXT }),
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
